import { encodeCall, readView } from "../../chain/diamond-abi";
import { call } from "../../chain/index";
import { filterAsync } from "../../common/concurrency";
import type { Routes, WholeFacets } from "../../common/erc2535";
import { createFinding, type Finding } from "../../common/findings";
import type { Address, Selector } from "../../common/hex";
import { oncePer } from "../../common/once";
import { RULES } from "../../common/rules";
import { listOf, quoted } from "../../common/words";
import { dialectOfRoutes } from "../../live/dialects/detect";
import { cutsWholeFacets, hasCutFunction, type CutDialect } from "../../live/dialects/dialect";
import { EMPTY_CUT } from "../../live/dialects/probe";
import { callsOfSteps } from "../../live/dialects/steps";
import { readExports } from "../../live/dialects/whole-facets";
import { cannotCut } from "../../plan/checks";
import { checkInitSupported, unsupported } from "../../plan/dialect-limits";
import { signatureIn, type DiamondContract } from "../../plan/diamond-contract";
import { routesOf } from "../../plan/routes";
import { toWholeFacets } from "../../plan/whole-facets";
import { contractName } from "../../project/catalog";
import { cutOf, hasCut, type CutContents } from "./calls";
import type { LiveContext, PlanContext } from "./context";
import { readProgress } from "./progress";
import type { Target } from "./target";

export interface Fitted {
  contents: CutContents;
  findings: Finding[];
}

/** Completes the cut with what the diamond's dialect needs to know, and says what that dialect cannot do. */
export async function fitToDialect(
  context: PlanContext,
  target: Target,
  draft: CutContents,
  accounts: { executor: Address; owner: Address },
): Promise<Fitted> {
  const { live } = context;
  if (!live) return { contents: draft, findings: [] };
  const liveContext = { ...context, live };
  const steps = draft.steps.map((step) => (step.from === accounts.executor ? { ...step, from: undefined } : step));
  const [dialect, whole, flags] = await Promise.all([
    withRemovalForm(liveContext, draft, accounts.owner),
    wholeFacetsOf(liveContext, target, draft),
    freezableOf(liveContext, target, draft),
  ]);
  const contents = { ...draft, steps, dialect, facets: whole.facets, freezable: flags.freezable };
  const impossible = checkCuttable(liveContext, target, contents);
  const findings =
    impossible.length > 0
      ? impossible
      : [
          ...checkInitSupported(context.name, dialect.parts.has("init"), target.init),
          ...whole.findings,
          ...flags.findings,
          ...checkStaysCuttable(liveContext, target),
        ];
  if (findings.some(({ rule }) => RULES[rule].blocksRehearsal))
    return { contents: { ...contents, facets: contents.facets ?? EMPTY_CUT.facets }, findings };
  return {
    contents: { ...contents, progress: await readProgress(liveContext, contents, accounts.executor) },
    findings,
  };
}

/** The dialect in which the diamond takes its next cut, once it has these routes. */
export function dialectAfter(dialect: CutDialect, routes: Routes): CutDialect {
  return dialect.isDeclared || dialect.isUnlisted ? dialect : (dialectOfRoutes(routes) ?? dialect);
}

function checkCuttable({ name, live }: LiveContext, target: Target, contents: CutContents): Finding[] {
  const { dialect, routes } = live;
  // Without a loupe, the events may not mention a cut function that the diamond has in its own code.
  if (hasCutFunction(dialect, routes) || live.routesFrom === "events") return [];
  if (!hasCut(contents) && target.init.length === 0) return [];
  return [cannotCut(name, dialect.isDeclared && dialect.steps[dialect.cutStep]!.text)];
}

/** Only `diamondCut` stays without being listed, so a manifest can drop the functions of any other dialect. */
function checkStaysCuttable({ name, live, session }: LiveContext, target: Target): Finding[] {
  const routes = routesOf(target.members);
  const next = dialectAfter(live.dialect, routes);
  if (session.spec.frozen) {
    if (target.isPartial || !hasCutFunction(next, routes)) return [];
    const why = next.isUnlisted ? "is not a route, so no cut can remove it" : "is not `diamondCut`";
    const hint = next.isUnlisted
      ? "Remove `frozen`, and renounce the right to cut instead."
      : "Exclude it from its facet too.";
    return [
      unsupported(
        name,
        `\`frozen\` is set, but this diamond's ${quoted(next.steps[next.cutStep]!.name)} ${why}.`,
        hint,
      ),
    ];
  }
  const lost = next.steps.filter(({ selector, to }) => !to && live.routes.has(selector) && !routes.has(selector));
  if (lost.length === 0) return [];
  const message = `This cut removes ${listOf(lost.map((step) => quoted(step.name)))}, without which the diamond cannot be cut again.`;
  const hint = 'List the facet that has it. To end upgrades on purpose, set `"frozen": true`.';
  return [createFinding("cut-locked", name, { message, hint })];
}

