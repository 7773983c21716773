import type { Finding } from "../../common/findings";
import { groupByEach } from "../../common/group";
import { listOf } from "../../common/words";
import { isLoose } from "../compare/agreement";
import type { UpgradeCheck } from "../compare/upgrade-check";
import { finding, named, placesOf, siteOf, whereIs } from "../explain/wording";
import { WORD } from "../layout/model";
import type { Conduct } from "../model/conduct";
import { allRanges, type FieldRange } from "../model/field-ranges";
import { usesOf, type Use } from "../model/uses";

type Way = "wipes" | "mixes";

/** Assembly that stores or loads a whole slot, and so reaches a packed field that its function had left alone. */
export function checkWholeWords(check: UpgradeCheck): Finding[] {
  return (["wipes", "mixes"] as const).flatMap((how) => {
    const hits = check.after.layouts.flatMap((layout) => {
      const conducts = [...layout.functions.values(), ...layout.inits.values()].filter((conduct) => conduct.mask(how));
      if (conducts.length === 0 || !layout.lasting) return [];
      return allRanges(layout).flatMap((range) =>
        conducts.flatMap((conduct) =>
          reachedBy(check, how, conduct, range).map((victim) => ({ conduct, range: victim })),
        ),
      );
    });
    const faults = hits.filter((hit) => !check.isBlamed(hit.range) && isAccident(check, how, hit));
    const bySlot = groupByEach(faults, ({ range }) => [
      `${range.layout.region} ${range.parent?.name} ${range.start / WORD}`,
    ]);
    return [...bySlot.values()].map((group) => explain(how, group));
  });
}

function reachedBy({ after }: UpgradeCheck, how: Way, conduct: Conduct, range: FieldRange): FieldRange[] {
  if (!range.layout.raw) return range.name !== "" && conduct.does(how, range) ? [range] : [];
  if (range.type.kind !== "value") return [];
  const packed = after.at(range).filter((other) => !isLoose(other) && other.end - other.start < WORD);
  const bytesOf = ({ start, end }: FieldRange): bigint => ((1n << (end - start)) - 1n) << (start % WORD);
  const mask = conduct.mask(how);
  const reached = packed.filter((other) => (how === "wipes" ? !(bytesOf(other) & ~mask) : bytesOf(other) & mask));
  return new Set((how === "wipes" ? packed : reached).map(({ start }) => start)).size > 1 ? reached : [];
}

function isAccident(check: UpgradeCheck, how: Way, { conduct, range }: Use): boolean {
  const { past, after } = check;
  const isOther = (use: Use): boolean => use.conduct.selector !== conduct.selector && !isLoose(use.range);
  const isSet = (use: Use): boolean => use.conduct.may("writes", use.range) && !use.conduct.does("wipes", use.range);
  if (range.placeholder || !usesOf(after, range).some((use) => isOther(use) && isSet(use))) return false;

  const start = range.start - (range.start % WORD);
  const level = range.parent ? range.parent.children : range.layout.ranges;
  const slot = level.filter((other) => other.start >= start && other.start < start + WORD);
  const earlier = slot.flatMap((other) => usesOf(past.live, other));
  const own = earlier.filter((use) => use.conduct.selector === conduct.selector);
  // A new function may mean to take a whole word, to store one that it is given, or to clear one.
  if (own.length === 0) {
    const clears = slot.every((other) => reachedBy(check, how, conduct, other).length > 0);
    const isOwn = [...range.layout.functions.values(), ...range.layout.inits.values()].includes(conduct);
    return how === "wipes" && earlier.length > 0 && !clears && isOwn && conduct.stored(range).includes("0");
  }
  const isField = (use: Use): boolean => use.range.start === range.start && !isLoose(use.range);
  if (!earlier.some(isField)) return true;
  // An earlier release did not note the neighbours of a state variable that assembly names.
  const isOpaque = (use: Use): boolean =>
    !use.conduct.detailed && !use.range.parent && use.range.layout.root.kind === "variables";
  const had = (use: Use): boolean =>
    isLoose(use.range) ||
    isOpaque(use) ||
    (isField(use) && use.conduct.may(how === "wipes" ? "writes" : "reads", use.range));
  return !own.some(had);
}

function explain(how: Way, faults: Use[]): Finding {
  const { range } = faults[0]!;
  const fields = listOf([...new Set(faults.map((fault) => named(fault.range)))]);
  const facets = listOf([...new Set(faults.map(({ conduct }) => conduct.facet))], 3);
  const [message, hint] =
    how === "wipes"
      ? [
          `Code in ${facets} writes a whole slot, with nothing in the bytes of ${fields} ${whereIs(range)}, so it erases what is stored there.`,
          "Load the slot first and keep those bytes, or assign the fields in Solidity.",
        ]
      : [
          `Code in ${facets} loads a whole slot, and uses bytes that belong to ${fields} ${whereIs(range)}.`,
          "Mask the loaded word to the field that is meant, or read the field in Solidity.",
        ];
  return finding(
    faults.flatMap((fault) => placesOf(fault.range)),
    { rule: "storage-collision", severity: "error", message, hint, ...siteOf(range) },
  );
}
