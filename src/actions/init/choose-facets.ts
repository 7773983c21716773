import type { CompiledContract } from "../../build/index";
import { listOf } from "../../common/words";
import type { Catalog } from "../../project/catalog";
import { matchFacets } from "../../project/facet-patterns";
import { heirsOf, isBundle, isNamedAsFacet, manifestKey, mayBeFacet } from "../../project/likely-facets";
import { implementsAllOf, readyFacets } from "../../rules/ready-facets";
import { isCoreFunction, offeredBy } from "../../rules/standards";
import { refuseSeveralDiamonds } from "./several-diamonds";

/** What `hardhat init` and `forge init` put into a new project. */
export const SAMPLE = /^(contracts|src)\/(Lock|Counter|Greeter)\.sol:\2$/;

export interface Choice {
  /** The ready facets come last, so that a contract which inherits one takes its place. */
  facets: CompiledContract[];
  /** Those that the user gave by name. */
  named: ReadonlySet<CompiledContract>;
  notes: string[];
}

/** The contracts that a first manifest lists: those that `patterns` select, or else those that look like facets. */
export function chooseFacets(catalog: Catalog, patterns?: readonly string[]): Choice {
  const { contracts } = catalog.build;
  const ready = readyFacets(contracts);
  const asked = patterns && matchFacets(catalog, patterns);
  const named = asked?.named ?? new Set<CompiledContract>();
  const candidates = asked?.contracts ?? [...likelyFacets(contracts, ready), ...ready];
  const notes: string[] = [];

  const bundles = candidates.filter(
    (one) =>
      !named.has(one) &&
      isBundle(
        one,
        candidates.filter((part) => !ready.includes(part)),
      ),
  );
  notes.push(...bundles.map(({ name }) => `${name} is left out: it only combines other facets.`));
  const parts = candidates.filter((one) => !bundles.includes(one));
  const facets = parts.filter((one) => {
    const heirs = named.has(one) || ready.includes(one) ? [] : heirsOf(one, parts).map(({ name }) => name);
    if (heirs.length > 0) notes.push(`${one.name} is left out: it is a base of ${listOf(heirs)}.`);
    return heirs.length === 0;
  });
  if (!asked) {
    refuseSeveralDiamonds(facets, contracts);
    notes.push(...packageNotes(catalog, facets));
  }
  return { facets: facets.toSorted((a, b) => Number(ready.includes(a)) - Number(ready.includes(b))), named, notes };
}

function likelyFacets(contracts: readonly CompiledContract[], ready: readonly CompiledContract[]): CompiledContract[] {
  const own = contracts
    .filter((one) => !one.foreign && mayBeFacet(one) && !ready.includes(one))
    .sort((a, b) => a.id.localeCompare(b.id, "en"));
  const isLikely = own.some(isNamedAsFacet)
    ? isNamedAsFacet
    : ({ id }: CompiledContract) => ready.length === 0 || !SAMPLE.test(id);
  return own.filter((contract) => isLikely(contract) || ready.some((base) => implementsAllOf(contract, base)));
}

/** A package's facet may be imported to be routed, or only for its types. */
function packageNotes(catalog: Catalog, chosen: readonly CompiledContract[]): string[] {
  const keys = catalog.build.contracts
    .filter((one) => one.foreign && mayBeFacet(one) && isNamedAsFacet(one) && !chosen.includes(one))
    .filter((one) => !offeredBy(one).every(isCoreFunction) && heirsOf(one, chosen).length === 0)
    .map((one) => manifestKey(catalog, one));
  if (keys.length === 0) return [];
  return [
    `Facets from packages are left out: ${listOf(keys, 12)}. To list one, run \`diamond sync --add ${keys[0]}\`.`,
  ];
}
