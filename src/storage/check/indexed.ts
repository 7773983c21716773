import type { Finding } from "../../common/findings";
import { count, quoted } from "../../common/words";
import type { UpgradeCheck } from "../compare/upgrade-check";
import { finding, rootPlaces, slotOf, titleOf } from "../explain/wording";
import { FAR, WORD } from "../layout/model";
import { exactSlot, type Layout } from "../model/layouts";

/** Roots that a run-time index counts off from a slot. No type says how far they reach, or keeps them apart. */
export function checkIndexed(check: UpgradeCheck): Finding[] {
  return check.after.layouts.flatMap((layout) => [...checkStride(check, layout), ...checkReach(check, layout)]);
}

function checkStride(check: UpgradeCheck, layout: Layout): Finding[] {
  const { crampedTo, name, file, line } = layout.root;
  if (!crampedTo) return [];
  const fitted = check.past.live
    .meeting(layout)
    .some((old) => old.place === layout.place && !old.raw && !old.root.crampedTo);
  // A step of one slot may be an offset that the caller has already multiplied.
  if (!fitted && crampedTo === "1") return [];
  const settled = check.liveVersionOf(layout);
  const room = count(Number(crampedTo), "slot");
  return [
    finding(rootPlaces(layout), {
      rule: "storage-collision",
      severity: settled ? "warning" : "error",
      message: `${name} takes more than the ${room} from one instance to the next, at ${slotOf(layout)}, so its last fields land on the next instance.`,
      hint: `Keep ${name} within ${room}, and put new data in a mapping by index.`,
      file,
      line,
    }),
  ];
}

function checkReach({ after, past }: UpgradeCheck, layout: Layout): Finding[] {
  const { slot, space, label, via, file, line } = layout.root;
  const base = /^(0x[\da-f]+)\+\?\*/.exec(slot)?.[1];
  if (!base || (layout.raw && !layout.written)) return [];
  const start = BigInt(base) * WORD;
  const liesAhead = (other: Layout): boolean =>
    other.root.space === space &&
    /^0x[\da-f]+$/.test(exactSlot(other)) &&
    other.end > start &&
    other.start < start + FAR * WORD;
  // A raw slot from the same constant is one of the run, or its length.
  const victim = [...after.layouts, ...past.layouts].find(
    (other) => liesAhead(other) && !(other.raw && other.root.label === label),
  );
  if (!victim) return [];
  return [
    finding([via!, ...rootPlaces(layout)], {
      rule: "storage-unproven",
      severity: "warning",
      message: `${quoted(via!)} adds a run-time offset to a slot, at ${slotOf(layout)}, so it may overlap ${titleOf(victim)}.`,
      hint: `Give it a base slot of its own. If it cannot reach other data, allow \`storage-unproven\` at \`${via}\`.`,
      file,
      line,
    }),
  ];
}
