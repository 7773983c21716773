import type { ExecResult } from "@ethereumjs/evm";
import { createAddressFromString } from "@ethereumjs/util";
import { createEvm, POINT_EVALUATION, type Evm, type EvmBlock } from "../chain/evm/create";
import type { PastBlock, PastTransaction } from "../chain/read/past";
import { serialQueue } from "../common/concurrency";
import { bytesOf, hexOf, type Hex } from "../common/hex";
import { min } from "../common/units";
import { HashBook } from "../replay/evm/hashes";
import { keepJumpScan } from "../replay/evm/jump-cache";
import { REVERTING } from "../replay/evm/machine";
import { TrafficState } from "./evm-state";
import { accountKey, type Values, type World } from "./state";
import type { ReleaseStep } from "./types";
import { logsOf, VisitRecorder, type Call, type EmittedLog, type Version, type Visit } from "./visits";

/** Some chains allow far more, which this EVM would take minutes to use up. */
const MOST_GAS = 60_000_000n;
/** The diamond gets this many times the gas of the transaction, and then some. */
const [GAS_FACTOR, SPARE_GAS] = [3n, 1_000_000n];

export type Header = Omit<PastBlock, "transactions" | "hash">;

export interface Execution {
  world: World;
  ok: boolean;
  returned: Hex;
  logs: EmittedLog[];
  visits: Visit[];
  /** The step of the release that reverted. The transaction was not run then. */
  failedStep?: ReleaseStep;
}

/** Runs real transactions on the local EVM, one at a time. */
export class Runner {
  readonly hashes = new HashBook();
  private readonly state = new TrafficState();
  private readonly inTurn = serialQueue();
  private readonly evm: Evm;
  private recorder?: VisitRecorder;

  constructor(chainId: number) {
    const { state } = this;
    this.evm = createEvm({
      chainId,
      state,
      watchers: state.watchers,
      keccak256: this.hashes.hash,
      blockHash: (block) => bytesOf(state.world.read(`hash ${block}`)),
      onMessage: (message) => this.enter(message),
      onResult: (message, result) => this.leave(message, result),
    });
  }

  /** Makes a version's init steps and settings, and then runs the transaction under its routes. */
  run(world: World, header: Header, transaction: PastTransaction, version: Version): Promise<Execution> {
    return this.on(world, async () => {
      const block = blockOf(header);
      for (const step of version.steps) {
        const { exceptionError, returnValue } = await this.make(step, version, block);
        if (exceptionError)
          return { world, ok: false, returned: hexOf(returnValue), logs: [], visits: [], failedStep: step };
      }
      const gas = min(MOST_GAS, BigInt(transaction.gas) * GAS_FACTOR + SPARE_GAS);
      const { visits } = (this.recorder = new VisitRecorder(this.state, version, gas));
      const result = await this.send(transaction, block);
      return { world, ok: !result.exceptionError, returned: hexOf(result.returnValue), logs: logsOf(result), visits };
    });
  }

  /** What some transactions write, on the code that they really ran. */
  writesOf(world: World, header: Header, transactions: readonly PastTransaction[]): Promise<Values> {
    return this.on(world, async () => {
      for (const transaction of transactions) await this.send(transaction, blockOf(header));
      return this.state.changes();
    });
  }

  private on<T>(world: World, work: () => Promise<T>): Promise<T> {
    return this.inTurn(async () => {
      [this.state.world, this.recorder] = [world, undefined];
      await this.state.checkpoint();
      try {
        return await work();
      } finally {
        await this.state.revert();
      }
    });
  }

  private make({ from, data, delegate }: ReleaseStep, version: Version, block: EvmBlock): Promise<ExecResult> {
    this.recorder = new VisitRecorder(this.state, version, MOST_GAS);
    const [caller, to] = [createAddressFromString(from), createAddressFromString(version.diamond)];
    const call = { caller, to, data: bytesOf(data), value: 0n, gasLimit: MOST_GAS };
    if (!delegate) return this.call(call, block);
    return this.evm(
      { ...call, code: this.state.bytesOfCode(this.state.world.read(accountKey("code", delegate))) },
      block,
    );
  }

  private async send(
    { from, to, input, value, gas, gasPrice, nonce }: PastTransaction,
    block: EvmBlock,
  ): Promise<ExecResult> {
    const caller = createAddressFromString(from);
    await this.state.modifyAccountFields(caller, { nonce: BigInt(nonce) + 1n });
    if (BigInt(value) > 0n) for (const account of [from, to ?? from]) this.state.need("balance", account);
    const call = {
      caller,
      to: to ? createAddressFromString(to) : undefined,
      data: bytesOf(input),
      value: BigInt(value),
    };
    return this.call({ ...call, gasLimit: min(MOST_GAS, BigInt(gas)) }, block, BigInt(gasPrice ?? 0));
  }

  private async call(call: Call, block: EvmBlock, gasPrice = 0n): Promise<ExecResult> {
    this.enter(call);
    const result = await this.evm(
      { ...call, code: call.code as Uint8Array | undefined, gasPrice, skipBalance: true },
      block,
    );
    this.leave(call, result);
    return result;
  }

  private enter(call: Call): void {
    if (call.to && (call.codeAddress ?? call.to).toString() === POINT_EVALUATION) call.code = REVERTING;
    this.recorder?.enter(call);
  }

  private leave(call: Call, result: ExecResult): void {
    if (call.to && call.code instanceof Uint8Array) keepJumpScan(call.code, result);
    this.recorder?.leave(call, result);
  }
}

function blockOf({ number, l1BlockNumber, timestamp, baseFeePerGas, gasLimit, miner, mixHash }: Header): EvmBlock {
  return {
    number: BigInt(l1BlockNumber ?? number),
    timestamp: BigInt(timestamp),
    baseFee: BigInt(baseFeePerGas ?? 0),
    gasLimit: BigInt(gasLimit),
    coinbase: miner ? createAddressFromString(miner) : undefined,
    prevRandao: mixHash ? bytesOf(mixHash) : undefined,
  };
}
