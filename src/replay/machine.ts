import { Common, Hardfork, Mainnet } from "@ethereumjs/common";
import { EVM, EVMMockBlockchain, NobleBN254, type EVMResult, type EVMRunCallOpts, type Message } from "@ethereumjs/evm";
import { createAddressFromString, type Address as EvmAddress } from "@ethereumjs/util";
import { bytesOf, hashHex, hexOf, selectorOf, toWord, type Address, type Hex } from "../common/hex";
import { NEAR, type HashLookup } from "../storage/index";
import { ReplayState } from "./evm-state";
import { keepJumpScan } from "./jump-cache";
import type { Run, Transaction } from "./transaction";

const CALL_GAS = 2_000_000n;
const SECONDS_PER_BLOCK = 12n;
/** This precompile needs a trusted setup, so it is a stub like any other contract. */
const POINT_EVALUATION = `0x${"a".padStart(40, "0")}`;
/** Enough for a dynamic array or a struct to decode, whatever the word. */
const REPLY_WORDS = 12;
/** Token receivers must return their own selector. */
const ECHOING = [
  "onERC721Received(address,address,uint256,bytes)",
  "onERC1155Received(address,address,uint256,uint256,bytes)",
  "onERC1155BatchReceived(address,address,uint256[],uint256[],bytes)",
  "isValidSignature(bytes32,bytes)",
].map(selectorOf);

/** An EVM with one diamond on it. Every other address is a stub that accepts any call, unless it holds a library. */
export class Machine {
  readonly libraries = new Map<string, Uint8Array>();
  /** By the high bits of the hash, so that a slot which is counted from it finds it too. */
  private readonly hashes = new Map<bigint, { hash: bigint; preimage: Hex }>();
  private readonly digests = new Map<Hex, Uint8Array>();
  private readonly state = new ReplayState(this.libraries);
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
    const { block, usesTime } = blockAt(time, caller);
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
    keepJumpScan(code, execResult);
    const writes = await this.state.end();
    this.evm.journal.cleanJournal();
    this.evm.transientStorage.clear();
    const { exceptionError, returnValue, executionGasUsed: gasUsed } = execResult;
    return { ...run, ok: !exceptionError, returned: hexOf(returnValue), gasUsed, writes, usesTime: usesTime() };
  }

  private async dispatch(message: Message): Promise<void> {
    const { transaction, calls, reads } = this.state.current;
    if (!message.to) return;
    if (this.evm.getPrecompile(message.codeAddress) && message.codeAddress.toString() !== POINT_EVALUATION) return;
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

function blockAt(time: bigint, coinbase: EvmAddress): { block: EVMRunCallOpts["block"]; usesTime: () => boolean } {
  let isUsed = false;
  const header = {
    get timestamp() {
      isUsed = true;
      return time;
    },
    get number() {
      return this.timestamp / SECONDS_PER_BLOCK;
    },
    coinbase,
    gasLimit: CALL_GAS,
    baseFeePerGas: 1n,
    difficulty: 0n,
    prevRandao: new Uint8Array(32),
    getBlobGasPrice: () => 1n,
  };
  return { block: { header }, usesTime: () => isUsed };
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
