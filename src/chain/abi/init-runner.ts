import type { InterfaceUpdate } from "../../common/erc2535";
import { hashHex, hexOf, toWord, type Address, type Hex } from "../../common/hex";
import { decodeCall } from "./calldata";
import { encodeCall } from "./diamond-abi";

/** ERC-7201's slot for `diamond-facet-manager.init`, where contracts/InitRunner.sol keeps the ids that have run. */
const INIT_STEPS_SLOT = toWord(
  BigInt(hashHex(toWord(BigInt(hashHex(utf8("diamond-facet-manager.init"))) - 1n))) & ~0xffn,
);

export interface InitCall {
  id: string;
  target: Address;
  data: Hex;
}

/** The slot of a diamond that is non-zero once the init step has run. */
export function initStepSlot(id: string): Hex {
  return hashHex(utf8(id) + INIT_STEPS_SLOT.slice(2));
}

function utf8(text: string): Hex {
  return hexOf(Buffer.from(text, "utf8"));
}

export const STEPS_TYPE = "(string,address,bytes)[]";
const DECLARE_TYPES = ["bytes4[]", "bytes4[]", STEPS_TYPE];
const RETURN_TYPES = [STEPS_TYPE, "bytes32"];
type StepTuples = [string, Address, Hex][];

export function stepTuples(steps: readonly InitCall[]): StepTuples {
  return steps.map(({ id, target, data }) => [id, target, data]);
}

/** A call of contracts/InitRunner.sol or, with a word that it `returns`, of contracts/ReturningInitRunner.sol. */
export function encodeInitSteps(steps: readonly InitCall[], interfaces?: InterfaceUpdate, returns?: Hex): Hex {
  if (returns !== undefined) return encodeCall("runStepsAndReturn", RETURN_TYPES, [stepTuples(steps), returns]);
  return interfaces
    ? encodeCall("declareAndRunSteps", DECLARE_TYPES, [interfaces.supported, interfaces.unsupported, stepTuples(steps)])
    : encodeCall("runSteps", [STEPS_TYPE], [stepTuples(steps)]);
}

/** `steps` is undefined if the data is not a call of contracts/InitRunner.sol. */
export function decodeInitSteps(data: Hex, decode = decodeCall): { steps?: InitCall[]; interfaces?: InterfaceUpdate } {
  const declaring = decode<[Hex[], Hex[], StepTuples]>(data, "declareAndRunSteps", DECLARE_TYPES);
  const tuples =
    declaring?.[2] ??
    decode<[StepTuples]>(data, "runSteps", [STEPS_TYPE])?.[0] ??
    decode<[StepTuples, Hex]>(data, "runStepsAndReturn", RETURN_TYPES)?.[0];
  return {
    steps: tuples?.map(([id, target, call]) => ({ id, target, data: call })),
    interfaces: declaring && { supported: declaring[0], unsupported: declaring[1] },
  };
}
