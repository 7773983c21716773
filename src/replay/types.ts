import type { AbiEntry } from "../common/abi";
import type { Finding } from "../common/findings";
import type { Address, Hex, Selector } from "../common/hex";
import type { DiamondContract } from "../rules/diamond-contract";
import type { StorageHistory } from "../storage/index";

/** A contract's code, as far as a chain, a record or a build gives it. */
export interface Program {
  runtime: Hex;
  /** Set if `runtime` still lacks its immutables. Without `args`, the constructor gets sample values. */
  creation?: { code: Hex; args?: Hex };
  /** The code of each library that it links, directly or through another. */
  libraries: Record<Address, Hex>;
}

/** A step of the cut's init. `data` is only the selector if its arguments are not known. */
export interface ReplayedStep {
  id: string;
  member: DiamondContract;
  entry: AbiEntry;
  data: Hex;
}

export interface ReplayInput {
  before: readonly DiamondContract[];
  after: readonly DiamondContract[];
  init: readonly ReplayedStep[];
  /** The calls of the manifest's settings, which follow the cut. */
  settings?: readonly ReplayedStep[];
  history?: StorageHistory;
  /** The replaced functions that are known to do the same as before. They run only to write or read for the others. */
  unchanged?: ReadonlySet<Selector>;
  /** What the layout check found. Data that it has an error about gets no second finding. */
  layout: { findings: readonly Finding[]; waived: readonly Finding[] };
  /** Where the diamond is, if that is known. Immutables may hold it. */
  diamond?: Address;
  /** That of the network, if it is known. Immutables may hold it too. */
  chainId?: number;
  /** The names of the constants in a contract's source. Most roles are the hash of theirs. */
  constantsOf: (contract: DiamondContract) => Promise<string[]>;
  /** Undefined for a contract whose code is not available. */
  programOf(contract: DiamondContract): Promise<Program | undefined>;
}

export interface ReplayedFunction {
  selector: Selector;
  signature: string;
  facet: string;
}

/**
 * `reverted` means that no arguments, caller or state were found, within the gas budget, with which both versions succeed.
 * `unedited` means that there was nothing to compare, and `storage-moved` that the cut is refused for all of its data.
 */
export type SkipReason =
  "reverted" | "unedited" | "storage-moved" | "no-code" | "unknown-immutables" | "unsupported-types";

/** Which of the functions whose code a cut replaces were run, in their old and their new version. */
export interface Replay {
  /** `differs` means that the two versions gave different results or wrote different data, as a change of logic does. */
  exercised: (ReplayedFunction & { differs: boolean })[];
  notExercised: (ReplayedFunction & { reason: SkipReason })[];
}

/**
 * Who gets through a function's guards. `field` is an address in a named field, `address` one in the code, `signer`
 * anyone who brings a signature, and `contract` whoever another contract approves.
 */
export type Callers = "anyone" | "owner" | "role" | "field" | "address" | "signer" | "contract" | "unknown";

/** Who can call an added or edited function that writes, as runs from different accounts show it. */
export interface Access extends ReplayedFunction {
  /** `unknown` where no run got through. Where several kinds of account can call it, the widest of them. */
  callers: Callers;
  /** The same in words, such as "holders of `MINTER_ROLE`". */
  who: string;
  /** Who could call the live function, where that is known and is not the same. */
  before?: string;
}

/** What a node knows of a diamond. */
export interface LiveState {
  storage(slot: bigint): Promise<bigint>;
  /** The accounts that may hold a role, and whether no other can. */
  grantees(role: Hex | undefined): Promise<{ accounts: Address[]; isComplete: boolean }>;
}
