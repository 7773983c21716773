import type { FacetCut } from "../common/erc2535";
import type { Address, Hex, Selector } from "../common/hex";
import type { ContractFacts } from "../rules/diamond-contract";
import type { Fingerprint, StorageHistory } from "../storage/index";

export const RECORD_FORMAT = 1;

/** `.diamond/<network>/<name>.json`: what a chain cannot tell about one diamond. */
export interface DiamondRecord {
  format: typeof RECORD_FORMAT;
  name: string;
  chainId: number;
  address: Address;
  /** The account that created it, where known. */
  deployer?: Address;
  /** The block of its creation, where known. */
  createdAt?: number;
  owner?: Address;
  /** The contract that gets the calls which have no route, if there is one. */
  defaultImplementation?: Address;
  /** The path in the project of the manifest that manages it. Records of earlier releases lack it. */
  manifest?: string;
  /** The init steps that are known to have run. The diamond itself has the last word. */
  init: string[];
  /** The contract that ran each of those steps, by its id, where that is known. */
  initContracts?: Record<string, Address>;
  /** Oldest first. Applying their cuts in order gives the recorded routes. */
  states: RecordedState[];
  /** Proposals that were prepared for another account and not seen on the chain yet. */
  pending: PendingCut[];
  /** Those that are begun and not finished. Only `release.ts` changes them. */
  releases?: Release[];
  /** The block of the last call that is known to be made, where that came after the last state. */
  lastBlock?: number;
  storage: StorageHistory;
}

export interface RecordedState {
  /** `outside` is a change that this tool neither made nor prepared. */
  origin: "deployment" | "cut" | "proposal" | "import" | "outside";
  /** A block at which the state held: that of its last transaction, where that is known. */
  block: number;
  transactions: Hex[];
  cuts: FacetCut[];
  init: string[];
  /** For a rollback, the number of the state that it went back to, counting from 1. */
  restores?: number;
}

/** What a cut does, in the terms that the record keeps. */
export interface CutIntent {
  cuts: FacetCut[];
  init: { id: string; address: Address; selector: Selector }[];
  /** The account to which it hands the diamond. */
  owner?: Address;
  /** As in `RecordedState`. */
  restores?: number;
}

export interface PendingCut extends CutIntent {
  /** The hash of its calls. */
  id: Hex;
  calls: { to: Address; data: Hex }[];
  /** The timelock operation that carries the calls, if any. */
  timelock?: { address: Address; operation: Hex; salt: Hex };
  /** The block at which it was first prepared. Records of earlier releases lack it. */
  block?: number;
  /** The account that makes the calls. Records of earlier releases lack it. */
  from?: Address;
  /** Where the cut takes several steps: the release that the calls are a part of. */
  release?: Pick<OpeningRelease, "id" | "call" | "by">;
  /** The call of each getter whose setter is among the calls, and what it returns afterwards. */
  settings?: { get: Hex; returns: Hex }[];
}

/** How far a release has got. Its settings and its handover need no note here, because the diamond's views show them. */
export type Release = { phase: "deploying" } | OpeningRelease | ClosingRelease;

export interface ReleaseAim {
  /** As in `RecordedState`. */
  restores?: number;
  /** The call that changes the routes, where the cut takes several steps. */
  call?: { to: Address; data: Hex };
  /** The account that makes that call. */
  by?: Address;
}

/** Some of the dialect's steps before the cut are made, such as `pause()` or an approval. */
export interface OpeningRelease extends ReleaseAim, Pick<CutIntent, "cuts" | "init"> {
  phase: "opening";
  /** The same for every cut that those steps serve. */
  id: Hex;
  made: number;
  /** The block of the last, or the one at which it was first seen. */
  block: number;
  /** When the next step can be made, in seconds since 1970, if that does not follow from `block`. */
  readyAt?: number;
}

/** The routes have changed. */
export interface ClosingRelease extends ReleaseAim {
  phase: "closing";
  /** How many of the dialect's last steps, such as `unpause()`, are still to be made. */
  left: number;
  /** The block of the cut. */
  block?: number;
  /** The release has created the diamond. */
  isFirst?: true;
}

/** `.diamond/<network>/contracts/<address>.json`. It is believed only while the chain has its code. */
export interface ContractRecord extends ContractFacts {
  format: typeof RECORD_FORMAT;
  address: Address;
  codeHash: Hex;
  /** The deployed code, for offline replays. Records of earlier releases lack it, and so do the shipped contracts. */
  code?: Hex;
  /** By `path:Name`. */
  libraries: Record<string, Address>;
  /** What an explorer needs. Absent where the source that it was compiled from is not at hand. */
  compiler?: {
    version: string;
    /** `sourceUnit:Name`, as it was when deployed. */
    contract: string;
    /** The name of the compiler's input under `inputs/`. */
    input: string;
    /** What ran the compiler. Records of earlier releases lack both. */
    toolchain?: string;
    profile?: string;
  };
  /** Of the source in `compiler.input`. Records of earlier releases lack it, and so do the shipped contracts. */
  fingerprint?: Fingerprint;
  /** The transaction that deployed it. */
  transaction?: Hex;
  /** Its constructor kept `msg.sender`, which was the CREATE2 factory. */
  keepsFactory?: true;
}
