import { getAddress } from "ethers/address";
import { bytesOf, hashText, type Address, type Hex } from "../common/hex";
import { call } from "./call";
import { encodeCall } from "./diamond-abi";
import { gasCap, readCode } from "./snapshot";
import type { CallResult, Snapshot, StateOverrides } from "./types";
import { tryDecode } from "./values";

/** As in contracts/StandIn.sol. */
const DISPLACED_CODE = getAddress(`0x${"d1a0d0001".padStart(40, "0")}`);
const DELEGATION_PREFIX = "0xef0100"; // EIP-7702
const CALLS = "(address,bytes,uint256)[]";

export interface SimulatedCall {
  to: Address;
  data: Hex;
  /** For a read: the most gas that it gets, so that it cannot starve the reads after it. */
  gasLimit?: bigint;
}

export interface Outcome {
  ok: boolean;
  outOfGas: boolean;
  gasUsed: bigint;
  data: Hex;
}

export interface Simulation {
  /** Ends with the first call that failed. */
  called: Outcome[];
  /** Shorter than the reads when a call failed or gas ran short. */
  read: Outcome[];
}

export type Simulate = (
  calls: readonly SimulatedCall[],
  reads: readonly SimulatedCall[],
  overrides: StateOverrides,
) => Promise<Simulation | undefined>;

/** What a transaction pays before any code runs. */
export function intrinsicGas(data: Hex): bigint {
  return BigInt(bytesOf(data).reduce((gas, byte) => gas + (byte === 0 ? 4 : 16), 21_000));
}

/** Whether an account with this code is controlled by one private key. */
export function isKeyAccount(code: Hex): boolean {
  return code === "0x" || code.startsWith(DELEGATION_PREFIX);
}

/**
 * Makes calls as `account`, whose key nobody need hold, and then reads the state that they leave, in one `eth_call`.
 * A simulation resolves to undefined on a node without state overrides.
 */
export async function actAs(snapshot: Snapshot, account: Address, standIn: Hex, ownCode?: Hex): Promise<Simulate> {
  const displaced = ownCode ?? (await readCode(snapshot, account));
  return async (calls, reads, overrides) => {
    const lists = [calls, reads].map((list) => list.map(({ to, data, gasLimit = 0n }) => [to, data, gasLimit]));
    const data = encodeCall("standIn", [CALLS, CALLS], lists);
    const result = await call(
      snapshot,
      { from: account, to: account, data, gas: gasCap(snapshot) },
      {
        ...overrides,
        ...(!isKeyAccount(displaced) && { [DISPLACED_CODE]: { code: displaced } }),
        [account]: { ...overrides[account], code: standIn },
      },
    );
    if (!result.ok && result.failure === "out-of-gas") {
      return { called: calls.length > 0 ? [{ ok: false, outOfGas: true, gasUsed: 0n, data: "0x" }] : [], read: [] };
    }
    // A node that ignores overrides calls the account as it is, and gives no such answer.
    const decoded = result.ok && tryDecode(["(bool,bool,uint256,bytes)[]", "(bool,bool,uint256,bytes)[]"], result.data);
    if (!decoded) return undefined;
    const [called = [], read = []] = (decoded as [boolean, boolean, bigint, Hex][][]).map((list) =>
      list.map(([ok, outOfGas, gasUsed, result]) => ({ ok, outOfGas, gasUsed, data: result })),
    );
    return { called, read };
  };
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
): Promise<CallResult> {
  const gas = gasCap(snapshot);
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
