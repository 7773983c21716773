import { CUT_SELECTOR, FACETS_SELECTOR } from "../common/erc2535";
import { createFinding, type Finding } from "../common/findings";
import type { Selector } from "../common/hex";
import { quoted } from "../common/words";
import type { StoredRoot } from "../storage/types";
import { membersBySelector, signatureIn, type ContractFacts, type DiamondContract } from "./diamond-contract";
import type { Transition } from "./transition";

const FIXED_SLOT = /^0x[0-9a-f]+$/;

/** The cut and the loupe must use the selector table in which the diamond's `fallback` looks up its routes. */
export function checkSelectorTable({ before, after, dispatcher }: Transition): Finding[] {
  const [was, willBe] = [membersBySelector(before), membersBySelector(after)];
  const findings = [CUT_SELECTOR, FACETS_SELECTOR].flatMap((selector) => {
    const facet = willBe.get(selector);
    if (!dispatcher || !facet || facet.address === was.get(selector)?.address) return [];
    const tables = tablesOf(dispatcher, facet, selector);
    if (!tables || tables.isShared) return [];
    const { own, core } = tables;
    const cause = `${quoted(signatureIn(facet, selector)!)} of ${facet.name} uses a selector table at ${quoted(own.expression)}, but ${dispatcher.name} looks up its routes at ${quoted(core.expression)}.`;
    const effect = selector === CUT_SELECTOR ? "No cut would change a route." : "The loupe would not show the routes.";
    const finding = { ...otherTable(facet, dispatcher, `${cause} ${effect}`), file: own.file, line: own.line };
    const hint = `A live diamond keeps its core, so give ${facet.name} the storage library of that ${dispatcher.name}, or remove the facet.`;
    return before.length > 0 ? { ...finding, hint } : finding;
  });
  // A library with the wrong slot usually serves both.
  return findings.slice(0, 1);
}

/** Undefined where the sources do not show both tables, as with a proxy in front of the dispatcher. */
export function tablesOf(
  dispatcher: ContractFacts,
  { facts }: DiamondContract,
  selector: Selector,
): { core: StoredRoot; own: StoredRoot; isShared: boolean } | undefined {
  const [cores, owns] = [rootsOf(dispatcher, "fallback"), facts ? rootsOf(facts, selector) : []];
  const [core, own] = [cores.find(isTable), owns.find(isTable)];
  if (!core || !own || ![...cores, ...owns].filter(isTable).every(({ slot }) => FIXED_SLOT.test(slot)))
    return undefined;
  return { core, own, isShared: cores.some((one) => isTable(one) && owns.some(({ slot }) => slot === one.slot)) };
}

function rootsOf({ analysis }: ContractFacts, entry: string): StoredRoot[] {
  return Object.keys(analysis.entries[entry]?.uses ?? {}).map((index) => analysis.roots[Number(index)]!);
}

function isTable({ types }: StoredRoot): boolean {
  return types.some((type) => type.kind === "mapping" && type.key === "bytes4");
}

export function otherTable(facet: DiamondContract, dispatcher: ContractFacts, message: string): Finding {
  const hint = dispatcher.core
    ? `If ${facet.name} was written for a diamond contract of your own, name that contract in the manifest's \`core\`. Otherwise remove the facet.`
    : `Give ${facet.name} and ${dispatcher.name} the same storage library.`;
  return createFinding("core-mismatch", facet.name, { message, hint, file: facet.facts?.source });
}

export function unreadableCore(name: string, file: string): Finding {
  return createFinding("core-unreadable", name, {
    message: `The constructor of ${name} neither routes a loupe nor emits \`DiamondCut\`, so the new diamond's routes could not be read.`,
    hint: "List the loupe facet and pass `${cuts}` to the constructor, or have the constructor emit the event, as ERC-2535 requires.",
    file,
  });
}
