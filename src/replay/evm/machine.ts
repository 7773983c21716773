import type { Message } from "@ethereumjs/evm";
import { createAddressFromString } from "@ethereumjs/util";
import { createEvm, type Evm, type EvmBlock } from "../../chain/evm/create";
import { bytesOf, hexOf, toWord, type Address, type Hex } from "../../common/hex";
import { ReplayState } from "./evm-state";
import { HashBook } from "./hashes";
import { keepJumpScan } from "./jump-cache";
import { BALANCE_OF, balanceAfter, callingBack, replyTo, SIGNER } from "./stubs";
import { Trace, traceWatchers } from "./trace";
import type { OutgoingCall, Run, Transaction } from "./transaction";

const CALL_GAS = 2_000_000n;
const SECONDS_PER_BLOCK = 12n;
/** Enough for a dynamic array or a struct to decode, whatever the word. */
const REPLY_WORDS = 12;
const ECRECOVER = 1n;
/** `PUSH0 PUSH0 REVERT`. */
export const REVERTING = Uint8Array.of(0x5f, 0x5f, 0xfd);

/** An EVM with one diamond on it. Every other address is a stub that accepts any call, unless it holds a library. */
export class Machine {
  private readonly hashes = new HashBook();
  readonly lookUp = this.hashes.lookUp;
  private readonly state: ReplayState;
  private readonly evm: Evm;
  private trace?: Trace;
  /** The diamond's next call of itself is the transaction's `reentry`. */
  private isReentering = false;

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
      onMessage: (message, isPrecompile) => (isPrecompile ? this.recoverSigner(message) : this.dispatch(message)),
      watchers: traceWatchers(() => this.trace),
      keccak256: this.hashes.hash,
    });
  }

  /** Runs one transaction, and leaves no trace of it. */
  async run(transaction: Transaction): Promise<Run> {
    const { code, data, from, value, time, to = this.diamond } = transaction;
    const run = await this.state.begin(transaction, to);
    const caller = createAddressFromString(from);
    const trace = (this.trace = transaction.isTraced ? new Trace() : undefined);
    this.isReentering = false;
    const { block, usesTime } = blockAt(time);
    const call = {
      caller,
      origin: transaction.origin ? createAddressFromString(transaction.origin) : caller,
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
    const logs = (execResult.logs ?? []).map(([, topics, body]) => [...topics, body].map(hexOf));
    const returned = hexOf(returnValue);
    return { ...run, ok: !exceptionError, returned, gasUsed, writes, logs, trace, usesTime: usesTime() };
  }

  private async dispatch(message: Message): Promise<void> {
    if (!message.to) return;
    if (message.codeAddress.toString() === this.diamond.toLowerCase()) return this.enterDiamond(message);
    message.code = await this.state.realCode(message.codeAddress);
    if (message.code) return;

    const { transaction, calls } = this.state.current;
    const { to, data } = this.noteCall(message, hexOf(message.data));
    const given = replyTo(data, transaction.state);
    const reply = this.trace && data.startsWith(BALANCE_OF) ? balanceAfter(given, calls, this.diamond) : given;
    const { reentry } = transaction;
    this.isReentering = reentry?.during === calls.length - 1;
    if (this.isReentering) message.code = callingBack(this.diamond, reentry!.value, reply);
    else answer(message, reply, this.trace && to === 0n ? 0 : REPLY_WORDS);
  }

  private async enterDiamond(message: Message): Promise<void> {
    const { route, reentry } = this.state.current.transaction;
    if (reentry && this.isReentering) {
      [message.caller, message.data] = [createAddressFromString(reentry.from), bytesOf(reentry.data)];
      this.isReentering = false;
    }
    const selector = hexOf(message.data).slice(0, 10);
    const code = await route(selector);
    message.code = code ?? REVERTING;
    if (!this.trace) return;
    this.trace.callsItself = true;
    if (!code && selector.length === 10) this.trace.unrouted.push(selector);
  }

  /** Nobody has the keys of the sample accounts, so a signature is by whoever the state says. */
  private recoverSigner(message: Message): void {
    if (!this.trace || BigInt(message.codeAddress.toString()) !== ECRECOVER) return;
    this.noteCall(message, SIGNER + hexOf(message.data).slice(2));
    answer(message, replyTo(SIGNER, this.state.current.transaction.state), 1);
  }

  private noteCall({ codeAddress, delegatecall, isStatic, value }: Message, data: Hex): OutgoingCall {
    const { calls, reads } = this.state.current;
    const kind = isStatic ? "static" : delegatecall ? "delegate" : "call";
    const to = BigInt(codeAddress.toString());
    calls.push({ to, kind, data, value: delegatecall ? 0n : value, readsBefore: reads.size });
    return calls.at(-1)!;
  }
}

function answer(message: Message, word: bigint, times: number): void {
  const returnValue = bytesOf(`0x${toWord(word).slice(2).repeat(times)}`);
  message.code = () => ({ executionGasUsed: 0n, returnValue });
  message.isCompiled = true;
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
