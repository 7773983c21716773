import type { CoreName } from "../../build/core";
import type { StateOverrides } from "../../chain/types";
import type { FacetCut, Routes } from "../../common/erc2535";
import type { Finding } from "../../common/findings";
import type { Work } from "../../common/gas";
import type { Address, Hex, Selector } from "../../common/hex";
import type { ContractSpec } from "../../project/contract-spec";
import type { ContractFacts, DiamondContract } from "../../rules/diamond-contract";
import type { RouteChange } from "../../rules/routes";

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

/** How one diamond keeps its routes, where that depends on more than its core. */
export interface RoutingTable {
  slots: NonNullable<DiamondCore["routingTable"]>;
  /** About what changing the routes takes, without any init step. */
  work: (changes: readonly RouteChange[]) => Work;
  /** The changes in parts, whose order within the one cut decides what later calls cost. */
  inOrder: (changes: readonly RouteChange[]) => (readonly RouteChange[])[];
}

/** The factory of a core, and what it makes each diamond of. */
export interface CoreFactory {
  contract: "DiamondFactory" | "LeanDiamondFactory";
  /** Absent for a beacon, whose instances have no routes of their own. */
  diamonds?: {
    /** The cut facet first, with which each diamond starts. */
    facets: readonly CoreName[];
    /** The contract that the factory creates. Its `appendedCode` is the last argument of `createDiamond`. */
    contractFor: (factory: Address, first: FacetCut[]) => Promise<ContractSpec>;
  };
}

/** What a new diamond is made of, before its first cut adds the manifest's facets. */
export interface DiamondCore {
  /** As the manifest's `core` spells it. */
  name: string;
  /** It is the project's own, so its constructor has to be run to learn its routes, its owner and its state. */
  isOwn?: true;
  /** The code that receives a call and looks up its route, if that is not the diamond's own. */
  dispatcher?: () => ContractFacts;
  factory?: CoreFactory;
  /** `owner` is the diamond's first owner, who makes the first cut. */
  assemble(owner: Address, place: PlaceFacets): Promise<Assembly>;
  /** Its constructor's arguments depend on the facets, so with a `salt` it is created by contracts/Launcher.sol. */
  isLaunched?: true;
  /**
   * The storage that gives the diamond these routes, for a rehearsal that starts from a state that does not exist yet.
   * A lean diamond has a `RoutingTable` of its own instead. The constructor of a project's core is run to learn it.
   */
  routingTable?: (routes: Routes, replacing: Routes, owner?: Address) => Record<Hex, Hex>;
}

/** A diamond as its constructor leaves it. */
export interface NewDiamond {
  /** The diamond first. */
  members: DiamondContract[];
  findings: Finding[];
  /** Set where the constructor was run, and `owner()` answered. */
  owner?: Address;
  /** The code and the storage that the constructor wrote, where it was run. */
  constructed?: StateOverrides;
}
