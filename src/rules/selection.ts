import { catchesSelector, type Abi } from "../common/abi";
import { EXPORT_SELECTORS } from "../common/erc2535";
import { errorAt } from "../common/errors";
import { createFinding, type Finding } from "../common/findings";
import type { Selector } from "../common/hex";
import { listOf, quoted } from "../common/words";
import { findFunction, parseFunctionReference, type Position } from "../manifest/index";
import type { Spec } from "../manifest/types";
import type { DiamondContract } from "./diamond-contract";
import { SUPPORTS_INTERFACE_SELECTOR } from "./standards";

/** The functions that a listed facet has. */
export interface Surface {
  name: string;
  /** Set for a ready facet and its heirs: whether the `supportsInterface` is the ready facet's, or an override. */
  readyInterface?: "inherited" | "overridden";
  /** Undefined for a facet that is given by address and that no build or record describes. */
  functions?: Record<Selector, string>;
  abi?: Abi;
}

/** The functions that the manifest routes to one facet, with their signatures where known. */
export type Selection = Map<Selector, string | undefined>;

/** Turns each facet's `selectors` and `exclude` into selectors. A selector that two facets claim goes to the first. */
export function selectFunctions(
  spec: Spec,
  surfaces: ReadonlyMap<string, Surface>,
  routed: ReadonlyMap<Selector, DiamondContract> = new Map(),
): { selections: Map<string, Selection>; findings: Finding[] } {
  const selections = new Map<string, Selection>();
  const findings: Finding[] = [];
  const claims = new Map<Selector, Claim>();
  for (const [key, surface] of surfaces) {
    const position = spec.locate(["facets", key]);
    const { selection, unlisted } = selectOne(
      spec,
      key,
      surface,
      routed.has(EXPORT_SELECTORS) ? [] : [EXPORT_SELECTORS],
    );
    // A ready facet's knows only its own interface; the core's knows the whole diamond.
    if (surface.readyInterface && spec.facets[key]!.selectors === "*" && selection.has(SUPPORTS_INTERFACE_SELECTOR)) {
      const servesIt = routed.get(SUPPORTS_INTERFACE_SELECTOR)?.name === surface.name;
      if (surface.readyInterface === "inherited" && !servesIt) selection.delete(SUPPORTS_INTERFACE_SELECTOR);
      else findings.push(hiddenInterfaces(surface.name, servesIt, position));
    }
    findings.push(...unlisted.map((signature) => unlistedFinding(surface.name, signature, position)));
    for (const [selector, signature] of selection) {
      const claim = { facet: surface.name, signature };
      const earlier = claims.get(selector);
      if (earlier) {
        findings.push(conflictFinding(selector, earlier, claim, position));
        selection.delete(selector);
      } else claims.set(selector, claim);
    }
    selections.set(key, selection);
  }
  return { selections, findings };
}

/** The `unasked` functions are routed only if they are listed. */
function selectOne(
  spec: Spec,
  key: string,
  surface: Surface,
  unasked: readonly Selector[],
): { selection: Selection; unlisted: string[] } {
  const { selectors, exclude, prevails } = spec.facets[key]!;
  const resolve = (list: "selectors" | "exclude", references: string[]): Selection =>
    new Map(references.map((text, index) => lookUp(surface, text, () => spec.locate(["facets", key, list, index]))));
  const excluded = resolve("exclude", exclude);
  const offered = Object.entries(surface.functions ?? {}).filter(
    ([selector]) => !excluded.has(selector) && !unasked.includes(selector),
  );

  if (selectors === "*") {
    if (!surface.functions) throw unknownSurface(surface, spec.locate(["facets", key]));
    return { selection: new Map(offered), unlisted: [] };
  }

  const selection = resolve("selectors", selectors);
  for (const [selector, signature] of excluded) {
    if (prevails === "exclude") selection.delete(selector);
    if (prevails || !selection.has(selector)) continue;
    const message = `${quoted(signature ?? selector)} of ${surface.name} is both listed and excluded.`;
    throw errorAt(spec.locate(["facets", key, "exclude"]), message, "Keep it in one of the two lists.");
  }
  return { selection, unlisted: offered.filter(([selector]) => !selection.has(selector)).map(([, text]) => text) };
}

function lookUp(surface: Surface, text: string, locate: () => Position): [Selector, string | undefined] {
  const hex = /^0x[0-9a-f]{8}$/i.test(text) ? text.toLowerCase() : undefined;
  if (hex && catchesSelector(surface.abi ?? [], hex)) return [hex, surface.functions?.[hex]];
  if (surface.functions) {
    const selector = findFunction(surface.functions, text, surface.name, locate());
    return [selector, surface.functions[selector]];
  }
  const reference = parseFunctionReference(text);
  if (reference.kind === "name") throw unknownSurface(surface, locate());
  return [reference.selector, reference.kind === "signature" ? reference.signature : undefined];
}

function unknownSurface({ name }: Surface, position: Position): Error {
  return errorAt(
    position,
    `The functions of ${quoted(name)} are not known: neither the build nor the record describes it.`,
    "Add its source to the project, or list its selectors as full signatures or as hex.",
  );
}

function unlistedFinding(facet: string, signature: string, { file, line }: Position): Finding {
  return createFinding("selector-unlisted", `${facet}.${signature}`, {
    aliases: [`${facet}.${signature.split("(")[0]}`, facet],
    message: `${facet} has ${quoted(signature)}, which the manifest neither lists nor excludes.`,
    hint: "Run `diamond sync` to list it, or add it to the facet's `exclude`.",
    file,
    line,
  });
}

function hiddenInterfaces(facet: string, servesIt: boolean, { file, line }: Position): Finding {
  const wayBack = servesIt ? ", and list the former loupe facet by its `address`" : "";
  return createFinding("interface-hidden", facet, {
    message: `${facet} takes \`supportsInterface\` from the core. The one that it inherits from a ready facet denies the loupe and the other facets' ERC-165 interfaces.`,
    hint: `Add it to the facet's \`exclude\`${wayBack}. If your override answers for the whole diamond, list it under \`selectors\`, or waive this.`,
    file,
    line,
  });
}

interface Claim {
  facet: string;
  signature?: string;
}

function conflictFinding(selector: Selector, first: Claim, second: Claim, { file, line }: Position): Finding {
  const signature = second.signature ?? first.signature ?? selector;
  const at = `${second.facet}.${signature}`;
  if (first.signature && second.signature && first.signature !== second.signature) {
    const both = [first, second].map((claim) => quoted(`${claim.facet}.${claim.signature}`));
    const message = `${listOf(both)} are different functions with the same selector, ${selector}.`;
    const hint = "Rename one of them: a diamond can route a selector to one function only.";
    return createFinding("selector-collision", at, { message, hint, file, line });
  }
  const message = `${first.facet} and ${second.facet} both claim ${quoted(signature)}.`;
  const hint =
    "Add it to the `exclude` of the facet that should not serve it, and take it out of that facet's `selectors` if it is there.";
  return createFinding("selector-duplicate", at, { message, hint, file, line });
}
