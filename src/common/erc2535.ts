import { selectorOf, type Address, type Hex, type Selector } from "./hex";

export const ACTIONS = ["add", "replace", "remove"] as const;
export type Action = (typeof ACTIONS)[number];

/** One entry of `diamondCut`'s first argument. */
export interface FacetCut {
  action: Action;
  address: Address;
  selectors: Selector[];
  /** Whether the functions stop while the diamond is frozen. Only zkSync's form of a cut has it. */
  freezable?: boolean;
}

/** A cut as ERC-8153 has it. Each facet brings the functions that its `exportSelectors()` names. */
export interface WholeFacets {
  add: Address[];
  replace: [from: Address, to: Address][];
  remove: Address[];
}

export interface Cut {
  cuts: FacetCut[];
  /** The same change, for a diamond that cuts only whole facets. */
  facets?: WholeFacets;
  /** What the diamond delegatecalls once its routes have changed. */
  init?: { address: Address; data: Hex };
}

/** The parameters of `diamondCut`, and of the `DiamondCut` event. */
export const CUT_TYPES = ["(address,uint8,bytes4[])[]", "address", "bytes"] as const;
export const CUT_SIGNATURE = `diamondCut(${CUT_TYPES.join()})`;
export const CUT_SELECTOR = selectorOf(CUT_SIGNATURE);
/** The functions that make a cut and delegatecall its init contract: those of ERC-2535, zkSync and ERC-8153. */
export const CUT_FUNCTIONS = [
  CUT_SELECTOR,
  selectorOf("executeUpgrade(((address,uint8,bool,bytes4[])[],address,bytes),bytes32)"),
  selectorOf("upgradeDiamond(address[],(address,address)[],address[],address,bytes,bytes32,bytes)"),
];
/** Every facet of an ERC-8153 diamond has it, and none routes it. */
export const EXPORT_SELECTORS = selectorOf("exportSelectors()");
export const FACETS_SELECTOR = selectorOf("facets()");
export const FACET_ADDRESS_SELECTOR = selectorOf("facetAddress(bytes4)");
export const OWNER_SELECTOR = selectorOf("owner()");
export const TRANSFER_OWNERSHIP_SELECTOR = selectorOf("transferOwnership(address)");
/** The second step of a change of owner: OpenZeppelin's, Beanstalk's and LI.FI's. */
export const ACCEPTANCES = ["acceptOwnership", "claimOwnership", "confirmOwnershipTransfer"] as const;
export const ACCEPTANCE_SELECTORS = ACCEPTANCES.map((name) => selectorOf(`${name}()`));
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
