import { inputError } from "../../common/errors";
import { hashHex, toWord, type Hex } from "../../common/hex";
import type { Entry, Hazard, Participant, StoredRoot } from "../types";

export function assertReadable(format: number, what: string): void {
  if (format === 1) return;
  throw inputError(`${what} has format ${format}, which this release cannot read.`, "Update diamond-facet-manager.");
}

/** The entries of a participant that run on the diamond's storage, by name. */
export function entriesOf({ name, role, analysis, selectors }: Participant): [string, Entry][] {
  assertReadable(analysis.format, `The storage analysis of ${name}`);
  const names = role === "core" ? [...selectors, "deployment", "fallback"] : selectors;
  return names.flatMap((key): [string, Entry][] => {
    // A selector that the contract does not have runs its fallback.
    const entry = analysis.entries[key] ?? analysis.entries.fallback;
    return entry ? [[key, entry]] : [];
  });
}

export function hazardsOf({ analysis }: Participant, entries: (Entry | undefined)[]): Hazard[] {
  return [...new Set(entries.flatMap((entry) => entry?.hazards ?? []))].map((index) => analysis.hazards[index]!);
}

export function dependsOnArguments(root: StoredRoot): boolean {
  return root.slot.includes("argument(");
}

/** A root whose slot comes from an immutable, for the constructor arguments that this participant has. */
export function withArguments(root: StoredRoot, { name, constructorArgs }: Participant): StoredRoot {
  if (!dependsOnArguments(root)) return root;
  if (!constructorArgs || constructorArgs === "0x") return { ...root, slot: `${root.slot} of ${name}` };
  const bytesAt = (start: number, length: number): Hex =>
    `0x${constructorArgs.slice(2 + start * 2, 2 + (start + length) * 2)}`;
  const numberAt = (start: number): number => Number(bytesAt(start, 32));
  let slot = root.slot
    .replace(/argument\((\d+)\*\)/g, (_, head: string) => bytesAt(numberAt(+head) + 32, numberAt(numberAt(+head))))
    .replace(/argument\((\d+)\)(?:\[(\d+):(\d+)\])?/g, (_, head: string, from = "0", to = "32") =>
      bytesAt(+head + Number(from), Number(to) - Number(from)),
    )
    .toLowerCase();
  for (let previous = ""; slot !== previous;) {
    previous = slot;
    slot = slot.replace(/keccak256\(((?:0x(?:[\da-f]{2})*,?)+)\)/, (_, bytes: string) =>
      hashHex(`0x${bytes.replace(/0x|,/g, "")}`),
    );
  }
  if (!/^0x[\da-f]+$/.test(slot)) return { ...root, slot };
  const { shift = "0", ...rest } = root;
  return { ...rest, slot: toWord(BigInt(slot) + BigInt(shift)) };
}
