import type { Finding, LayoutTable } from "../../common/findings";
import { withoutUndefined } from "../../common/objects";
import { count, quoted } from "../../common/words";
import { changedMembers, differenceOf, enumIn, recastMembers } from "../compare/agreement";
import { compareLevel, partingDepth, type Clash, type Level } from "../compare/compare";
import type { Misfit } from "../compare/renames";
import { contentOf, lastName, nameOf, slotsOf, WORD, type ArrayType, type EnumType, type Type } from "../layout/model";
import { isOlderName } from "../layout/names";
import type { FieldRange } from "../model/field-ranges";
import {
  BEFORE_AND_AFTER,
  finding,
  keepAndMigrate,
  misreading,
  named,
  placesOf,
  siteOf,
  tableOf,
  whereIs,
} from "./wording";

/** Says what edit turned one layout into the next, given the clashes that it caused. */
export function explainChange(level: Level, clashes: Clash[]): Finding {
  const table = tableOf(level, clashes, BEFORE_AND_AFTER, misreading);
  const recast = clashes[0]!.kind === "type" && explainRecast(clashes[0]!);
  if (recast) return recast;
  const move = clashes.find(({ kind }) => kind === "moved");
  const first = clashes[0]!;
  // A field that changes its own type is the cause, even if it pushes others.
  const twin = level.twins.get(first.next);
  const retyped =
    first.kind === "type" && !!twin && (twin === first.old || differenceOf(twin, first.next) === "recast");
  if (move && !retyped) return { ...explainShift(level, move), table };
  switch (first.kind) {
    case "name":
    case "unrelated":
      return { ...explainRename(first), table };
    case "stride":
      return explainStride(first);
    case "type":
      return { ...explainRetype(level, retyped ? { ...first, old: twin } : first, move), table };
    default:
      return enumIn(first.next.type) ? explainEnum(first) : { ...explainShrink(first), table };
  }
}

function explainShift({ old, next, twins }: Level, move: Clash): Finding {
  // The edit lies between the first field that moved and the last one before it that did not.
  const ahead = (ranges: FieldRange[], moved: FieldRange): FieldRange[] => {
    const earlier = ranges.slice(0, ranges.indexOf(moved));
    return earlier.slice(
      earlier.findLastIndex((range) => twins.get(range)?.start === range.start && twins.get(range)?.end === range.end) +
        1,
    );
  };
  const [formerly, now] = [ahead(old, move.old), ahead(next, move.next)];
  const inserted = now.find((range) => !twins.has(range) && !range.gap);
  const removed = formerly.find((range) => !twins.has(range) && !range.gap);
  const overtaken = formerly.find(
    (range) => twins.has(range) && twins.get(range)!.start > move.next.start && !range.gap,
  );
  const gap = now.find((range) => range.gap);
  const victim = named(move.next);
  const say = (cause: FieldRange, message: string, hint: string, site = siteOf(cause)): Finding =>
    finding([...placesOf(cause), ...placesOf(move.old)], { rule: "storage-moved", message, hint, ...site });

  const first = next.find((range) => range.start === move.old.start);
  if (first && (move.old.name === "" || move.next.name.startsWith(`${move.old.name}.`))) {
    const message = `${named(move.old)} became a struct ${whereIs(move.next)}, so its value would be read as ${named(first)}, not as ${victim}.`;
    return say(first, message, `Make ${victim} the first field of the struct.`);
  }
  if (
    first &&
    first !== move.next &&
    ((first.placeholder && !first.gap) || isOlderName(move.old.name, first.name, true))
  ) {
    const message = `${victim} is declared again at another position ${whereIs(move.next)}, while its data stays in ${named(first)}.`;
    return say(
      move.old,
      message,
      `Copy ${named(first)} to ${victim} in an init step, or read it as a fallback.`,
      siteOf(move.next),
    );
  }
  if (overtaken) {
    const bases = overtaken.path[0]!.field.owner !== move.old.path[0]!.field.owner;
    const hint = bases ? "Restore the order of the base contracts." : "Restore the order of the fields.";
    const [first, second] = [move.next, overtaken].map((range) =>
      bases ? quoted(placesOf(range, range.path[0])[0]!) : named(range),
    );
    return say(move.next, `${first} and ${second} changed places ${whereIs(move.next)}.`, hint);
  }
  const drift = (move.next.start - move.old.start) / WORD;
  if (gap && drift !== 0n && drift < slotsOf(gap.type)) {
    const cause = inserted
      ? `${named(inserted)} was added, but ${named(gap)} did not shrink to match`
      : `${named(gap)} changed size`;
    const hint = `Make ${named(gap)} take ${count(Number(slotsOf(gap.type) - drift), "slot")}.`;
    return say(inserted ?? gap, `${cause}, so ${victim} moves ${whereIs(move.next)}.`, hint);
  }
  if (inserted && (!removed || drift > 0n)) {
    return say(
      inserted,
      `${named(inserted)} was inserted before ${victim} ${whereIs(inserted)}.`,
      hintForInsertion(inserted, move.next),
    );
  }
  if (removed) {
    const hint = `Put ${named(removed)} back. If it is no longer needed, keep it as \`__deprecated_${removed.member!.field.name}\`.`;
    return say(
      removed,
      `${named(removed)} was removed from before ${victim} ${whereIs(move.next)}.`,
      hint,
      siteOf(move.next),
    );
  }
  const resized = now.find((range) => twins.has(range));
  if (resized) {
    const change = `${quoted(nameOf(twins.get(resized)!.type))} to ${quoted(nameOf(resized.type))}`;
    const hint = keepAndMigrate(named(resized));
    return say(resized, `${named(resized)} changed from ${change}, which moves ${victim} ${whereIs(move.next)}.`, hint);
  }
  const hint =
    "Restore the fields and structs that come before it. A struct, and whatever follows it, always starts a new slot.";
  return say(move.old, `${victim} changed position ${whereIs(move.next)}.`, hint, siteOf(move.next));
}

