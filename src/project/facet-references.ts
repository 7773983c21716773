import { isAddress } from "ethers/address";
import { errorAt } from "../common/errors";
import type { Address } from "../common/hex";
import { didYouMean } from "../common/suggest";
import { listOf, quoted } from "../common/words";
import { facetsNamedIn, type Argument, type Placeholders, type Position, type Spec } from "../manifest/index";
import { contractName, type Catalog } from "./catalog";
import { ManifestReader, type ContractSpec } from "./contract-spec";

/** The manifest's key of the facet that `${facet:name}` means. */
export function facetKeyOf({ facets }: Spec, name: string, position: Position): string {
  const keys = Object.keys(facets);
  const matches = keys.includes(name) ? [name] : keys.filter((key) => contractName(key) === name);
  if (matches.length === 1) return matches[0]!;
  const written = quoted(`\${facet:${name}}`);
  throw matches.length === 0
    ? errorAt(position, `${written} names no facet of the manifest.${didYouMean(name, keys)}`, "List it in `facets`.")
    : errorAt(position, `${written} may be ${listOf(matches.map(quoted))}.`, "Use the facet's key in the manifest.");
}

/** The placeholders, with the address of each facet that `args` name. A facet is placed after those that it names. */
export async function withFacetAddresses(
  { spec, catalog, offline }: { spec: Spec; catalog: Catalog; offline: boolean },
  known: Placeholders,
  args: readonly Argument[],
  place: (facets: readonly ContractSpec[]) => Promise<Address[]>,
): Promise<Placeholders> {
  const placeholders = { ...known };
  const visit = async (name: string, waiting: readonly string[]): Promise<void> => {
    const position = waiting.length > 0 ? spec.locate(["facets", waiting.at(-1)!, "args"]) : spec.locate(["facets"]);
    const key = facetKeyOf(spec, name, position);
    if (waiting.includes(key)) {
      throw errorAt(
        position,
        `A facet's constructor cannot take an address that depends on its own: ${[...waiting.slice(waiting.indexOf(key)), key].join(" needs ")}.`,
        "Pass one of these addresses in an init step instead.",
      );
    }
    if (`facet:${name}` in placeholders) return;
    let { address } = spec.facets[key]!;
    if (!address) {
      for (const other of facetsNamedIn(spec.facets[key]!.args)) await visit(other, [...waiting, key]);
      [address] = await place([new ManifestReader(spec, catalog, placeholders, offline).facet(key)]);
    }
    // Offline, a facet that is not deployed has no address.
    placeholders[`facet:${name}`] = isAddress(address) ? address : undefined;
  };
  for (const name of facetsNamedIn(args)) await visit(name, []);
  return placeholders;
}
