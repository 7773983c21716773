import type { Message } from "@ethereumjs/evm";
import { createAddressFromString } from "@ethereumjs/util";
import { createEvm, type Evm, type EvmBlock } from "../chain/evm/create";
import { bytesOf, hashHex, hexOf, selectorOf, toWord, type Address, type Hex } from "../common/hex";
import { NEAR, type HashLookup } from "../storage/index";
import { ReplayState } from "./evm-state";
import { keepJumpScan } from "./jump-cache";
import type { Run, Transaction } from "./transaction";

const CALL_GAS = 2_000_000n;
const SECONDS_PER_BLOCK = 12n;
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
  /** By the high bits of the hash, so that a slot which is counted from it finds it too. */
  private readonly hashes = new Map<bigint, { hash: bigint; preimage: Hex }>();
  private readonly digests = new Map<Hex, Uint8Array>();
  private readonly state: ReplayState;
  private readonly evm: Evm;

  constructor(
    readonly diamond: Address,
    /** Undefined where the network is not known. */
    readonly chainId: number | undefined,
    readonly libraries = new Map<string, Uint8Array>(),
  ) {
    this.state = new ReplayState(libraries);
    this.evm = createEvm({
      chainId,
      state: this.state,
      onMessage: (message, isPrecompile) => (isPrecompile ? undefined : this.dispatch(message)),
      keccak256: (bytes) => this.hash(bytes),
    });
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
    const { block, usesTime } = blockAt(time);
    const call = {
      caller,
      to: createAddressFromString(to),
      code,
      data: bytesOf(data),
      value,
      gasLimit: CALL_GAS,
    };
    const execResult = await this.evm(call, block);
    keepJumpScan(code, execResult);
    const writes = await this.state.end();
    const { exceptionError, returnValue, executionGasUsed: gasUsed } = execResult;
    return { ...run, ok: !exceptionError, returned: hexOf(returnValue), gasUsed, writes, usesTime: usesTime() };
  }

  private async dispatch(message: Message): Promise<void> {
    const { transaction, calls, reads } = this.state.current;
    if (!message.to) return;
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

function blockAt(time: bigint): { block: EvmBlock; usesTime: () => boolean } {
  let isUsed = false;
  const block = {
    get timestamp() {
      isUsed = true;
      return time;
    },
    get number() {
      return this.timestamp / SECONDS_PER_BLOCK;
    },
    baseFee: 1n,
  };
  return { block, usesTime: () => isUsed };
}
