import { encodeLeaves, type Leaf, type Value } from "../chain/abi/leaves";
import { describeValues } from "../chain/abi/values";
import { groupBy } from "../common/group";
import type { Address, Hex } from "../common/hex";
import { membersOf, type Version } from "./functions";

export interface Call {
  version: Version;
  leaves: (Leaf & { value: Value })[];
  /** Of every dynamic array among the arguments. */
  arrayLength: number;
  data: Hex;
  from: Address;
  value: bigint;
}

/** A call whose arguments `choose` gives, one leaf after another. */
export function makeCall(
  version: Version,
  { arrayLength, from, value }: Pick<Call, "arrayLength" | "from" | "value">,
  choose: (leaf: Leaf, index: number) => Value,
): Call {
  const { inputs = [], stateMutability } = version.entry;
  const { leaves, encoded } = encodeLeaves(inputs, arrayLength, choose);
  const data = version.selector + encoded.slice(2);
  return { version, leaves, arrayLength, data, from, value: stateMutability === "payable" ? value : 0n };
}

/** The same call of another version. Struct and enum members go by name, and so do parameters if the signature has changed. */
export function translate(call: Call, version: Version): Call {
  const isSameSignature = version.selector === call.version.selector;
  const withinParameter = (path: string): string => path.replace(/^\d+/, "");
  return makeCall(version, call, (target, index) => {
    const { path, name, type } = target;
    const namesake = (leaf: Leaf): boolean => name !== "" && leaf.name === name;
    const match = isSameSignature
      ? call.leaves.find((leaf) => leaf.path === path)
      : (call.leaves.find((leaf) => namesake(leaf) && withinParameter(leaf.path) === withinParameter(path)) ??
        call.leaves.find(namesake));
    const positional = call.leaves[index];
    const source = match ?? (positional?.type === type ? positional : undefined);
    if (!source) return 0n;
    const member = membersOf(version, target).indexOf(membersOf(call.version, source)[Number(source.value)] ?? "");
    return member < 0 ? source.value : BigInt(member);
  });
}

export function describeCall({ version, data, leaves }: Call): string {
  const { name, inputs = [] } = version.entry;
  const values = (describeValues(inputs, `0x${data.slice(10)}`) ?? []).map((text, index) => {
    const leaf = leaves.find(({ path }) => path === `${index}`);
    return (leaf && describeMember(version, leaf, text)) ?? text;
  });
  return `${name}(${values.join(", ").replace(/0x0{20,}(?=[\da-f]{4})/gi, "0x…")})`;
}

/** Such as `State.Open`; undefined unless the leaf is an enum with such a member. */
export function describeMember(version: Version, leaf: Leaf, number: string): string | undefined {
  const member = membersOf(version, leaf)[Number(number)];
  return member && `${leaf.enumName}.${member}`;
}

export function withLeaf(call: Call, index: number, value: Value): Call {
  return makeCall(call.version, call, (_, at) => (at === index ? value : call.leaves[at]!.value));
}

export function distinctCalls(calls: readonly Call[]): Call[] {
  return [...groupBy(calls, ({ data, from, value }) => `${data} ${from} ${value}`).values()].map(([first]) => first!);
}
