import { createFinding, type Finding } from "../common/findings";
import { groupBy } from "../common/group";
import { count, quoted } from "../common/words";
import { membersBySelector, placeOfFunction } from "../rules/diamond-contract";
import type { TrafficChange, TrafficInput } from "./types";

/** One for each function and reason. A custom error is one reason, whatever its arguments. */
export function revertFindings({ before, after }: TrafficInput, differs: readonly TrafficChange[]): Finding[] {
  const [was, willBe] = [membersBySelector(before), membersBySelector(after)];
  const reverting = differs.filter(({ reverts }) => reverts !== undefined);
  const groups = groupBy(reverting, ({ selector, reverts }) => `${selector} ${reverts!.replace(/(?<=\w)\(.*/s, "")}`);
  return [...groups.values()].map((same) => {
    const { selector, signature, reverts, hash, onTodaysState } = same[0]!;
    const member = willBe.get(selector) ?? was.get(selector) ?? before[0]!;
    const { at, ...place } = placeOfFunction(member, signature);
    const subject = count(same.length, "recent transaction that succeeded", "recent transactions that succeeded");
    const example = `${same.length > 1 ? "One of them" : "It"} is ${hash}${onTodaysState ? ", which was run on today's state" : ""}.`;
    const isRemoved = was.has(selector) && !willBe.has(selector);
    return createFinding("traffic-reverts", at, {
      ...place,
      message: `${subject} would revert in ${quoted(signature)} after this cut: ${reverts!.replace(/\.$/, "")}. ${example}`,
      hint: isRemoved
        ? "Keep the function until its callers have moved on, or waive this."
        : "Fix the code, or add the init step or the setting that it needs. If such calls are meant to fail from now on, waive this.",
    });
  });
}
