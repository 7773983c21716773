import { ParamType } from "ethers/abi";
import { enumNameOf, typeList, type AbiEntry, type AbiParameter } from "../../common/abi";
import { bytesOf, toWord, type Hex } from "../../common/hex";
import { oncePerObject } from "../../common/once";
import { encodeValues } from "./diamond-abi";
import { encodePlain } from "./plain-abi";
import { tryDecode } from "./values";

const MOST_LEAVES = 300;
/** Of the dynamic arrays that callers make. */
const LONGEST_ARRAY = 2;

const typeOf = oncePerObject((parameter: AbiParameter) => ParamType.from(parameter, true));
const textOf = oncePerObject((parameter: AbiParameter) => typeList([parameter]));

/** One value inside a list of ABI parameters. */
export interface Leaf {
  /** The parameter's position, then struct members by name and array items by index. */
  path: string;
  /** Of the nearest parameter or member, without underscores or capitals. */
  name: string;
  type: string;
  /** As the ABI's `internalType` gives it. */
  enumName?: string;
}

/** A word as the EVM holds it or, for `bytes` and `string`, the bytes. */
export type Value = bigint | Hex;

/** Whether arguments can be made for it. The coder has no function type, and huge arguments would take too long. */
export function isCallable({ inputs = [] }: AbiEntry): boolean {
  return !/function|fixed/.test(typeList(inputs)) && countLeaves(inputs) <= MOST_LEAVES;
}

function countLeaves(parameters: readonly AbiParameter[]): number {
  const counts = parameters.map(({ type, components }) =>
    [...type.matchAll(/\[(\d*)\]/g)].reduce(
      (leaves, [, length]) => leaves * Number(length || LONGEST_ARRAY),
      components ? countLeaves(components) : 1,
    ),
  );
  return counts.reduce((sum, leaves) => sum + leaves, 0);
}

/** The leaves of encoded values, as text; undefined if the data does not fit the types. */
export function decodeLeaves(parameters: readonly AbiParameter[], data: Hex): (Leaf & { text: string })[] | undefined {
  if (/function|fixed/.test(typeList(parameters))) return undefined;
  const values = tryDecode(parameters.map(typeOf), data);
  if (!values) return undefined;
  const leaves: (Leaf & { text: string })[] = [];
  mapLeaves(parameters, values, 0, (leaf, value) => leaves.push({ ...leaf, text: String(value) }));
  return leaves;
}

export function isDynamic(type: string): boolean {
  return type === "bytes" || type === "string";
}

/** Rebuilds the shape of `given` or, without it, a shape with `arrayLength` items in each dynamic array. */
function mapLeaves(
  parameters: readonly AbiParameter[],
  given: unknown[] | undefined,
  arrayLength: number,
  map: (leaf: Leaf, value: unknown) => unknown,
): unknown[] {
  const visit = (parameter: AbiParameter, path: string, value: unknown): unknown => {
    const { type, name, components } = parameter;
    const items = value as unknown[] | undefined;
    const [, element, size] = /^(.*)\[(\d*)\]$/.exec(type) ?? [];
    if (element) {
      const length = items?.length ?? (size ? Number(size) : arrayLength);
      return Array.from({ length }, (_, at) => visit({ ...parameter, type: element }, `${path}[${at}]`, items?.[at]));
    }
    if (components) return components.map((member, at) => visit(member, `${path}.${member.name || at}`, items?.[at]));
    return map({ path, name: name.replaceAll("_", "").toLowerCase(), type, enumName: enumNameOf(parameter) }, value);
  };
  return parameters.map((parameter, at) => visit(parameter, String(at), given?.[at]));
}

function abiValueOf(type: string, value: Value): unknown {
  if (isDynamic(type)) {
    const bytes = typeof value === "string" ? value : "0x";
    return type === "string" ? bytesOf(bytes).toString("utf8") : bytes;
  }
  const word = typeof value === "bigint" ? value : BigInt(value.slice(0, 66).padEnd(66, "0"));
  const [, family, size] = /^([a-z]+)(\d*)$/.exec(type)!;
  if (family === "bytes") return toWord(word).slice(0, 2 + 2 * Number(size));
  if (family === "address") return `0x${toWord(word).slice(-40)}`;
  if (family === "bool") return word !== 0n;
  return family === "int" ? BigInt.asIntN(Number(size), word) : BigInt.asUintN(Number(size), word);
}

/** Encodes the values that `choose` gives, one leaf after another. A value that does not fit its type is cut down. */
export function encodeLeaves(
  parameters: readonly AbiParameter[],
  arrayLength: number,
  choose: (leaf: Leaf, index: number) => Value,
): { leaves: (Leaf & { value: Value })[]; encoded: Hex } {
  const leaves: (Leaf & { value: Value })[] = [];
  const values = mapLeaves(parameters, undefined, arrayLength, (leaf) => {
    const chosen = choose(leaf, leaves.length);
    const value = abiValueOf(leaf.type, chosen);
    leaves.push({ ...leaf, value: typeof value === "bigint" ? value : chosen });
    return value;
  });
  return {
    leaves,
    encoded: encodePlain(parameters.map(textOf), values) ?? encodeValues(parameters.map(typeOf), values),
  };
}

/** Encoded values as text, by their fields' names. A lone value or struct has no name of its own unless it `isNamed`. */
export function valuesByName(
  parameters: readonly AbiParameter[],
  data: Hex,
  isNamed = parameters.length > 1,
): Map<string, string> | undefined {
  const nameOf = (index: string): string => (isNamed ? parameters[Number(index)]!.name || `#${index}` : "");
  const values = decodeLeaves(parameters, data)?.map(({ path, type, text }) => {
    return [path.replace(/^\d+/, nameOf).replace(/^\./, ""), type === "string" ? JSON.stringify(text) : text] as const;
  });
  return values && new Map(values);
}
