import { isDynamic, type Leaf, type Value } from "../chain/abi/leaves";
import { typeList } from "../common/abi";
import { byteLength, hexOf, type Hex } from "../common/hex";
import { nearestPicks } from "../common/picks";
import { distinctCalls, makeCall, translate, withLeaf, type Call } from "./calls";
import { membersOf, type Version } from "./functions";
import { accountOf, CALLER, DAY, ETHER, noiseOf, NOW } from "./evm/state";

/**
 * Ways to choose arguments. `small` and `large` give every leaf another value, so that swapped, shifted or rescaled
 * data shows. `own` and `zero` are for functions that refuse those. `init` takes the arguments of the cut's init steps,
 * which may list the keys that they migrate.
 */
export type Sample = "small" | "large" | "own" | "zero" | "init";

const MOST_GUESSES = 10;
const MOST_MEMBERS = 8;
const USUAL_AMOUNTS = [30n * DAY, 100n, ETHER / 2n, NOW + 30n * DAY, 5_000n];
const TIME_LIMIT = /deadline|expir|until|before|endtime|endsat|maturity/;

export function sampleCall(version: Version, sample: Sample, fromInit: Call["leaves"] = []): Call {
  const counts = new Map<string, number>();
  const isMinimal = sample === "own" || sample === "zero";
  const shape = {
    arrayLength: isMinimal ? 1 : 2,
    from: CALLER,
    value: isMinimal ? 0n : sample === "large" ? ETHER : 7n,
  };
  return makeCall(version, shape, (leaf) => {
    const family = familyOf(leaf);
    const index = counts.get(family) ?? 0;
    counts.set(family, index + 1);
    const listed = sample === "init" ? fromInit.filter((other) => familyOf(other) === family) : [];
    return listed[index]?.value ?? sampleValue(leaf, sample, BigInt(index));
  });
}

/** The address that a `small` sample has as its `index`th. */
export function sampleAccount(index: bigint): bigint {
  return 0xa11ce0n + index;
}

/** `call` once for each enum member that has another number in `next`. */
export function renumberedCalls(call: Call, next: Version): Call[] {
  const calls = call.leaves.flatMap((leaf, index) =>
    membersOf(call.version, leaf).map((_, member) => withLeaf(call, index, BigInt(member))),
  );
  const values = ({ leaves }: Call): string => leaves.flatMap(({ enumName, value }) => (enumName ? value : [])).join();
  return calls.filter((one) => values(translate(one, next)) !== values(one)).slice(-MOST_MEMBERS);
}

/** `call` with one amount replaced, for each value that often lies within a function's limits. */
export function otherAmounts(call: Call): Call[] {
  const amounts = call.leaves.flatMap((leaf, index) => (familyOf(leaf) === "int" ? index : [])).slice(0, 3);
  return USUAL_AMOUNTS.flatMap((amount) => amounts.map((index) => withLeaf(call, index, amount)));
}

/** `call` once for each of its small amounts, with a large one instead. */
export function magnifiedCalls(call: Call): Call[] {
  return call.leaves
    .flatMap((leaf, index) =>
      familyOf(leaf) === "int" && BigInt(leaf.value) < 100n
        ? withLeaf(call, index, sampleValue(leaf, "large", 0n))
        : [],
    )
    .slice(-3);
}

export function sampleValue({ type, name, enumName }: Leaf, sample: Sample, index: bigint): Value {
  const bits = Number(/\d+/.exec(type)?.[0] ?? 256);
  const text = (length: number): Hex => hexOf(Buffer.from(`sample${index}`.padEnd(length, ".")));
  if (type === "address")
    return index === 0n && sample !== "small" && sample !== "zero" ? BigInt(CALLER) : sampleAccount(index);
  if (sample === "zero") return 0n;
  if (isDynamic(type)) return text(sample === "large" ? 40 : 7);
  if (type.startsWith("bytes")) return (noiseOf(index) >> BigInt(256 - 8 * bits)) << BigInt(256 - 8 * bits);
  if (type === "bool") return sample === "large" ? 1n - (index % 2n) : 1n;
  if (enumName) return sample === "large" ? 2n : 1n;
  if (bits >= 32 && TIME_LIMIT.test(name)) return NOW + (400n + index) * DAY;
  if (sample === "own") return 1n;
  if (sample !== "large" || bits === 8) return (sample === "large" ? 11n : 3n) + 2n * index;
  const magnitude = bits >= 96 ? 1234n * ETHER : bits >= 32 ? NOW + DAY / 2n : 1234n;
  const value = magnitude + (magnitude / 100_000n + 101n) * index + 57n;
  return type.startsWith("int") ? BigInt.asUintN(256, -value) : value;
}

/** Calls of `reader` that may meet what `writer` stored, the likeliest first. `keys` are those of the written slots. */
export function guessCalls(reader: Version, writer: Call, keys: readonly Hex[]): Call[] {
  const shape = { ...writer, arrayLength: 1 };
  const { leaves } = makeCall(reader, shape, (leaf) => sampleValue(leaf, "small", 0n));
  const namesakeOf = (leaf: Leaf): Value | undefined =>
    writer.leaves.find((other) => leaf.name !== "" && other.name === leaf.name && familyOf(other) === familyOf(leaf))
      ?.value;
  const named = leaves.map(namesakeOf);
  const choices = leaves.map((leaf, index) => {
    const isAlike = (other: Leaf): boolean => familyOf(other) === familyOf(leaf);
    const open = leaves.filter((other, at) => isAlike(other) && named[at] === undefined);
    const given = writer.leaves.filter(isAlike).map(({ value }) => value);
    const unnamed = given.filter((value) => !named.includes(value));
    // A getter that takes one more address than its setter, as `allowance` does, usually takes the caller first.
    const caller = leaf.type === "address" ? [BigInt(writer.from)] : [];
    const inOrder = open.length > unnamed.length ? [...caller, ...unnamed] : [...unnamed, ...caller];
    const fitting = keys.flatMap((key) => (isDynamic(leaf.type) ? key : byteLength(key) === 32 ? BigInt(key) : []));
    const first = named[index] ?? inOrder[open.indexOf(leaf)];
    return [...new Set([first ?? [], fitting, inOrder, given, 0n, leaf.value].flat())];
  });
  const calls = nearestPicks(choices, MOST_GUESSES).map((pick) => makeCall(reader, shape, (_, index) => pick[index]!));
  const takesSameArguments = typeList(reader.entry.inputs ?? []) === typeList(writer.version.entry.inputs ?? []);
  const hasArrays = takesSameArguments && writer.leaves.length > leaves.length;
  const same = hasArrays ? [makeCall(reader, writer, (_, index) => writer.leaves[index]!.value)] : [];
  // What was granted to an account may be read as that of the caller.
  const grantees = writer.leaves.filter(({ type }) => type === "address").slice(0, 2);
  const asGrantees = grantees.map(({ value }) => ({ ...calls[0]!, from: accountOf(BigInt(value).toString(16)) }));
  return distinctCalls([...same, ...calls, ...asGrantees]);
}

export function familyOf({ type, enumName }: Leaf): string {
  return enumName ? "enum" : type.replace(/^u?int\d+$/, "int");
}
