import { Common, Hardfork, Mainnet } from "@ethereumjs/common";
import { EVM, EVMMockBlockchain, NobleBN254, type EVMResult, type EVMRunCallOpts, type Message } from "@ethereumjs/evm";
import { SimpleStateManager } from "@ethereumjs/statemanager";
import {
  Account,
  bigIntToUnpaddedBytes,
  bytesToBigInt,
  createAddressFromString,
  type Address as EvmAddress,
} from "@ethereumjs/util";
import { bytesOf, hashHex, selectorOf, toWord, type Address, type Hex, type Selector } from "../common/hex";
import { NEAR, type HashLookup } from "../storage/index";
import type { State } from "./state";

const CALL_GAS = 2_000_000n;
/** Enough for a dynamic array or a struct to decode, whatever the word. */
const REPLY_WORDS = 12;
/** Token receivers must return their own selector. */
const ECHOING = [
  "onERC721Received(address,address,uint256,bytes)",
  "onERC1155Received(address,address,uint256,uint256,bytes)",
  "onERC1155BatchReceived(address,address,uint256[],uint256[],bytes)",
  "isValidSignature(bytes32,bytes)",
].map(selectorOf);
const ANY_CODE = Uint8Array.of(0);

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
  /** Its calls to other contracts. */
  calls: { data: Hex; value: bigint; readsBefore: number }[];
}

/** An EVM with one diamond on it. Every other address is a stub that accepts any call, unless it holds a library. */
export class Machine {
  readonly libraries = new Map<string, Uint8Array>();
  /** By the high bits of the hash, so that a slot which is counted from it finds it too. */
  private readonly hashes = new Map<bigint, { hash: bigint; preimage: Hex }>();
  private readonly digests = new Map<Hex, Uint8Array>();
  private readonly state = new ReplayState(this);
  private readonly evm: EVM;

  constructor(readonly diamond: Address) {
    const customCrypto = { keccak256: (bytes: Uint8Array) => this.hash(bytes) };
    const common = new Common({ chain: Mainnet, hardfork: Hardfork.Osaka, customCrypto });
    const parts = { stateManager: this.state, blockchain: new EVMMockBlockchain(), bn254: new NobleBN254() };
    this.evm = new RoutingEvm({ ...parts, common, allowUnlimitedContractSize: true }, (message) =>
      this.dispatch(message),
    );
  }

  readonly lookUp: HashLookup = (slot) =>
    [slot / NEAR, slot / NEAR - 1n]
      .map((bucket) => this.hashes.get(bucket))
      .find((found) => found && slot >= found.hash && slot - found.hash < NEAR);

  /** Runs one transaction, and leaves no trace of it. */
  async run(transaction: Transaction): Promise<Run> {
    const { code, data, from, value, time, to = this.diamond } = transaction;
    const run = await this.state.begin(transaction, to);
    const caller = createAddressFromString(from);
    const header = { number: time / 12n, timestamp: time, coinbase: caller, gasLimit: CALL_GAS, baseFeePerGas: 1n };
    const block = { header: { ...header, difficulty: 0n, prevRandao: new Uint8Array(32), getBlobGasPrice: () => 1n } };
    const call = {
      caller,
      to: createAddressFromString(to),
      code,
      data: bytesOf(data),
      value,
      gasLimit: CALL_GAS,
      block,
    };
    const { execResult } = await this.evm.runCall({ ...call, skipNonceIncrement: true });
    const writes = await this.state.end();
    this.evm.journal.cleanJournal();
    this.evm.transientStorage.clear();
    const { exceptionError, returnValue, executionGasUsed: gasUsed } = execResult;
    return { ...run, ok: !exceptionError, returned: hexOf(returnValue), gasUsed, writes };
  }

