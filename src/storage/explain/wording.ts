import { createFinding, type Finding, type LayoutTable, type Severity } from "../../common/findings";
import { withoutUndefined } from "../../common/objects";
import { withFile } from "../../common/places";
import { listOf, quoted } from "../../common/words";
import type { Clash, Level } from "../compare/compare";
import { lastName, nameOf, WORD } from "../layout/model";
import { ascending } from "../layout/stored";
import { ownerOf, type FieldRange, type Member } from "../model/field-ranges";
import type { Layout } from "../model/layouts";

const MOST_ROWS = 8;

export const BEFORE_AND_AFTER: [string, string] = ["live", "after this cut"];

export const ALREADY_LIVE = " The live diamond has this problem already.";

/** A field that is appended starts empty, so advice to append one has to say how it gets its data. */
export function keepAndMigrate(name: string): string {
  return `Keep ${name} as it was. A new field at the end starts empty, so migrate the existing data to it in an init step, or read ${name} as a fallback.`;
}

export function named(range: FieldRange): string {
  return quoted(range.title);
}

export function usersOf(range: FieldRange): string {
  return listOf(range.facets, 3);
}

/** A root by the struct that people know it as: `AppStorage` rather than the contract that declares `s`. */
export function titleOf({ root, type, ranges }: Layout): string {
  const only = type.kind === "struct" && type.fields.length === 1 ? type.fields[0]! : undefined;
  const isHandle = root.kind === "variables" && only && ranges[0]?.path[0]?.field !== only;
  return isHandle ? nameOf(only.type) : root.name;
}

export function slotOf({ root }: Layout): string {
  const slot = /^(\d+|0x[\da-f]+)$/i.test(root.expression) ? `slot ${root.expression}` : root.expression;
  return root.space === "transient" ? `transient ${slot}` : slot;
}

/** Such as `in Vault, at keccak256("example.vault")`. */
export function whereIs(range: FieldRange, member = range.path[0] ?? range.member): string {
  const place = `at ${slotOf(range.layout)}`;
  if (!member) return place;
  const owner = ownerOf(member);
  const holder = range.parent && range.name !== "" ? ` (held in ${named(range.parent)})` : "";
  return `in ${owner}${holder}, ${place}`;
}

/** What an `allow` entry may call a member, the usual spelling first. */
export function placesOf(range: FieldRange, member = range.member): string[] {
  if (!member) return rootPlaces(range.layout);
  const owner = ownerOf(member);
  return [lastName(owner), owner, withFile(siteOf(range, member).file, owner)].map(
    (name) => `${name}.${member.field.name}`,
  );
}

export function rootPlaces(layout: Layout): string[] {
  const { name, label, file } = layout.root;
  const title = titleOf(layout);
  const declaredIn = layout.type.kind === "struct" && title === name ? (layout.type.file ?? file) : file;
  return [
    layout.raw ? name : lastName(title),
    title,
    name,
    ...(label ? [label, lastName(label)] : []),
    withFile(declaredIn, title),
  ];
}

export function siteOf(range: FieldRange, member: Member | undefined = range.member): Pick<Finding, "file" | "line"> {
  const { file, line } = range.layout.root;
  return member ? { file: member.field.file ?? member.struct.file, line: member.field.line } : { file, line };
}

export function finding(
  places: string[],
  { rule, ...rest }: Omit<Finding, "at" | "aliases" | "severity"> & { severity?: Severity },
): Finding {
  const [at, ...aliases] = new Set(places);
  return withoutUndefined(createFinding(rule, at!, { aliases: aliases.length > 0 ? aliases : undefined, ...rest }));
}

export function declaration(range: FieldRange): string {
  return `${nameOf(range.type)} ${range.name || (range.parent ? "" : range.title)}`.trim();
}

/** A position as slots from `origin`, with the byte within the slot if it is not the first. */
function positionOf(start: bigint, origin: bigint): string {
  const [slot, offset] = [(start - origin) / WORD, (start - origin) % WORD];
  return `+${slot}${offset ? `:${offset}` : ""}`;
}

/** Both sides of a level around some clashes, with a note at each range that would go wrong. */
export function tableOf(
  level: Level,
  clashes: Clash[],
  sides: [string, string],
  noteOf: (clash: Clash) => string,
): LayoutTable {
  const { old, next } = clashes[0]!;
  const origin = old.parent ? 0n : old.layout.start < next.layout.start ? old.layout.start : next.layout.start;
  const byStart = (ranges: FieldRange[]): Map<bigint, FieldRange> =>
    new Map(ranges.map((range) => [range.start, range]));
  const [left, right] = [byStart(level.old), byStart(level.next)];
  const starts = [...new Set([...left.keys(), ...right.keys()])].sort(ascending);
  // What a field would find at its position says more than that it moved.
  const notes = new Map<bigint, string>();
  for (const clash of [...clashes.filter(({ kind }) => kind !== "moved"), ...clashes]) {
    if (!notes.has(clash.next.start)) notes.set(clash.next.start, noteOf(clash));
  }
  const involved = new Set(clashes.flatMap((clash) => [clash.old.start, clash.next.start]));
  const first = Math.max(0, starts.findIndex((start) => involved.has(start)) - 1);
  const last = starts.findLastIndex((start) => involved.has(start));
  const rows = starts.slice(first, Math.min(last + 1, first + MOST_ROWS)).map((start) => {
    const [a = "", b = ""] = [left.get(start), right.get(start)].map((range) => range && declaration(range));
    return withoutUndefined({ slot: positionOf(start, origin), left: a, right: b, note: notes.get(start) });
  });
  return { sides, rows: last + 1 > first + MOST_ROWS ? [...rows, { slot: "…", left: "", right: "" }] : rows };
}

/** What the range after the cut would find. */
export function misreading({ kind, old, next }: Clash): string {
  if (kind === "moved") return "would read zero";
  if (kind === "stride") return "elements after the first would shift";
  if (kind === "shorter") return "would lose its end";
  if (old.title === next.title) return "would misread its value";
  return `would read ${old.title}'s value`;
}
