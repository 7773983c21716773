import { ParamType } from "ethers/abi";
import type { AbiParameter } from "../common/abi";
import type { Hex } from "../common/hex";
import { tryDecode } from "./revert";

/** ABI-encoded values as a person reads them, one text for each; undefined where the data does not fit the types. */
export function describeValues(parameters: readonly AbiParameter[], data: Hex): string[] | undefined {
  const types = parameters.map((parameter) => ParamType.from(parameter));
  return tryDecode(types, data)?.map((value, index) => describeValue(value, types[index]!));
}

function describeValue(value: unknown, type: ParamType): string {
  if (!Array.isArray(value)) return type.type === "string" ? JSON.stringify(value) : String(value);
  const items = value.map((item, index) => describeValue(item, type.arrayChildren ?? type.components![index]!));
  return type.isArray() ? `[${items.join(", ")}]` : `(${items.join(", ")})`;
}
