import type { Finding } from "../../common/findings";
import { count, listOf, quoted } from "../../common/words";
import { isLoose } from "../compare/agreement";
import type { Clash, Level } from "../compare/compare";
import { contentOf, nameOf, slotsOf } from "../layout/model";
import { ownerOf, type FieldRange } from "../model/field-ranges";
import type { Layout } from "../model/layouts";
import {
  ALREADY_LIVE,
  BEFORE_AND_AFTER,
  finding,
  misreading,
  named,
  placesOf,
  rootPlaces,
  siteOf,
  slotOf,
  tableOf,
  titleOf,
  usersOf,
  whereIs,
} from "./wording";

/** New data lands on data that other code has stored, or that was retired. */
export function explainReuse(level: Level, clashes: Clash[], retired: boolean): Finding {
  const { old, next } = clashes[0]!;
  const stride = strideDisagreement(clashes[0]!);
  const data = retired
    ? `the retired ${fullName(old)}, whose data is still there`
    : `${fullName(old)}, which ${usersOf(old)} keeps there`;
  const sameStruct = old.layout.root.name === next.layout.root.name;
  return finding([...placesOf(next), ...placesOf(old)], {
    rule: "storage-collision",
    message: `${withUsers(next)} lands on ${data}, at ${slotOf(next.layout)}.${stride}`,
    hint:
      retired && sameStruct
        ? `Keep that position filled with a deprecated field, and add ${named(next)} at the end.`
        : hintFor(level, clashes[0]!),
    table: tableOf(level, clashes, [retired ? "stored earlier" : BEFORE_AND_AFTER[0], BEFORE_AND_AFTER[1]], misreading),
    ...siteOf(next),
  });
}

/** Two facets of the same diamond see one position differently. */
export function explainDisagreement(level: Level, clashes: Clash[], settled: boolean): Finding {
  const clash = clashes.find(({ kind }) => kind !== "moved") ?? clashes[0]!;
  const { old, next } = clash;
  const sides: [string, string] =
    usersOf(old) === usersOf(next) ? [titleOf(old.layout), titleOf(next.layout)] : [old.facets[0]!, next.facets[0]!];
  const note = (each: Clash): string => (each.kind === "moved" ? "lies elsewhere" : `on ${each.old.title}`);
  return finding([...placesOf(next), ...placesOf(old)], {
    rule: "storage-collision",
    severity: settled ? "warning" : "error",
    message: disagreement(clash) + strideDisagreement(clash) + (settled ? ALREADY_LIVE : ""),
    hint: hintFor(level, clash),
    table: tableOf(level, clashes, sides, note),
    ...siteOf(next),
  });
}

export function explainSharedSlot(old: Layout, next: Layout, settled: boolean): Finding {
  const [first, second] = [old, next].map(({ root }) => quoted(root.label!));
  return finding([...rootPlaces(next), ...rootPlaces(old)], {
    rule: "storage-collision",
    severity: settled ? "warning" : "error",
    message: `${first} and ${second} are the same slot, ${slotOf(next)}, so both refer to the same ${titleOf(next)}.${settled ? ALREADY_LIVE : ""}`,
    hint: "Give each constant a slot of its own, or use one constant if they are meant to be the same data.",
    file: next.root.file,
    line: next.root.line,
  });
}

export function explainSecondOwner(old: Layout, next: Layout): Finding {
  const [first, second] = [old, next].map(({ root }) => root.name + (root.label ? ` (at ${quoted(root.label)})` : ""));
  const places = rootPlaces(next);
  return finding([...places, ...rootPlaces(old)], {
    rule: "storage-collision",
    severity: "error",
    message: `${second} has the same slot as ${first}, ${slotOf(next)}, and ${listOf([...next.facets.keys()], 3)} would write the same fields as ${listOf([...old.facets.keys()], 3)}.`,
    hint: `Give the copy a slot of its own. If both are meant to be the same data, use one library, or allow \`storage-collision\` at \`${places[0]}\`.`,
    file: next.root.file,
    line: next.root.line,
  });
}

function disagreement({ kind, old, next }: Clash): string {
  const both = `${usersOf(next)} and ${usersOf(old)}`;
  if (kind === "moved") return `${both} look for ${named(next)} at different positions ${whereIs(next)}.`;
  if (old.title === next.title && kind !== "name") {
    const types = [next, old].map(({ type }) => quoted(nameOf(type)));
    const how =
      types[0] === types[1] ? `have different versions of ${types[0]} for` : `see ${types[0]} and ${types[1]} in`;
    return `${both} ${how} ${named(next)} ${whereIs(next)}.`;
  }
  return `${withUsers(next)} lands on ${withUsers(old)}, at ${slotOf(next.layout)}.`;
}

function strideDisagreement({ kind, old, next }: Clash): string {
  if (kind !== "stride") return "";
  const [size, other] = [next, old].map(({ type }) => count(Number(slotsOf(contentOf(type)!)), "slot"));
  return ` Its elements take ${size} against ${other}, so the two agree only on the first.`;
}

function fullName(range: FieldRange): string {
  const member = range.path[0];
  return member ? quoted(`${ownerOf(member)}.${range.name}`) : named(range);
}

function withUsers(range: FieldRange): string {
  return fullName(range).startsWith(`\`${usersOf(range)}.`)
    ? fullName(range)
    : `${fullName(range)} of ${usersOf(range)}`;
}

function hintFor({ twins }: Level, { old, next }: Clash): string {
  if (old.layout.core)
    return `The diamond's core keeps its own data there. Match the core's layout, or use another slot.`;
  if (!next.parent && next.layout.start < old.layout.start) {
    return `${titleOf(next.layout)} has no room for ${named(next)}. Keep it in a struct at a slot of its own.`;
  }
  if (isLoose(next) || isLoose(old)) {
    return `Give ${named(next)} a slot of its own. If both are meant to be the same data, allow \`storage-collision\` at \`${placesOf(next)[0]}\`.`;
  }
  if (twins.size > 0) return "Build both from one definition of the layout, and cut them together.";
  const variable = [next, old].find((range) => range.path[0]?.field.owner);
  return variable
    ? `State variables of every facet start at the same slot. Keep ${named(variable)} in a struct at a slot of its own, or move its contract with \`layout at\`.`
    : `Give ${titleOf(next.layout)} a slot of its own.`;
}
