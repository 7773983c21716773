import { toQuantity, type Address, type Hex } from "../../common/hex";
import { withoutUndefined } from "../../common/objects";
import { min } from "../../common/units";
import { tryDecode } from "../abi/values";
import { findLargest } from "../gas-limits";
import { RpcError } from "../rpc/rpc-error";
import type { CallRequest, CallResult, Rpc, Snapshot, StateOverrides } from "../types";
import { blockTag, readHex, readQuantity, unlessRefused } from "./snapshot";

export type CallFailure = Extract<CallResult, { ok: false }>;
export type Estimate = { ok: true; gas: bigint } | CallFailure;

const OUT_OF_GAS =
  /out.?of.?gas|gas required exceeds|insufficient.?gas\b|intrinsic gas|gas (limit )?(is )?too (low|high)|exceeds.{0,30}gas (limit|cap)|gas limit.{0,40}(exceed|greater|reached)|execution aborted \(timeout/i;
/** Erigon and bor cap the size of a result. To a caller that is as if the call had taken too much gas. */
const RESULT_TOO_LARGE = /returned result o[nf] length \d+ exceeding/i;
const EVM_FAILURE =
  /revert|VM (exception|execution error)|EVM error|invalid.?(fe)?.?(opcode|jump|operation|code)|bad.?(instruction|jump)|stack.?(underflow|overflow|limit)|write protection|out of bounds|code.{0,12}(size|too large)|size.?limit|collision|execution (failed|error)|always failing|due to an exception/i;
const EXTRA_PARAMETER =
  /too many (arguments|param)|invalid (number of )?param|invalid length|expected.{0,40}(argument|param)/i;

/** Runs a call at the snapshot's block. */
export async function call(
  snapshot: Snapshot,
  request: CallRequest,
  overrides = snapshot.overrides,
): Promise<CallResult> {
  const params = [encodeRequest(request), blockTag(snapshot), ...(overrides ? [encodeOverrides(overrides)] : [])];
  try {
    return { ok: true, data: await readHex(snapshot.rpc, "eth_call", params) };
  } catch (error) {
    if (overrides && error instanceof RpcError && refusesParameter(error)) {
      return { ok: false, failure: "overrides-unsupported", data: "0x", message: error.reason };
    }
    return asFailure(error);
  }
}

export function estimateGas(snapshot: Snapshot, request: CallRequest): Promise<Estimate> {
  return estimateGasAt(snapshot.rpc, request, blockTag(snapshot));
}

/** Undefined if the call fails, or the node takes no overrides for an estimate. */
export function estimateWithOverrides(
  snapshot: Snapshot,
  request: CallRequest,
  overrides: StateOverrides,
): Promise<bigint | undefined> {
  const params = [encodeRequest(request), blockTag(snapshot), encodeOverrides(overrides)];
  return unlessRefused(readQuantity(snapshot.rpc, "eth_estimateGas", params));
}

async function estimateGasAt(rpc: Rpc, request: CallRequest, tag?: string): Promise<Estimate> {
  try {
    const params = [encodeRequest(request), ...(tag ? [tag] : [])];
    return { ok: true, gas: await readQuantity(rpc, "eth_estimateGas", params) };
  } catch (error) {
    // Older nodes estimate only at their newest block.
    if (tag && error instanceof RpcError && refusesParameter(error)) return estimateGasAt(rpc, request);
    // Hardhat 2's search for the estimate goes up to the block's limit, and fails on passing its own cap.
    const cap = error instanceof RpcError && /gas limit \(\d+\) is greater than the cap \((\d+)\)/.exec(error.reason);
    if (cap) return estimateByCalls(rpc, request, tag ?? "latest", BigInt(cap[1]!));
    return asFailure(error);
  }
}

/** The least gas with which the call succeeds, to within a hundredth. */
async function estimateByCalls(rpc: Rpc, request: CallRequest, tag: string, cap: bigint): Promise<Estimate> {
  const failureWith = (gas: bigint): Promise<CallFailure | undefined> =>
    readHex(rpc, "eth_call", [encodeRequest({ ...request, gas }), tag]).then(() => undefined, asFailure);
  const failure = await failureWith(cap);
  if (failure) return failure;
  const fails = async (gas: bigint): Promise<boolean> => (await failureWith(gas)) !== undefined;
  const tooLittle = await findLargest(0n, cap, fails, (gas) => gas / 200n);
  return { ok: true, gas: min(tooLittle + tooLittle / 100n, cap) };
}

/** What the EVM did, if that is what the error tells. */
export function evmFailure({ code, reason, data = "0x" }: RpcError): CallFailure["failure"] | undefined {
  // A contract's own words may be "out of gas".
  if (data !== "0x" || /reverted( with reason|:)/i.test(reason)) return "reverted";
  if (OUT_OF_GAS.test(reason) || RESULT_TOO_LARGE.test(reason)) return "out-of-gas";
  return code === 3 || EVM_FAILURE.test(reason) ? "reverted" : undefined;
}

export function isResultTooLarge(result: CallResult): boolean {
  return !result.ok && result.failure === "out-of-gas" && RESULT_TOO_LARGE.test(result.message);
}

/** Throws the error again unless it is the EVM's. */
export function asFailure(error: unknown): CallFailure {
  const failure = error instanceof RpcError ? evmFailure(error) : undefined;
  if (!failure) throw error;
  const { data = "0x", reason } = error as RpcError;
  return { ok: false, failure, data, message: reason };
}

function refusesParameter(error: RpcError): boolean {
  return (
    !evmFailure(error) &&
    (error.code === -32602 || EXTRA_PARAMETER.test(error.reason) || /override/i.test(error.reason))
  );
}

/** A provider gets the object itself rather than its JSON, and some treat an undefined key as set. */
export function encodeRequest({ from, to, data, value, gas }: CallRequest): object {
  return withoutUndefined({ from, to, data, value: value ? toQuantity(value) : undefined, gas: quantityOf(gas) });
}

export function encodeOverrides(overrides: StateOverrides): object {
  return Object.fromEntries(
    Object.entries(overrides).map(([address, { balance, nonce, ...rest }]) => [
      address,
      withoutUndefined({ ...rest, balance: quantityOf(balance), nonce: quantityOf(nonce) }),
    ]),
  );
}

function quantityOf(amount: bigint | undefined): Hex | undefined {
  return amount === undefined ? undefined : toQuantity(amount);
}

/** The first value that a view returns; undefined if it is missing, reverts or returns something else. */
export async function readView<T>(snapshot: Snapshot, to: Address, data: Hex, type: string): Promise<T | undefined> {
  const result = await call(snapshot, { to, data });
  return result.ok ? (tryDecode([type], result.data)?.[0] as T | undefined) : undefined;
}
