import type { CompiledContract } from "../../build/index";
import { declarerOf } from "../../build/output/inheritance";
import { groupBy } from "../../common/group";
import type { Selector } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import { takesArguments } from "../../live/inspector";
import type { Catalog } from "../../project/catalog";
import { isForTests, isRoutable, manifestKey } from "../../project/likely-facets";
import { implementsAllOf, initStepNotes, readyFacets } from "../../rules/ready-facets";
import { IMPLIED_FUNCTIONS, isCoreFunction, offeredBy, SUPPORTS_INTERFACE_SELECTOR } from "../../rules/standards";
import { chooseFacets, SAMPLE } from "./choose-facets";
import { diamondsIn } from "./several-diamonds";

/** A first manifest's `facets`. */
export interface Draft {
  facets: Record<string, { selectors: string[]; exclude: string[] }>;
  /** The functions that several facets implement, each in its own way. They are listed under all of them. */
  undecided: { signature: string; facets: string[] }[];
  notes: string[];
  /** False where it lists nothing, or only a toolchain's sample. */
  hasFacets: boolean;
}

/** The facets that list each signature. */
type Claims = Map<string, CompiledContract[]>;

export function draftFacets(catalog: Catalog, patterns?: readonly string[]): Draft {
  const { contracts } = catalog.build;
  const ready = readyFacets(contracts);
  const { facets, named, notes } = chooseFacets(catalog, patterns);

  const draft: Draft = { facets: {}, undecided: [], notes, hasFacets: false };
  const claims: Claims = new Map();
  const users = new Map<CompiledContract, string>();
  for (const contract of facets) {
    if (users.has(contract)) {
      notes.push(`${contract.name} is left out: all of its functions are served by ${users.get(contract)}.`);
      continue;
    }
    const bases = ready.filter((base) => !users.has(base) && implementsAllOf(contract, base));
    if (!addFacet(draft, catalog, contract, bases, claims, named.has(contract))) continue;
    bases.forEach((base) => users.set(base, contract.name));
    draft.hasFacets ||= patterns !== undefined || !SAMPLE.test(contract.id);
  }
  for (const [signature, holders] of claims) {
    if (holders.length > 1)
      draft.undecided.push({ signature, facets: holders.map((one) => manifestKey(catalog, one)) });
  }

  notes.push(...[...users].flatMap(([base, user]) => initStepNotes(base, user, contracts)));
  const initializers = contracts
    .filter((one) => !one.foreign && isRoutable(one) && !isForTests(one) && /Init(ializer)?\d*$/.test(one.name))
    .map(({ name }) => name);
  if (initializers.length > 0) notes.push(`To run ${listOf(initializers)} in the cut, add a step under \`init\`.`);
  const cores = [...new Set(diamondsIn(contracts).map(({ name }) => name))];
  if (cores.length > 0)
    notes.push(
      `A new diamond gets the reference core. To deploy ${listOf(cores, 4, "or")} instead, name it in \`core\`.`,
    );
  if (cores.length > 1 && !patterns)
    notes.push("If those are separate diamonds, write a manifest for each, with --manifest and --facets.");
  return draft;
}

/** Lists the functions that nothing serves yet, and returns whether there are any. `bases` are ready facets. */
function addFacet(
  { facets, notes }: Draft,
  catalog: Catalog,
  contract: CompiledContract,
  bases: readonly CompiledContract[],
  claims: Claims,
  isNamed: boolean,
): boolean {
  const { name, selectors } = contract;
  const replacesCore = bases.length === 0 && offeredBy(contract).every(isCoreFunction);
  if (replacesCore && !isNamed) {
    notes.push(`${name} is left out: a new diamond gets the reference cut, loupe and ownership. List it to use yours.`);
    return false;
  }
  // Two-step ownership is imported in order to take `transferOwnership` from the core.
  const staysWithCore = (selector: Selector): boolean =>
    !replacesCore &&
    (selector === SUPPORTS_INTERFACE_SELECTOR ||
      (selector in IMPLIED_FUNCTIONS && !bases.some((base) => selector in base.selectors)));
  // Facets that inherit a function from one base have the same source for it, so either can serve it.
  const twinFor = (selector: Selector): CompiledContract | undefined =>
    claims.get(selectors[selector]!)?.find((other) => declarerOf(other, selector) === declarerOf(contract, selector));
  const functions = offeredBy(contract).map((selector) => ({
    signature: selectors[selector]!,
    holder: staysWithCore(selector) ? "the diamond's core" : twinFor(selector)?.name,
  }));
  const listed = functions.flatMap(({ signature, holder }) => (holder ? [] : [signature])).sort();
  const taken = functions.filter(({ holder }) => holder);
  if (listed.length === 0) {
    const holders = listOf([...new Set(taken.map(({ holder }) => holder!))]);
    notes.push(`${name} is left out: all of its functions are served by ${holders}.`);
    return false;
  }
  facets[manifestKey(catalog, contract)] = {
    selectors: listed,
    exclude: Object.values(selectors)
      .filter((signature) => !listed.includes(signature))
      .sort(),
  };
  for (const [holder, group] of groupBy(taken, (one) => one.holder!)) {
    const signatures = group.map(({ signature }) => signature).sort();
    const why = claims.has(signatures[0]!) ? ", which inherits the same code" : "";
    notes.push(`${name} excludes ${listOf(signatures.map(quoted))}, served by ${holder}${why}.`);
  }
  if (bases.length > 0 && listed.some((signature) => claims.has(signature)))
    notes.push(
      `${name} shares functions with another facet, and may break its standard without them. Two tokens need two diamonds.`,
    );
  if (takesArguments(catalog.artifactOf(contract))) notes.push(`${name} has constructor parameters: give it \`args\`.`);
  listed.forEach((signature) => claims.set(signature, [...(claims.get(signature) ?? []), contract]));
  return true;
}
