import type { CoreName } from "../../build/core";
import type { Routes } from "../../common/erc2535";
import type { Address, Hex, Selector } from "../../common/hex";
import type { CutDialect } from "../../live/dialects/dialect";
import type { DiamondContract } from "../../plan/diamond-contract";
import type { ContractSpec } from "../../project/contract-spec";

/** What a new diamond is made of, before its first cut adds the manifest's facets. */
export interface DiamondCore {
  dialect: CutDialect;
  /** The shipped facets that the constructor routes. */
  facets: readonly CoreName[];
  /** The selectors that the constructor routes to the diamond's own code. */
  ownSelectors: Selector[];
  /** The diamond's contract with its constructor arguments, once the facets have their addresses. */
  diamond(facets: readonly DiamondContract[], owner: Address): ContractSpec;
  /** The storage that gives the diamond these routes, for a rehearsal that starts from a state that does not exist yet. */
  routingTable(routes: Routes, replacing: Routes, owner?: Address): Record<Hex, Hex>;
}
