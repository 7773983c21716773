import type { FacetCut } from "../common/erc2535";
import type { Address, Hex, Selector } from "../common/hex";
import type { ContractFacts } from "../rules/diamond-contract";
import type { StorageHistory } from "../storage/index";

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
  /** Set until every transaction of the first deployment is mined. */
  deploying?: true;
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
  /** Cuts that were prepared for the owner and not seen on the chain yet. */
  pending: PendingCut[];
  /** How many of its dialect's last steps, such as `unpause()`, are still owed after a cut. */
  stepsLeft?: number;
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
  /** Set where a run has begun the cut: how many of its dialect's steps are mined, and the block of the last. */
  made?: { steps: number; block: number };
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
  /** The transaction that deployed it. */
  transaction?: Hex;
  /** Its constructor kept `msg.sender`, which was the CREATE2 factory. */
  keepsFactory?: true;
}
