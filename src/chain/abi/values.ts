import { AbiCoder, ParamType } from "ethers/abi";
import type { AbiParameter } from "../../common/abi";
import { bytesOf, type Hex } from "../../common/hex";
import { decodePlain } from "./plain-abi";

/** ABI-encoded values as a person reads them, one string each; undefined if the data does not fit the types. */
export function describeValues(
  parameters: readonly AbiParameter[],
  data: Hex,
  describeBytes: (bytes: Hex) => string = String,
): string[] | undefined {
  const describe = (value: unknown, type: ParamType): string => {
    if (type.type === "string") return JSON.stringify(value);
    if (!Array.isArray(value)) return type.type === "bytes" ? describeBytes(value as Hex) : String(value);
    const items = value.map((item, index) => describe(item, type.arrayChildren ?? type.components![index]!));
    return type.isArray() ? `[${items.join(", ")}]` : `(${items.join(", ")})`;
  };
  const types = parameters.map((parameter) => ParamType.from(parameter, true));
  return tryDecode(types, data)?.map((value, index) => describe(value, types[index]!));
}

/** The decoded values as plain arrays, or undefined where the data does not fit the types. */
export function tryDecode(types: readonly (string | ParamType)[], data: Hex): unknown[] | undefined {
  const quickly = areTexts(types) ? decodePlain(types, data) : undefined;
  if (quickly) return quickly;
  const plain = (value: unknown): unknown => (Array.isArray(value) ? Array.from(value, plain) : value);
  try {
    // ethers reports a bad value only when it is read, so every value is read here.
    return plain(AbiCoder.defaultAbiCoder().decode(types, bytesOf(data))) as unknown[];
  } catch {
    return undefined;
  }
}

export function areTexts(types: readonly (string | ParamType)[]): types is readonly string[] {
  return types.every((type) => typeof type === "string");
}
