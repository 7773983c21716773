import type { Finding } from "../../common/findings";
import { listOf, quoted } from "../../common/words";
import type { FieldRange } from "../model/field-ranges";
import { exactSlot, type Layout } from "../model/layouts";
import {
  BEFORE_AND_AFTER,
  declaration,
  finding,
  named,
  placesOf,
  rootPlaces,
  siteOf,
  slotOf,
  titleOf,
  whereIs,
} from "./wording";

export function explainRootMove(old: Layout, next: Layout, leftBehind: FieldRange[]): Finding {
  // The same expression can give another slot, through a constant or an argument that changed.
  const alike = slotOf(old) === slotOf(next);
  const [from, to] = [old, next].map((layout) => (alike ? exactSlot(layout) : slotOf(layout))) as [string, string];
  const renamed = titleOf(old) === titleOf(next) ? "" : ` (now ${titleOf(next)})`;
  const { label } = next.root;
  const source = alike ? slotOf(next) : !next.raw && label;
  const legend = alike && to.includes("?") ? ", and `?N` stands for N bytes of a key" : "";
  const cause = source ? ` The slot comes from ${quoted(source)}${legend}.` : "";
  const lost = old.raw ? "its value" : listOf(leftBehind.map(named)) || "all of its data";
  const rows = [
    { slot: from, left: titleOf(old), right: "", note: "the data stays here" },
    { slot: to, left: "", right: titleOf(next), note: "would not find it" },
  ];
  return finding([...rootPlaces(old), ...rootPlaces(next)], {
    rule: "storage-moved",
    message: `${titleOf(old)}${renamed} moves from ${from} to ${to}, so ${listOf([...next.facets.keys()], 3)} would no longer find ${lost}.${cause}`,
    hint: `Keep it at ${from}. Otherwise migrate the data in an init step, or read the old slot as a fallback. If it is abandoned on purpose, allow \`storage-moved\` at \`${rootPlaces(old)[0]}\`.`,
    table: { sides: BEFORE_AND_AFTER, rows: rows.map((row) => ({ ...row, slot: abbreviated(row.slot) })) },
    file: next.root.file,
    line: next.root.line,
  });
}

export function explainKeyOrder(old: Layout, next: Layout): Finding {
  return finding([...rootPlaces(old), ...rootPlaces(next)], {
    rule: "storage-moved",
    message: `The keys of ${titleOf(old)}, at ${slotOf(next)}, are hashed in another order, so every entry moves.`,
    hint: "Restore the order of the keys.",
    file: next.root.file,
    line: next.root.line,
  });
}

/** Fields that all leave one root for the same other root. */
export function explainFieldMove(moves: { old: FieldRange; next: FieldRange }[]): Finding {
  const { old, next } = moves[0]!;
  const [verb, stay] = moves.length > 1 ? ["move", "Their data stays"] : ["moves", "Its data stays"];
  const rows = [
    { slot: abbreviated(slotOf(old.layout)), left: declaration(old), right: "", note: "the data stays here" },
    { slot: abbreviated(slotOf(next.layout)), left: "", right: declaration(next), note: "would not find it" },
  ];
  return finding([...placesOf(old), ...placesOf(next)], {
    rule: "storage-moved",
    message: `${listOf(moves.map((move) => named(move.old)))} ${verb} from ${whereIs(old).slice(3)}, to ${whereIs(next).slice(3)}. ${stay} behind.`,
    hint: `Leave ${named(old)} where it is. Otherwise migrate it in an init step, or read it as a fallback. If it is abandoned on purpose, allow \`storage-moved\` at \`${placesOf(old)[0]}\`.`,
    table: { sides: BEFORE_AND_AFTER, rows },
    ...siteOf(next),
  });
}

function abbreviated(slot: string): string {
  const bare = slot.replace(/^slot /, "");
  return bare.length > 40 ? `${bare.slice(0, 24)}…${bare.slice(-12)}` : bare;
}
