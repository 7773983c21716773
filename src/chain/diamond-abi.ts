import { AbiCoder, type ParamType } from "ethers/abi";
import { hashHex, selectorOf, toWord, ZERO_ADDRESS, type Address, type Hex } from "../common/hex";
import { call } from "./call";
import { tryDecode } from "./revert";
import type { FacetCut, Snapshot } from "./types";

const ACTIONS = ["add", "replace", "remove"] as const;
export const CUT_TYPES = ["(address,uint8,bytes4[])[]", "address", "bytes"];
const STEPS_TYPE = "(string,address,bytes)[]";
const DECLARE_TYPES = ["bytes4[]", "bytes4[]", STEPS_TYPE];
/** ERC-7201's slot for `diamond-facet-manager.init`, where contracts/InitRunner.sol keeps the ids that have run. */
const INIT_STEPS_SLOT = toWord(
  BigInt(hashHex(toWord(BigInt(hashHex(utf8("diamond-facet-manager.init"))) - 1n))) & ~0xffn,
);

export interface InitCall {
  id: string;
  target: Address;
  data: Hex;
}

export function encodeValues(types: readonly (string | ParamType)[], values: readonly unknown[]): Hex {
  return AbiCoder.defaultAbiCoder().encode(types, values);
}

export function encodeCall(name: string, types: readonly string[] = [], values: readonly unknown[] = []): Hex {
  return selectorOf(`${name}(${types.join(",")})`) + encodeValues(types, values).slice(2);
}

export function encodeDiamondCut(cuts: readonly FacetCut[], init: Address = ZERO_ADDRESS, calldata: Hex = "0x"): Hex {
  return encodeCall("diamondCut", CUT_TYPES, [asTuples(cuts), init, calldata]);
}

/** The arguments of the reference diamond's constructor. */
export function encodeDiamondArguments(owner: Address, cuts: readonly FacetCut[]): Hex {
  return encodeValues(["address", CUT_TYPES[0]!, "(address,bytes)[]"], [owner, asTuples(cuts), []]);
}

/** A call of contracts/InitRunner.sol. */
export function encodeInitSteps(
  steps: readonly InitCall[],
  interfaces?: { supported: Hex[]; unsupported: Hex[] },
): Hex {
  const tuples = steps.map(({ id, target, data }) => [id, target, data]);
  return interfaces
    ? encodeCall("declareAndRunSteps", DECLARE_TYPES, [interfaces.supported, interfaces.unsupported, tuples])
    : encodeCall("runSteps", [STEPS_TYPE], [tuples]);
}

/** The slot of a diamond that is non-zero once the init step has run. */
export function initStepSlot(id: string): Hex {
  return hashHex(utf8(id) + INIT_STEPS_SLOT.slice(2));
}

/** The first value that a view returns; undefined if it is missing, reverts or returns something else. */
export async function readView<T>(snapshot: Snapshot, to: Address, data: Hex, type: string): Promise<T | undefined> {
  const result = await call(snapshot, { to, data });
  return result.ok ? (tryDecode([type], result.data)?.[0] as T | undefined) : undefined;
}

function asTuples(cuts: readonly FacetCut[]): unknown[] {
  return cuts.map(({ address, action, selectors }) => [address, ACTIONS.indexOf(action), selectors]);
}

function utf8(text: string): Hex {
  return `0x${Buffer.from(text, "utf8").toString("hex")}`;
}
