import type { Address, Hex, Selector } from "../../common/hex";
import type { State } from "./state";
import type { Trace } from "./trace";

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
  /** The facet that a call of the diamond to itself reaches; undefined if it has no route. */
  route: (selector: Selector) => Promise<Uint8Array | undefined>;
  /** It gets a `trace`, and truer stubs: tokens keep balances, the zero address is empty, and a signer can be chosen. */
  isTraced?: boolean;
  /** `tx.origin`, where that is not the caller, which is then a contract. */
  origin?: Address;
  /** The call that comes in while the diamond waits for its `during`th outgoing one. */
  reentry?: Pick<Transaction, "data" | "from" | "value"> & { during: number };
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
  calls: OutgoingCall[];
  /** Each of its events, as its topics and then its data. */
  logs: Hex[][];
  trace?: Trace;
}

export interface OutgoingCall {
  to: bigint;
  kind: "call" | "static" | "delegate";
  data: Hex;
  value: bigint;
  readsBefore: number;
}

/** Whether a run stores anything but a lock, if only what was there, or has another contract do something. */
export function hasEffect({ writes, calls, trace }: Run): boolean {
  return (
    [...(trace?.stores ?? writes).keys()].some((slot) => !trace?.locks.includes(slot)) ||
    calls.some(({ kind }) => kind !== "static")
  );
}
