import { tryDecode } from "../../chain/abi/values";
import { call, type Snapshot, type StateOverrides } from "../../chain/index";
import { EXPORT_SELECTORS, type FacetCut, type WholeFacets } from "../../common/erc2535";
import { ZERO_ADDRESS, type Address, type Hex, type Selector } from "../../common/hex";

/** What a facet of an ERC-8153 diamond says that it serves: undefined if it does not say, `unknown` if it was not asked. */
export type Exports = Selector[] | "unknown" | undefined;

export async function readExports(snapshot: Snapshot, facet: Address, overrides?: StateOverrides): Promise<Exports> {
  const result = await call(snapshot, { to: facet, data: EXPORT_SELECTORS }, overrides);
  if (!result.ok) return result.failure === "overrides-unsupported" ? "unknown" : undefined;
  return decodeExports(result.data);
}

export function decodeExports(returned: Hex): Selector[] | undefined {
  const packed = tryDecode(["bytes"], returned)?.[0] as Hex | undefined;
  if (packed === undefined || packed.length % 8 !== 2) return undefined;
  return (packed.slice(2).match(/.{8}/g) ?? []).map((digits) => `0x${digits}`);
}

/** The same change as entries of a standard cut. A facet that names no function gets an entry without selectors. */
export async function entriesOfFacets(snapshot: Snapshot, { add, replace, remove }: WholeFacets): Promise<FacetCut[]> {
  const exportsOf = async (facet: Address | undefined): Promise<Selector[]> => {
    const selectors = facet && (await readExports(snapshot, facet));
    return Array.isArray(selectors) ? selectors : [];
  };
  const entriesOf = async (from: Address | undefined, to: Address | undefined): Promise<FacetCut[]> => {
    const [old, next] = await Promise.all([exportsOf(from), exportsOf(to)]);
    if (next.length === 0 && (to !== undefined || old.length === 0))
      return [{ action: to ? "add" : "remove", address: to ?? from!, selectors: [] }];
    const entries: FacetCut[] = [
      { action: "add", address: to!, selectors: next.filter((one) => !old.includes(one)) },
      { action: "replace", address: to!, selectors: next.filter((one) => old.includes(one)) },
      { action: "remove", address: ZERO_ADDRESS, selectors: old.filter((one) => !next.includes(one)) },
    ];
    return entries.filter(({ selectors }) => selectors.length > 0);
  };
  const entries = await Promise.all([
    ...add.map((facet) => entriesOf(undefined, facet)),
    ...replace.map(([from, to]) => entriesOf(from, to)),
    ...remove.map((facet) => entriesOf(facet, undefined)),
  ]);
  return entries.flat();
}