/** Only a trial call shows whether a removal has to name its facet. */
async function withRemovalForm({ session }: LiveContext, contents: CutContents, from: Address): Promise<CutDialect> {
  const { dialect, steps, changes } = contents;
  const removal = changes.find((change) => change.action === "remove");
  if (!removal || steps.length !== 1 || cutsWholeFacets(dialect)) return dialect;
  const accepts = async (one: CutDialect): Promise<boolean> => {
    const [trial] = callsOfSteps(steps, cutOf({ ...contents, dialect: one, changes: [removal], runner: undefined }));
    return (await call(session.snapshot, { ...trial!, from: trial!.from ?? from })).ok;
  };
  return (await filterAsync([dialect, { ...dialect, removalsNameFacet: true as const }], accepts))[0] ?? dialect;
}

async function wholeFacetsOf(
  { live, planner, session }: LiveContext,
  target: Target,
  { dialect, changes }: CutContents,
): Promise<{ facets?: WholeFacets; findings: Finding[] }> {
  if (!cutsWholeFacets(dialect)) return { findings: [] };
  const facets = toWholeFacets(changes, live.routes);
  if ("fault" in facets) {
    const { name } = [...target.members, ...live.members].find(({ address }) => address === facets.facet)!;
    const [fault, hint] =
      facets.fault === "partial"
        ? [
            `change only some functions of ${name}`,
            "Route all that its `exportSelectors()` names, or change that function, or drop the facet.",
          ]
        : [
            `give ${name} functions that no single facet hands over to it`,
            "Make two cuts: first take those functions out of their old facets, then add them.",
          ];
    return {
      findings: [unsupported(name, `This diamond cuts only whole facets, and the manifest would ${fault}.`, hint)],
    };
  }
  const arriving = [...facets.add, ...facets.replace.map(([, to]) => to)];
  const findings = arriving.map(async (address) => {
    const deployment = planner.deployments.find((one) => one.address === address);
    const exported = await readExports(session.snapshot, address, deployment && planner.overrides([deployment]));
    const members = target.members.filter((member) => member.address === address);
    return exported === "unknown"
      ? []
      : checkExports(
          members[0]!,
          members.flatMap(({ selectors }) => selectors),
          exported,
        );
  });
  return { facets, findings: (await Promise.all(findings)).flat() };
}

function checkExports(
  facet: DiamondContract,
  routed: readonly Selector[],
  exported: Selector[] | undefined,
): Finding[] {
  const { name } = facet;
  if (!exported) {
    const message = `This diamond takes a facet's functions from its \`exportSelectors()\`, and ${name} does not answer that.`;
    return [unsupported(name, message, "Add that function, and have it return the selectors packed into `bytes`.")];
  }
  const only = (some: readonly Selector[], others: readonly Selector[]): string =>
    listOf(some.filter((one) => !others.includes(one)).map((one) => quoted(signatureIn(facet, one) ?? one)));
  const [unrouted, unexported] = [only(exported, routed), only(routed, exported)];
  if (!unrouted && !unexported) return [];
  const differences = [
    unrouted && `names ${unrouted}, which the manifest does not route to it`,
    unexported && `lacks ${unexported}`,
  ];
  const message = `This diamond cuts only whole facets, and the \`exportSelectors()\` of ${name} ${differences.filter(Boolean).join(", and ")}.`;
  return [unsupported(name, message, "Make that function and the facet's `selectors` and `exclude` agree.")];
}

/** A facet without `freezable` in the manifest takes the flag of the functions that it replaces. */
async function freezableOf(
  { live, session: { snapshot, spec } }: LiveContext,
  target: Target,
  { dialect, changes }: CutContents,
): Promise<{ freezable?: Map<Address, boolean>; findings: Finding[] }> {
  if (!dialect.parts.has("freezable")) return { findings: [] };
  const flagOf = oncePer((facet: Address) =>
    readView<boolean>(snapshot, live.address, encodeCall("isFacetFreezable", ["address"], [facet]), "bool"),
  );
  const declared = new Map(Object.entries(spec.facets).map(([key, facet]) => [contractName(key), facet.freezable]));
  const freezable = new Map<Address, boolean>();
  const findings = target.members.map(async ({ name, address }): Promise<Finding[]> => {
    const asked = declared.get(name);
    const gained = changes.filter(({ to }) => to === address);
    if (gained.length === 0 && asked === undefined) return [];
    const isLive = live.members.some((member) => member.address === address);
    const sources = isLive ? [address] : gained.flatMap(({ from }) => from ?? []);
    const [inherited, ...others] = new Set(await Promise.all(sources.map((facet) => flagOf(facet))));
    freezable.set(address, asked ?? (others.length === 0 && inherited === true));
    if (isLive && asked !== undefined && inherited !== undefined && asked !== inherited) {
      const message = `${name} is ${inherited ? "" : "not "}freezable, and a cut sets that flag only on a facet that is new to the diamond.`;
      return [unsupported(name, message, `Set \`"freezable": ${inherited}\` until its code changes.`)];
    }
    if (asked !== undefined || (inherited !== undefined && others.length === 0)) return [];
    const message = `The manifest does not say whether ${name} stops while the diamond is frozen, so it is cut in as one that does not.`;
    return [
      createFinding("freezable-unset", name, { message, hint: 'Give the facet `"freezable": true` or `false`.' }),
    ];
  });
  return { freezable, findings: (await Promise.all(findings)).flat() };
}
