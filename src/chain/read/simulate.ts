import { getAddress } from "ethers/address";
import { hashText, type Address, type Hex } from "../../common/hex";
import { encodeCall } from "../abi/diamond-abi";
import { tryDecode } from "../abi/values";
import { usualGas } from "../gas-limits";
import { LARGEST_BODY } from "../rpc/rpc";
import { RequestTooLargeError, RpcError } from "../rpc/rpc-error";
import type { CallResult, SimulatedCall, Simulation, Snapshot, StateOverrides } from "../types";
import { call, isResultTooLarge } from "./call";
import { inHalves, OUT_OF_GAS, simulateBlocks } from "./simulate-blocks";

/** As in contracts/StandIn.sol. */
const DISPLACED_CODE = getAddress(`0x${"d1a0d0001".padStart(40, "0")}`);
const DELEGATION_PREFIX = "0xef0100"; // EIP-7702
/** For the accounts, the gas, the block and the heads of the two lists. */
const REQUEST_BYTES = 1_000;
/** The panic of the stand-in when it has less gas than it keeps back. */
const UNDERFLOW = encodeCall("Panic", ["uint256"], [0x11]);
const CALLS = "(address,bytes,uint256)[]";

export type Simulate = (
  calls: readonly SimulatedCall[],
  reads: readonly SimulatedCall[],
  overrides: StateOverrides,
) => Promise<Simulation | undefined>;

/** Whether an account with this code is controlled by one private key. */
export function isKeyAccount(code: Hex): boolean {
  return code === "0x" || code.startsWith(DELEGATION_PREFIX);
}

/**
 * Makes calls as `account`, whose key nobody need hold, and then reads the state that they leave, in one `eth_call`.
 * A simulation resolves to undefined on a node without state overrides.
 */
export function actAs(
  snapshot: Snapshot,
  { account, standIn, ownCode, gas }: { account: Address; standIn: Hex; ownCode: Hex; gas: bigint },
): Simulate {
  const simulate: Simulate = async (calls, reads, overrides) => {
    if (calls.some(({ from = account, wait }) => wait || from !== account))
      return simulateBlocks(snapshot, { account, gas }, { calls, reads, overrides });
    const state = {
      ...overrides,
      ...(!isKeyAccount(ownCode) && { [DISPLACED_CODE]: { code: ownCode } }),
      [account]: { ...overrides[account], code: standIn },
    };
    let room = LARGEST_BODY - requestBytes(calls, state);
    const fitting = reads.filter((read, index) => (room -= encodedBytes(read)) >= 0 || index === 0);
    const lists = [calls, fitting].map((list) => list.map(({ to, data, gasLimit = 0n }) => [to, data, gasLimit]));
    const data = encodeCall("standIn", [CALLS, CALLS], lists);
    const stopped = (refusal: string): Simulation => {
      const called = calls.length > 0 ? [OUT_OF_GAS] : [];
      return { called, read: [], refusal };
    };
    const result = await call(snapshot, { from: account, to: account, data, gas }, state).catch(unlessTooLarge);
    if (!result) return stopped("the node takes no request of its size");
    if (isResultTooLarge(result) && fitting.length > 1)
      return inHalves((some) => simulate(calls, some, overrides), fitting);
    if (isResultTooLarge(result) && fitting.length === 1) {
      // A view whose own result is more than the node returns counts as one that ran out of gas.
      const alone = await simulate(calls, [], overrides);
      return alone?.called.every(({ ok }) => ok) ? { ...alone, read: [OUT_OF_GAS] } : alone;
    }
    // The stand-in keeps back the gas to answer, so it is the node that has cut this short.
    if (!result.ok && result.failure === "out-of-gas") return stopped(`the node stopped it: ${result.message}`);
    if (!result.ok && result.data === UNDERFLOW) return stopped("this node gives one call too little gas");
    // A node that ignores overrides calls the account as it is, and gives no such answer.
    const decoded = result.ok && tryDecode(["(bool,bool,uint256,bytes)[]", "(bool,bool,uint256,bytes)[]"], result.data);
    if (!decoded) return undefined;
    const [called = [], read = []] = (decoded as [boolean, boolean, bigint, Hex][][]).map((list) =>
      list.map(([ok, outOfGas, gasUsed, result]) => ({ ok, outOfGas, gasUsed, data: result })),
    );
    return { called, read };
  };
  return simulate;
}

/** About the size of the request that simulates these calls. */
export function requestBytes(calls: readonly SimulatedCall[], overrides: StateOverrides): number {
  const state = JSON.stringify(overrides, (_, value: unknown) => (typeof value === "bigint" ? String(value) : value));
  return calls.reduce((bytes, one) => bytes + encodedBytes(one), REQUEST_BYTES + state.length);
}

/** In hex: an offset, three fields, a length and the padded data. */
function encodedBytes({ data }: SimulatedCall): number {
  return 64 * (5 + Math.ceil((data.length - 2) / 64));
}

function unlessTooLarge(error: unknown): undefined {
  const isRefusal =
    error instanceof RpcError && /(request|body|payload|content length|413).{0,20}too (large|big)/i.test(error.reason);
  if (isRefusal || error instanceof RequestTooLargeError) return undefined;
  throw error;
}

/**
 * The runtime code that `creation` would leave at `address`. Placed there as code and called, creation code runs the
 * constructor with the right `address(this)`. A node without overrides runs it at an address of its own choosing.
 */
export async function simulateCreation(
  snapshot: Snapshot,
  { from, origin = from, address, creation }: { from: Address; origin?: Address; address: Address; creation: Hex },
  isRuntime: (code: Hex) => boolean,
  overrides: StateOverrides = {},
  gas = usualGas(snapshot),
): Promise<CallResult> {
  const isRelayed = origin !== from;
  const placed = await call(
    snapshot,
    { from: origin, to: isRelayed ? from : address, data: "0x", gas },
    { ...overrides, [address]: { code: creation }, ...(isRelayed && { [from]: { code: relayTo(address) } }) },
  );
  if (placed.ok && isRuntime(placed.data)) return placed;
  const created = await call(snapshot, { from, data: creation, gas });
  return created.ok || placed.ok || placed.failure === "overrides-unsupported" ? created : placed;
}

/** Code that calls an address without data, and returns or reverts as that call does. */
function relayTo(address: Address): Hex {
  return `0x60008080808073${address.slice(2).toLowerCase()}5af13d6000803e3d600082602a57fd5bf3`;
}

/**
 * Code that answers every call with `MARK`. Put in place of a contract's own, it shows which calls reach that contract.
 */
export const MARK = hashText("diamond-facet-manager.mark");
export const MARKER_CODE: Hex = `0x7f${MARK.slice(2)}60005260206000f3`;
