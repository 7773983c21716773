import type { StorageHistory } from "../storage/index";
import { withDefault, type ContractFacts, type DiamondContract } from "./diamond-contract";

/** A diamond before and after a cut. */
export interface Transition {
  /** Empty for a new diamond. */
  before: readonly DiamondContract[];
  after: readonly DiamondContract[];
  /** The contracts that the cut's init steps call. */
  init: readonly DiamondContract[];
  history: StorageHistory;
  /** The code that receives a call and looks up its route. */
  dispatcher?: ContractFacts;
  /** The contract that gets the calls which have no route. */
  defaultImplementation?: DiamondContract;
}

/** The same cut, among all the code that runs on the diamond's storage. */
export function withAllCode<T extends Transition>(transition: T): T {
  const { before, after, defaultImplementation } = transition;
  return {
    ...transition,
    before: withDefault(before, defaultImplementation),
    after: withDefault(after, defaultImplementation),
  };
}
