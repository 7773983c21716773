import { createFinding, type Finding, type Severity } from "../common/findings";
import { checkFacets, checkStorage } from "../storage/index";
import { checkSelectorTable } from "./core-checks";
import { participantsOf, type DiamondContract } from "./diamond-contract";
import { checkImplied } from "./implied";
import { checkLeanTable } from "./lean-checks";
import { checkReachable } from "./reachable";
import { diffRoutes, routesOf } from "./routes";
import { isCoreFunction } from "./standards";
import { checkSurface } from "./surface-rules";
import { withAllCode, type Transition } from "./transition";

/** Every check that needs no chain. */
export function checkTransition(transition: Transition): Finding[] {
  const { before, after, init, history } = transition;
  const all = withAllCode(transition);
  const ofLean = checkLeanTable(transition);
  return [
    ...unknownLayouts(transition),
    ...checkStorage({ history, before: participantsOf(all.before), after: participantsOf([...all.after, ...init]) }),
    ...checkFacets(participantsOf([...after, ...init]), participantsOf(before)),
    ...checkSurface(before, after),
    ...(ofLean.length > 0 ? ofLean : checkSelectorTable(transition)),
    ...checkReachable(transition),
    ...checkImplied(before, after),
  ];
}

function unknownLayouts({ before, after, init, defaultImplementation }: Transition): Finding[] {
  const cuts = init.length > 0 || diffRoutes(routesOf(before), routesOf(after)).length > 0;
  const unknown = new Map<string, DiamondContract>();
  for (const member of [...before, ...after, ...init]) {
    if (member.facts || member.selectors.length === 0) continue;
    const selectors = [...(unknown.get(member.address)?.selectors ?? []), ...member.selectors];
    unknown.set(member.address, { ...member, selectors });
  }
  const findings = [...unknown.values()].map((member) => {
    const onlyCore = member.kind !== "init" && member.selectors.every(isCoreFunction);
    return unknownLayout(member, cuts && !onlyCore ? "error" : "warning");
  });
  return [...findings, ...unknownDefault(defaultImplementation, cuts ? "error" : "warning")];
}

export function unknownDefault(contract: DiamondContract | undefined, severity: Severity): Finding[] {
  return !contract || contract.facts ? [] : [unknownLayout({ ...contract, kind: "default implementation" }, severity)];
}

export function unknownLayout(
  {
    name,
    address,
    kind,
  }: Pick<DiamondContract, "name" | "address"> & {
    kind: DiamondContract["kind"] | "library" | "default implementation";
  },
  severity: Finding["severity"],
): Finding {
  const noun = kind === "init" ? "init contract" : kind;
  const label = name === address ? `The ${noun} at ${address}` : `The ${noun} ${name}, at ${address},`;
  return createFinding("storage-unknown", name, {
    severity,
    aliases: [address],
    message: `${label} matches no contract of the build or the record, so its storage cannot be checked.`,
    hint: FIND_SOURCE,
  });
}

export const FIND_SOURCE =
  "Run `diamond import`, which looks for its verified source. If it has none, run `diamond import --against` with the folder or the git ref that it was deployed from.";

/** `declared` is the cut function that the manifest's `upgrade` names, if it has that key. */
export function cannotCut(name: string, declared?: string): Finding {
  if (declared !== undefined) {
    const message = `The manifest's \`upgrade\` cuts with \`${declared}\`, which the diamond does not have.`;
    const hint = "Correct `upgrade`, or give this network its own. Without the key, the presets are recognized.";
    return createFinding("cut-impossible", name, { message, hint });
  }
  return createFinding("cut-impossible", name, {
    message:
      "The diamond has no `diamondCut`, and no other cut function that this tool knows, so it cannot be changed.",
    hint: "If it is upgraded by other calls, describe them under `upgrade`. If it is frozen, make the manifest match it, or deploy a new diamond.",
  });
}
