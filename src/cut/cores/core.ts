import type { Routes } from "../../common/erc2535";
import type { Address, Hex, Selector } from "../../common/hex";
import type { DiamondContract } from "../../plan/diamond-contract";
import type { ContractSpec } from "../../project/contract-spec";

/** Gives each facet its address, in the order asked. */
export type PlaceFacets = (facets: readonly ContractSpec[]) => Promise<Address[]>;

/** A diamond's contract, ready to be deployed. */
export interface Assembly {
  diamond: ContractSpec;
  /** The selectors that the constructor is expected to route to the diamond's own code. */
  ownSelectors: Selector[];
  /** The facets that the constructor is given, with the selectors that it is expected to route to them. */
  facets: DiamondContract[];
}

/** What a new diamond is made of, before its first cut adds the manifest's facets. */
export interface DiamondCore {
  /** `owner` is the diamond's first owner, who makes the first cut. */
  assemble(owner: Address, place: PlaceFacets): Promise<Assembly>;
  /**
   * The storage that gives the diamond these routes, for a rehearsal that starts from a state that does not exist yet.
   * A core without it is not known to this package, so its constructor is run to learn its routes and its storage.
   */
  routingTable?: (routes: Routes, replacing: Routes, owner?: Address) => Record<Hex, Hex>;
}
