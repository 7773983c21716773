import { getAddress } from "ethers/address";
import { bytesOf, toWord, type Hex } from "../../common/hex";
import { sizeOf, type Type } from "../layout/model";
import type { FieldRange } from "../model/field-ranges";
import type { SlotField } from "./slot-map";

/** One stored value as Solidity would spell it, such as `accounts[0x…].credit`. An array's index is not known. */
export function nameEntry({ range, keys }: SlotField): string {
  const left = [...keys];
  const spell = ({ parent, name, title }: FieldRange): string => {
    if (!parent) return title;
    const holder = spell(parent);
    const index = parent.type.kind === "mapping" ? describeKey(parent.type.key, left.shift() ?? "0x") : "…";
    return `${holder}[${index}]${name && `.${name}`}`;
  };
  return spell(range);
}

/** The value of a field, which is already shifted out of its slot. */
export function describeStored({ range, size }: SlotField, value: bigint): string {
  return describeAs(range.type, value, size);
}

function describeKey(type: Type, key: Hex): string {
  const encoding = type.kind === "value" ? type.encoding : "";
  if (encoding === "bytes")
    return type.kind === "value" && type.name === "string" ? JSON.stringify(bytesOf(key).toString()) : key;
  if (key.length !== 66) return key;
  const size = Number(sizeOf(type));
  return encoding.startsWith("bytes") ? key.slice(0, 2 + 2 * size) : describeAs(type, BigInt(key), size);
}

function describeAs(type: Type, value: bigint, size: number): string {
  if (type.kind === "enum") return type.members[Number(value)] ?? String(value);
  const encoding = type.kind === "value" ? type.encoding : "uint";
  const digits = `0x${toWord(value).slice(-2 * size)}`;
  if (encoding === "address") return getAddress(digits);
  if (encoding === "bool") return String(value !== 0n);
  if (encoding.startsWith("int")) return String(BigInt.asIntN(8 * size, value));
  return /^(uint|word)/.test(encoding) ? String(value) : digits;
}