function hintForInsertion(inserted: FieldRange, victim: FieldRange): string {
  const [{ field, struct }, outer] = [inserted.member!, victim.member!];
  if (field.owner) return `Declare ${named(inserted)} after every other state variable, in the most derived contract.`;
  if (struct === outer.struct) return `Move ${quoted(field.name)} to the end of the struct.`;
  return `${struct.name} is stored inline, so it cannot grow while fields follow it. Add the new data after the last field instead.`;
}

function explainRename({ old, next }: Clash): Finding {
  const depth = partingDepth(old, next);
  const [from, to] = [old.path[depth], next.path[depth]];
  const [before, after] = [quoted(from?.field.name ?? old.title), quoted(to?.field.name ?? next.title)];
  const places = [...placesOf(old, from), ...placesOf(next, to)];
  return finding(places, {
    rule: "storage-renamed",
    message: `${after} takes the place of ${before} ${whereIs(next, to)}, and would start with its value.`,
    hint: `If ${after} is new data, keep ${before} and add ${after} at the end. If only the name changed, allow \`storage-renamed\` at \`${places[0]}\`.`,
    ...siteOf(next, to),
  });
}

function explainRetype({ twins }: Level, { old, next }: Clash, move?: Clash): Finding {
  const typeOf = (range: FieldRange): string =>
    quoted(nameOf(range.name === "" ? (range.member?.field.type ?? range.type) : range.type));
  const same = twins.get(next) === old || old.title === next.title || (old.name === "" && next.name === "");
  const redefined = typeOf(old) === typeOf(next);
  const change = same
    ? `${named(old)} ${redefined ? `has another definition of ${typeOf(next)}` : `changed from ${typeOf(old)} to ${typeOf(next)}`}`
    : `${named(next)} (${typeOf(next)}) takes the place of ${named(old)} (${typeOf(old)})`;
  return finding([...placesOf(old), ...placesOf(next)], {
    rule: "storage-retyped",
    message: `${change} ${whereIs(next)}${move ? `, which also moves ${named(move.next)}` : ""}.`,
    hint: same
      ? keepAndMigrate(named(old))
      : `Keep ${named(old)} as it was, and add ${named(next)} at the end. If it is meant to hold the same data, migrate that in an init step or read ${named(old)} as a fallback.`,
    ...siteOf(next),
  });
}

