import type { Address, Hex, Selector } from "../common/hex";
import type { State } from "./state";

export interface Transaction {
  code: Uint8Array;
  data: Hex;
  from: Address;
  value: bigint;
  /** The diamond, unless a constructor is run. */
  to?: Address;
  time: bigint;
  state: State;
  /** The value of a slot that `state` lacks; zero by default. */
  fill?: (slot: bigint) => bigint;
  /** The facet that a call of the diamond to itself reaches. */
  route: (selector: Selector) => Promise<Uint8Array | undefined>;
}

export interface Run {
  ok: boolean;
  returned: Hex;
  gasUsed: bigint;
  /** Each slot that it read or wrote, with its value beforehand, in the order of their last use. */
  reads: Map<bigint, bigint>;
  /** The slots that it changed; none if it reverted. */
  writes: Map<bigint, bigint>;
  /** It looked at the block's time or number. */
  usesTime: boolean;
  /** Its calls to other contracts. */
  calls: { data: Hex; value: bigint; readsBefore: number }[];
}
