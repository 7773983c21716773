import { selectorOf, type Address, type Hex, type Selector } from "./hex";

export const ACTIONS = ["add", "replace", "remove"] as const;
export type Action = (typeof ACTIONS)[number];

/** One entry of `diamondCut`'s first argument. */
export interface FacetCut {
  action: Action;
  address: Address;
  selectors: Selector[];
}

export interface Cut {
  cuts: FacetCut[];
  /** What the diamond delegatecalls once its routes have changed. */
  init?: { address: Address; data: Hex };
}

/** The parameters of `diamondCut`, and of the `DiamondCut` event. */
export const CUT_TYPES = ["(address,uint8,bytes4[])[]", "address", "bytes"] as const;
export const CUT_SIGNATURE = `diamondCut(${CUT_TYPES.join()})`;
export const CUT_SELECTOR = selectorOf(CUT_SIGNATURE);
export const FACETS_SELECTOR = selectorOf("facets()");
export const FACET_ADDRESS_SELECTOR = selectorOf("facetAddress(bytes4)");
export const OWNER_SELECTOR = selectorOf("owner()");
export const TRANSFER_OWNERSHIP_SELECTOR = selectorOf("transferOwnership(address)");
export const ACCEPT_OWNERSHIP = selectorOf("acceptOwnership()");
export const RENOUNCE_OWNERSHIP = selectorOf("renounceOwnership()");

/** Changes to the core's ERC-165 table. */
export interface InterfaceUpdate {
  supported: Selector[];
  unsupported: Selector[];
}

/** Which facet serves each selector. */
export type Routes = ReadonlyMap<Selector, Address>;

export function applyCuts(routes: Routes, cuts: readonly FacetCut[]): Routes {
  const result = new Map(routes);
  for (const { action, address, selectors } of cuts) {
    for (const selector of selectors) {
      if (action === "remove") result.delete(selector);
      else result.set(selector, address);
    }
  }
  return result;
}