export function explainMisfit({ old, next }: Clash, { value, renumbered }: Misfit): Finding {
  const type = quoted(nameOf(next.type));
  const stored = value === 256 ? "a number above 255" : value;
  const fault = renumbered
    ? `a function that stored ${stored} there now stores another number`
    : `the live code ${stored === undefined ? "can store numbers there that" : `stores ${stored} there, which`} ${type} does not have`;
  return finding([...placesOf(old), ...placesOf(next)], {
    rule: "storage-retyped",
    severity: value === undefined ? "warning" : "error",
    message: `${named(old)} changed from ${quoted(nameOf(old.type))} to ${type} ${whereIs(next)}, but ${fault}.`,
    hint: `Make sure that every number which is stored in ${named(old)} has the same meaning in ${type}.`,
    ...siteOf(next),
  });
}

function explainRecast({ old, next }: Clash): Finding | undefined {
  const [from, to] = recastMembers(old, next) ?? [];
  if (!from || !to) return undefined;
  const holder = next.path[next.path.indexOf(to) - 1] ?? next.parent?.member;
  const name = quoted(holder?.field.name ?? next.layout.root.name);
  return finding(placesOf(next, holder), {
    rule: "storage-retyped",
    message: `${name} changed from ${quoted(from.struct.name)} to ${quoted(to.struct.name)} ${whereIs(next, holder)}.`,
    hint: keepAndMigrate(name),
    ...siteOf(next, holder),
  });
}

function explainStride({ old, next }: Clash): Finding {
  const [before, after] = [old, next].map(({ type }) => contentOf(type)!) as [Type, Type];
  const inner = compareLevel(old.children, next.children, true);
  const added = inner.next.find((range) => !inner.twins.has(range) && range.name !== "");
  const rows = [...inner.next, ...inner.old].filter((range) => !inner.twins.has(range));
  const shown = (rows[0] ? rows : inner.next).map((range): Clash => ({ kind: "stride", old: range, next: range }));
  const cause = added ? ` with ${quoted(placesOf(added)[0]!)}` : ` with ${nameOf(after)}`;
  const sizes = `from ${count(Number(slotsOf(before)), "slot")} to ${slotsOf(after)}`;
  return finding([...placesOf(next), ...(added ? placesOf(added) : [])], {
    rule: "storage-moved",
    message: `Each element of ${named(next)} ${whereIs(next)}, changes ${sizes}${cause}, so all but the first move.`,
    hint: `Keep ${nameOf(before)} at its size, and put new data in a mapping by index.`,
    table: tableOf(inner, shown, BEFORE_AND_AFTER, () => "changes the element's size"),
    ...siteOf(added ?? next),
  });
}

function explainShrink({ old, next }: Clash): Finding {
  const lengths = [old, next].map(({ type }) => (type as ArrayType).length);
  return finding(placesOf(next), {
    rule: "storage-retyped",
    message: `${named(next)} shrinks from ${lengths[0]} elements to ${lengths[1]} ${whereIs(next)}. Code uses it, so it is not a storage gap.`,
    hint: `Keep the length of ${named(next)}.`,
    ...siteOf(next),
  });
}

function explainEnum({ kind, old, next }: Clash): Finding {
  const [before, after] = [enumIn(old.type)!, enumIn(next.type)!];
  const value = changedMembers(before, after)[0] ?? after.members.length;
  const [was, is] = [before.members[value]!, after.members[value]];
  const effect = is
    ? `a stored ${quoted(was)} would read as ${quoted(is)}`
    : `a stored ${quoted(was)} could not be read`;
  const change =
    kind === "memberName"
      ? "has a member replaced"
      : kind === "shorter"
        ? "loses its last members"
        : "has its members shifted";
  return finding([...placesOf(next), lastName(after.name), `${lastName(before.name)}.${was}`], {
    rule: kind === "memberName" ? "storage-renamed" : "storage-retyped",
    message: `The enum ${after.name} ${change}, so in ${named(next)} ${effect}, ${whereIs(next)}.`,
    hint: `Keep the members of ${after.name} in their places, and add new ones at the end.`,
    table: enumTable(before, after, value),
    ...siteOf(next),
  });
}

function enumTable(before: EnumType, after: EnumType, from: number): LayoutTable {
  const values = [from - 1, from, from + 1, from + 2].filter((value) => before.members[value] ?? after.members[value]);
  const rows = values.map((value) => {
    const [left = "", right = ""] = [before.members[value], after.members[value]];
    return withoutUndefined({
      slot: `=${value}`,
      left,
      right,
      note: left && left !== right ? `was stored as ${left}` : undefined,
    });
  });
  return { sides: BEFORE_AND_AFTER, rows };
}
