import { intrinsicGas } from "../../common/gas";
import { toQuantity, type Address, type Hex } from "../../common/hex";
import { max, min } from "../../common/units";
import { RequestTooLargeError, RpcError } from "../rpc/rpc-error";
import type { Outcome, SimulatedCall, Simulation, Snapshot, StateOverrides } from "../types";
import { encodeOverrides, encodeRequest, evmFailure } from "./call";
import { blockTag } from "./snapshot";

export const OUT_OF_GAS: Outcome = { ok: false, outOfGas: true, gasUsed: 0n, data: "0x" };

/** The calls take a second each. Reads come this much later, so that their time does not depend on how many there were. */
const READ_DELAY = 64;
/** Reads are transactions here, and each must fit what is left of its block. */
const READS_PER_REQUEST = 400;
const READ_GAS = 8_000_000n;

/** reth's code for a block whose gas is above its cap on a call. */
const CLIENT_LIMIT = -38026;

interface CallReply {
  status: Hex;
  returnData: Hex;
  gasUsed: Hex;
  /** Before refunds. Only newer nodes give it. */
  maxUsedGas?: Hex;
  error?: { message?: string; data?: unknown };
}

/**
 * A simulation of calls that come from several accounts or have time between them, which one `eth_call` cannot hold.
 * Each call gets a block of `eth_simulateV1` (ethereum/go-ethereum, internal/ethapi/simulate.go).
 */
export async function simulateBlocks(
  snapshot: Snapshot,
  { account, gas }: { account: Address; gas: bigint },
  {
    calls,
    reads,
    overrides,
  }: { calls: readonly SimulatedCall[]; reads: readonly SimulatedCall[]; overrides: StateOverrides },
): Promise<Simulation> {
  const blockOf = (time: number, some: readonly SimulatedCall[], usual: bigint): object => ({
    blockOverrides: { time: toQuantity(time), gasLimit: toQuantity(max(gas, usual * BigInt(some.length))) },
    calls: some.map(({ from = account, to, data, gasLimit }) =>
      encodeRequest({ from, to, data, gas: gasLimit ?? usual }),
    ),
  });
  let time = snapshot.timestamp;
  const blocks = calls.map((call, index) => blockOf((time += call.wait ?? 0) + index + 1, [call], gas));
  const fitting = reads.slice(0, READS_PER_REQUEST);
  if (fitting.length > 0) blocks.push(blockOf(time + READ_DELAY, fitting, min(READ_GAS, gas)));
  blocks[0] = { ...blocks[0], stateOverrides: encodeOverrides(overrides) };

  const replies = await snapshot.rpc
    .request<{ calls?: CallReply[] }[] | null>("eth_simulateV1", [{ blockStateCalls: blocks }, blockTag(snapshot)])
    .catch((error: unknown) => {
      if (error instanceof RpcError || error instanceof RequestTooLargeError) return error;
      throw error;
    });
  const isOverLimit =
    replies instanceof RpcError && (replies.code === CLIENT_LIMIT || evmFailure(replies) === "out-of-gas");
  if (isOverLimit && fitting.length > 1)
    return inHalves((some) => simulateBlocks(snapshot, { account, gas }, { calls, reads: some, overrides }), fitting);
  const all = [...calls, ...fitting];
  const results = Array.isArray(replies) ? replies.flatMap((block) => block.calls ?? []) : [];
  if (results.length !== all.length) {
    const reason = replies instanceof RpcError ? ` (it says: ${replies.reason})` : "";
    const refusal = `this node does not run it with \`eth_simulateV1\`, which a wait or a second account needs${reason}`;
    return { called: [OUT_OF_GAS], read: [], refusal };
  }
  const outcomes = results.map((reply, index) => outcomeOf(reply, all[index]!));
  const failed = outcomes.slice(0, calls.length).findIndex(({ ok }) => !ok);
  if (failed >= 0) return { called: outcomes.slice(0, failed + 1), read: [] };
  return { called: outcomes.slice(0, calls.length), read: outcomes.slice(calls.length) };
}

/** The same calls twice, each time followed by half of the reads. */
export async function inHalves<S extends Simulation | undefined>(
  simulate: (reads: readonly SimulatedCall[]) => Promise<S>,
  reads: readonly SimulatedCall[],
): Promise<S> {
  const half = Math.ceil(reads.length / 2);
  const [first, second] = await Promise.all([simulate(reads.slice(0, half)), simulate(reads.slice(half))]);
  return first?.read.length === half ? { ...first, read: [...first.read, ...(second?.read ?? [])] } : first;
}

function outcomeOf({ status, returnData, gasUsed, maxUsedGas, error }: CallReply, { data }: SimulatedCall): Outcome {
  const ok = Number(status) === 1;
  return {
    ok,
    // geth puts a contract's reason in the message, and that reason may be "out of gas".
    outOfGas: !ok && /^(?!.*revert).*out.?of.?gas/is.test(error?.message ?? ""),
    gasUsed: max(0n, BigInt(maxUsedGas ?? gasUsed) - intrinsicGas(data)),
    // geth gives the data of a revert only in the error.
    data: typeof error?.data === "string" && error.data.startsWith("0x") ? error.data : returnData,
  };
}
