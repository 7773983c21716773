import type { Finding } from "../../common/findings";
import { listOf, quoted } from "../../common/words";
import { isLoose } from "../compare/agreement";
import { valuesOf } from "../compare/recasts";
import type { UpgradeCheck } from "../compare/upgrade-check";
import { ALREADY_LIVE, finding, named, placesOf, siteOf, usersOf, whereIs } from "../explain/wording";
import { lastName } from "../layout/model";
import type { Conduct } from "../model/conduct";
import { allRanges, firstIndex, type FieldRange } from "../model/field-ranges";
import type { LayoutIndex } from "../model/layout-index";
import type { Layout } from "../model/layouts";
import { numbersIn, usesOf } from "../model/uses";

/** A range of a shorter copy, and the one in a longer copy that shows what it lacks. */
interface Shortfall {
  short: FieldRange;
  long: FieldRange;
  /** The stored value that an enum lacks; none where a struct lacks a field. */
  value?: number;
  /** The short copy has a gap in the place of the field. */
  covered?: true;
  conducts: Conduct[];
}

/** A shorter copy of a struct or an enum agrees in all that it declares, but not if code relies on it being whole. */
export function checkStaleCopies(check: UpgradeCheck): Finding[] {
  const { after, past } = check;
  return after.layouts.flatMap((layout) =>
    shortfallsOf(after, layout)
      .filter(({ short, long }) => !check.isBlamed(short) && !check.isBlamed(long))
      .map((shortfall) => {
        const { short, long, value, conducts } = shortfall;
        const live = check.liveVersionOf(layout);
        const hadIt = conducts.every(({ selector }) => live?.functions.has(selector));
        const before = usesOf(past.live, long).filter(({ range }) => range.start === long.start && !isLoose(range));
        const wasStored =
          value === undefined
            ? before.length > 0
            : before.some((use) => lackedValue(short, use.conduct, use.range) !== undefined);
        return explain(shortfall, hadIt && wasStored);
      }),
  );
}

function shortfallsOf(diamond: LayoutIndex, layout: Layout): Shortfall[] {
  const conducts = [...layout.functions.values(), ...layout.inits.values()];
  const replaces = conducts.some((conduct) => conduct.mask("replaces") | conduct.mask("wipes"));
  const hasEnum = layout.root.types.some(({ kind }) => kind === "enum");
  if (!layout.lasting || !layout.located || !(replaces || hasEnum) || diamond.meeting(layout).length < 2) return [];
  return allRanges(layout).flatMap((short) => [
    ...(replaces ? lackedField(diamond, short, conducts) : []),
    ...(replaces && short.placeholder && short.member ? coveredField(diamond, short, conducts) : []),
    ...(short.type.kind === "enum" ? lackedMember(diamond, short, conducts) : []),
  ]);
}

/** For the last field of a struct that is replaced whole: a field that follows it in another copy of that struct. */
function lackedField(diamond: LayoutIndex, short: FieldRange, all: Conduct[]): Shortfall[] {
  for (let depth = 1; depth <= short.path.length; depth++) {
    const { field, struct } = short.path.at(-depth)!;
    if (struct.fields.at(-1) !== field) break;
    const bit = 1n << BigInt(field.id);
    const conducts = all.filter(
      (conduct) => conduct.mask("replaces") & bit && (!short.parent || conduct.uses(short.parent)),
    );
    for (const twin of conducts.length > 0 ? diamond.at(short) : []) {
      const holder = twin.path.at(-depth)?.struct;
      if (twin.layout === short.layout || !holder || holder.fields.length <= struct.fields.length) continue;
      const level = twin.parent?.children ?? twin.layout.ranges;
      const outer = twin.path.slice(0, -depth);
      const isLacked = (range: FieldRange): boolean =>
        range.used &&
        range.type.kind !== "mapping" &&
        outer.every((member, index) => range.path[index]?.field === member.field);
      const long = level.slice(firstIndex(level, ({ start }) => start >= short.end)).find(isLacked);
      if (long) return [{ short, long, conducts }];
    }
  }
  return [];
}

/** For a gap in a struct that is overwritten whole: a field that another copy keeps there. */
function coveredField(diamond: LayoutIndex, short: FieldRange, all: Conduct[]): Shortfall[] {
  const bit = 1n << BigInt(short.member!.field.id);
  // An entry that is deleted is meant to go with all that it has.
  const isErased = (conduct: Conduct): boolean => !!short.parent && !!(conduct.mask("replaces") & bit);
  const conducts = all.filter((conduct) => conduct.mask("wipes") & bit && !isErased(conduct));
  const long = diamond.at(short).find((range) => range.used && range.type.kind !== "mapping" && !isLoose(range));
  return long && conducts.length > 0 ? [{ short, long, covered: true, conducts }] : [];
}

/** Solidity reverts when it reads a value that its enum does not have. */
function lackedMember(diamond: LayoutIndex, short: FieldRange, all: Conduct[]): Shortfall[] {
  const conducts = all.filter((conduct) => conduct.does("reads", short));
  for (const long of conducts.length > 0 ? diamond.at(short) : []) {
    if (long.start !== short.start || valuesOf(long.type) === valuesOf(short.type)) continue;
    for (const writer of [...long.layout.functions.values(), ...long.layout.inits.values()]) {
      const value = writer.detailed ? lackedValue(short, writer, long) : undefined;
      if (value !== undefined) return [{ short, long, value, conducts }];
    }
  }
  return [];
}

function lackedValue(short: FieldRange, writer: Conduct, long: FieldRange): number | undefined {
  const limit = valuesOf(short.type)!;
  const stored = writer.stored(long);
  const numbers = numbersIn(stored);
  const mayBeAny = numbers.length < stored.length && valuesOf(long.type)! > limit;
  return numbers.find((value) => value >= limit) ?? (mayBeAny ? limit : undefined);
}

function explain({ short, long, value, covered, conducts }: Shortfall, settled: boolean): Finding {
  const facets = listOf([...new Set(conducts.map(({ facet }) => facet))], 3);
  const member = quoted((long.type.kind === "enum" && long.type.members[value!]) || String(value));
  const outcome = covered ? `erases ${named(long)}` : `leaves ${named(long)} behind`;
  const fault =
    value === undefined
      ? `A copy of ${lastName(short.member!.struct.name)} without ${named(long)} is deleted or overwritten whole in ${facets}, which ${outcome} ${whereIs(long)}.`
      : `${named(short)} is read in ${facets} as an enum without ${member}, which ${usersOf(long)} can store ${whereIs(long)}. Reading it reverts.`;
  return finding([...placesOf(long), ...placesOf(short)], {
    rule: "storage-collision",
    severity: settled ? "warning" : "error",
    message: fault + (settled ? ALREADY_LIVE : ""),
    hint: "Build both from one definition of the layout, and cut them together.",
    ...siteOf(short),
  });
}