  private async dispatch(message: Message): Promise<void> {
    const { transaction, calls, reads } = this.state.current;
    if (!message.to || this.evm.getPrecompile(message.codeAddress)) return;
    const data = hexOf(message.data);
    const selector = data.slice(0, 10);
    const isDiamond = message.codeAddress.toString() === this.diamond.toLowerCase();
    message.code = isDiamond ? await transaction.route(selector) : await this.state.realCode(message.codeAddress);
    if (message.code) return;
    calls.push({ data, value: message.delegatecall ? 0n : message.value, readsBefore: reads.size });
    const word =
      transaction.state.replies.get(selector) ?? (ECHOING.includes(selector) ? BigInt(selector) << 224n : 1n);
    const returnValue = bytesOf(`0x${toWord(word).slice(2).repeat(REPLY_WORDS)}`);
    message.code = () => ({ executionGasUsed: 0n, returnValue });
    message.isCompiled = true;
  }

  private hash(bytes: Uint8Array): Uint8Array {
    const preimage = hexOf(bytes);
    if (!this.digests.has(preimage)) {
      const hash = hashHex(preimage);
      this.digests.set(preimage, bytesOf(hash));
      this.hashes.set(BigInt(hash) / NEAR, { hash: BigInt(hash), preimage });
    }
    return this.digests.get(preimage)!;
  }
}

/** Lets the machine choose the code of each inner call. */
class RoutingEvm extends EVM {
  constructor(
    options: ConstructorParameters<typeof EVM>[0],
    private readonly dispatch: (message: Message) => Promise<void>,
  ) {
    super(options);
  }

  override async runCall(options: EVMRunCallOpts): Promise<EVMResult> {
    if (options.message) await this.dispatch(options.message);
    return super.runCall(options);
  }
}

/** Serves a transaction's storage from its `State`, and notes what it uses. */
class ReplayState extends SimpleStateManager {
  current!: Pick<Run, "reads" | "calls"> & { transaction: Transaction; owner: string };

  constructor(private readonly machine: Pick<Machine, "libraries">) {
    super();
  }

  async begin(transaction: Transaction, owner: Address): Promise<Pick<Run, "reads" | "calls">> {
    const trace = { reads: new Map<bigint, bigint>(), calls: [] };
    this.current = { ...trace, transaction, owner: owner.toLowerCase() };
    await this.checkpoint();
    return trace;
  }

  /** Returns the slots that the transaction changed, and undoes it. */
  async end(): Promise<Map<bigint, bigint>> {
    const { reads, owner } = this.current;
    const written = [...this.topStorageStack()].flatMap(([key, bytes]): [bigint, bigint][] =>
      key.startsWith(owner) ? [[BigInt(key.slice(owner.length + 1)), bytesToBigInt(bytes)]] : [],
    );
    await this.revert();
    this.originalStorageCache.clear();
    return new Map(written.filter(([slot, value]) => value !== reads.get(slot)));
  }

  /** The code of a library, or of a contract that this transaction created. */
  realCode(address: EvmAddress): Promise<Uint8Array | undefined> {
    const key = address.toString();
    return Promise.resolve(this.topCodeStack().get(key) ?? this.machine.libraries.get(key));
  }

  override async getAccount(address: EvmAddress): Promise<Account> {
    return (await super.getAccount(address)) ?? new Account(0n, 10n ** 30n);
  }

  override async getCode(address: EvmAddress): Promise<Uint8Array> {
    const isKey = address.isZero() || address.toString() === this.current.transaction.from.toLowerCase();
    return (await this.realCode(address)) ?? (isKey ? new Uint8Array() : ANY_CODE);
  }

  override async getStorage(address: EvmAddress, key: Uint8Array): Promise<Uint8Array> {
    const { transaction, reads, owner } = this.current;
    if (address.toString() !== owner) return super.getStorage(address, key);
    const slot = bytesToBigInt(key);
    const initial = reads.get(slot) ?? transaction.state.slots.get(slot) ?? transaction.fill?.(slot) ?? 0n;
    reads.delete(slot);
    reads.set(slot, initial);
    return this.topStorageStack().get(`${owner}_${hexOf(key)}`) ?? bigIntToUnpaddedBytes(initial);
  }
}

function hexOf(bytes: Uint8Array): Hex {
  return `0x${Buffer.from(bytes).toString("hex")}`;
}
