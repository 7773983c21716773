import { decodeLeaves } from "../chain/abi/leaves";
import { describeValues } from "../chain/abi/values";
import { isView } from "../common/abi";
import { groupBy } from "../common/group";
import type { Hex } from "../common/hex";
import { max, min } from "../common/units";
import { quoted } from "../common/words";
import { STANDARDS } from "../rules/standards";
import { describeMember, type Call } from "./calls";
import { wordsOf } from "./evm/stubs";
import type { Run } from "./evm/transaction";
import { membersOf } from "./functions";

/** One part in this many. */
const ROUNDING = 10_000n;

/** What a caller sees of a run, value by value, so that a change of logic in one value hides no fault in another. */
export type Observation = ReadonlyMap<string, string>;

export function observe({ version }: Call, { ok, returned, calls }: Run): Observation {
  const { entry } = version;
  const seen = new Map([["status", ok ? "succeeds" : "reverts"]]);
  if (!ok) return seen;
  const leaves = decodeLeaves(entry.outputs ?? [], returned);
  if (!leaves) seen.set("raw", returned);
  for (const leaf of leaves ?? []) seen.set(leaf.path, membersOf(version, leaf)[Number(leaf.text)] ?? leaf.text);
  if (isView(entry)) return seen;
  // A function that pays out what is stored may return nothing.
  for (const [selector, sent] of groupBy(calls, ({ data }) => data.slice(0, 10))) {
    sent.forEach(({ data, value }, index) => seen.set(`call ${selector} ${index}`, `${data} ${value}`));
  }
  return seen;
}

/** The values that both have, and that differ. A revert on one side differs in `status` alone. */
export function differences(a: Observation, b: Observation): string[] {
  return [...a.keys()].filter((key) => b.has(key) && a.get(key) !== b.get(key));
}

/** The first value on which the old and the new code agree, each on its own data, and the new code on old data does not. */
export function misreadValue(old: Observation, next: Observation, mixed: Observation): string | undefined {
  if (old.get("status") !== next.get("status")) return undefined;
  return [...old.keys()].find((key) => isOddOneOut(mixed.get(key), old.get(key)!, next.get(key)));
}

/** Amounts agree if they differ by no more than rounding does, and by far less than `odd` differs from them. */
function isOddOneOut(odd: string | undefined, a: string, b: string | undefined): boolean {
  if (odd === a || odd === b) return false;
  if (a === b) return true;
  if (![odd, a, b].every((value) => /^\d+$/.test(value ?? ""))) return false;
  const distance = (x: string, y: string): bigint => max(BigInt(x) - BigInt(y), BigInt(y) - BigInt(x));
  return distance(a, b!) * ROUNDING <= min(BigInt(a), distance(odd!, a));
}

export function isZero(value: string | undefined): boolean {
  return /^(0|0x0*|false|)$/.test(value ?? "");
}

/** What a run did about one value of its observation, as the end of a sentence. */
export function describeResult({ version }: Call, { ok, returned, calls }: Run, key: string): string {
  if (!ok) return "reverts";
  const { entry } = version;
  const leaf = decodeLeaves(entry.outputs ?? [], returned)?.find(({ path }) => path === key);
  const member = leaf && describeMember(version, leaf, leaf.text);
  if (member) return `returns ${member}`;
  if (key.startsWith("call ")) {
    const [, selector, index] = key.split(" ");
    const sent = calls.filter(({ data }) => data.slice(0, 10) === selector)[Number(index)];
    if (!sent) return "makes no such call";
    return sent.data === "0x" ? `sends ${sent.value} wei` : `calls ${describeSent(sent.data)}`;
  }
  const values = entry.outputs?.length ? describeValues(entry.outputs, returned) : undefined;
  return values ? `returns ${clippedValues(values)}` : "succeeds";
}

function clippedValues(values: string[]): string {
  const text = values.length > 1 ? `(${values.join(", ")})` : values[0]!;
  return text.length > 160 ? `${text.slice(0, 160)}…` : text;
}

function describeSent(data: Hex): string {
  const selector = data.slice(0, 10);
  const signature = STANDARDS.find(({ functions }) => selector in functions)?.functions[selector];
  const [name = selector, ...types] = signature?.split(/[(,)]/) ?? [];
  const words = wordsOf(data).slice(0, 4);
  const values = words.map((word, index) => (types[index] === "address" ? `0x…${word.toString(16).slice(-6)}` : word));
  return `${quoted(`${name}(${values.join(", ")})`)} on another contract`;
}
