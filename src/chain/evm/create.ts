import { Common, Hardfork, Mainnet } from "@ethereumjs/common";
import {
  EVM,
  NobleBN254,
  type EVMMockBlockchainInterface,
  type EVMResult,
  type EVMRunCallOpts,
  type ExecResult,
  type Message,
} from "@ethereumjs/evm";
import type { SimpleStateManager } from "@ethereumjs/statemanager";
import type { Address as EvmAddress } from "@ethereumjs/util";
import { runPlainStepsAtOnce, type OpcodeEntry } from "./plain-steps";

/**
 * Osaka's rules, with the opcodes that Amsterdam adds: SLOTNUM (EIP-7843), and DUPN, SWAPN and EXCHANGE (EIP-8024). So it
 * runs all that solc emits. Amsterdam's prices are left out, because each chain's are measured.
 */
const RULES = { [Hardfork.Amsterdam]: { eips: [7843, 8024] } };
const SECONDS_PER_SLOT = 12n;
/** This precompile needs a trusted setup, which is not loaded. */
export const POINT_EVALUATION = `0x${"a".padStart(40, "0")}`;

export interface EvmOptions {
  /** What `block.chainid` gives. Code that depends on it is no evidence where the network's is not known. */
  chainId?: number;
  state: SimpleStateManager;
  /** Sees each call that code makes, and may choose the code that it runs. */
  onMessage: (message: Message, isPrecompile: boolean) => void | Promise<void>;
  /** Sees how each of those calls ends, before its caller does. */
  onResult?: (message: Message, result: ExecResult) => void;
  /** What `blockhash` gives; zero by default. */
  blockHash?: (block: number) => Uint8Array;
  keccak256?: (bytes: Uint8Array) => Uint8Array;
  watchers?: Watchers;
}

/** The machine just before an opcode runs. The counter points at the next one already. */
export interface Step {
  stack: { length: number; peek(count: number): bigint[] };
  code: Uint8Array;
  programCounter: number;
  env: { address: EvmAddress };
}

/** By opcode. */
export type Watchers = Record<number, (step: Step) => void>;

export interface EvmBlock {
  readonly number: bigint;
  readonly timestamp: bigint;
  baseFee: bigint;
  coinbase?: EvmAddress;
  gasLimit?: bigint;
  prevRandao?: Uint8Array;
}

export type EvmCall = EVMRunCallOpts & { caller: EvmAddress; gasLimit: bigint };

/** Runs one transaction. What it writes stays in the state, and nothing else does. */
export type Evm = (call: EvmCall, block: EvmBlock) => Promise<ExecResult>;

/** The EVM asks several times for each opcode, and the library searches a list each time. */
class FixedRules extends Common {
  private readonly answers: (boolean | undefined)[] = Array<undefined>(10_000);

  override isActivatedEIP(eip: number): boolean {
    return (this.answers[eip] ??= super.isActivatedEIP(eip));
  }
}

/** The EVM on which every check in this process runs. */
export function createEvm(settings: EvmOptions): Evm {
  const { chainId = Number(Mainnet.chainId), state, onMessage, onResult, keccak256, watchers = {} } = settings;
  const { blockHash = () => new Uint8Array(32) } = settings;
  class ObservedEvm extends EVM {
    constructor(options: ConstructorParameters<typeof EVM>[0]) {
      super(options);
      const table = this._opcodeMap as unknown as OpcodeEntry[];
      for (const [opcode, watch] of Object.entries(watchers)) table[+opcode] = watched(table[+opcode]!, watch);
      runPlainStepsAtOnce(table);
    }

    override async runCall(options: EVMRunCallOpts): Promise<EVMResult> {
      const { message } = options;
      if (message) await onMessage(message, message.to !== undefined && this.runsPrecompile(message.codeAddress));
      const result = await super.runCall(options);
      if (message) onResult?.(message, result.execResult);
      return result;
    }

    private runsPrecompile(address: EvmAddress): boolean {
      return this.getPrecompile(address) !== undefined && address.toString() !== POINT_EVALUATION;
    }
  }
  const chain = { ...Mainnet, chainId, customHardforks: RULES };
  const blockchain: EVMMockBlockchainInterface = {
    getBlock: (block) => Promise.resolve({ hash: () => blockHash(block) }),
    putBlock: () => Promise.resolve(),
    shallowCopy: () => blockchain,
  };
  const evm = new ObservedEvm({
    common: new FixedRules({ chain, hardfork: Hardfork.Amsterdam, customCrypto: { keccak256 } }),
    stateManager: state,
    blockchain,
    bn254: new NobleBN254(),
    allowUnlimitedContractSize: true,
  });
  return async (call, block) => {
    const { execResult } = await evm.runCall({ ...call, block: blockOf(call, block), skipNonceIncrement: true });
    evm.journal.cleanJournal();
    evm.transientStorage.clear();
    state.originalStorageCache.clear();
    return execResult;
  };
}

function watched({ opHandler, ...entry }: OpcodeEntry, watch: Watchers[number]): OpcodeEntry {
  return {
    ...entry,
    opHandler(state, common) {
      watch(state);
      return opHandler(state, common);
    },
  };
}

/** The time and the number are read only when code asks for them, so that a caller can tell whether it did. */
function blockOf({ caller, gasLimit }: EvmCall, block: EvmBlock): EVMRunCallOpts["block"] {
  const header = {
    get number() {
      return block.number;
    },
    get timestamp() {
      return block.timestamp;
    },
    get slotNumber() {
      return block.timestamp / SECONDS_PER_SLOT;
    },
    coinbase: block.coinbase ?? caller,
    gasLimit: block.gasLimit ?? gasLimit,
    baseFeePerGas: block.baseFee,
    difficulty: 0n,
    prevRandao: block.prevRandao ?? new Uint8Array(32),
    getBlobGasPrice: () => 1n,
  };
  return { header };
}
