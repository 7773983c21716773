import { groupBy } from "../../common/group";
import { lastName, nameOf } from "../layout/model";
import { distinctiveWords, tellingWords, wordsOf } from "../layout/names";
import type { Conduct } from "../model/conduct";
import { ownerOf, type FieldRange } from "../model/field-ranges";
import type { Layout } from "../model/layouts";

/** Whether one facet names two instances of a struct with two constants of one library that hold the same slot. */
export function areMeantApart(a: Layout, b: Layout): boolean {
  const [first, second] = [a.root.label, b.root.label];
  if (!first || !second || first === second || a.start !== b.start || a.root.name !== b.root.name) return false;
  const [words, others] = [first, second].map((label) => distinctiveWords(lastName(label))) as [string[], string[]];
  const container = (label: string): string => label.slice(0, label.lastIndexOf(".") + 1);
  const differ = words.some((word) => !others.includes(word)) && others.some((word) => !words.includes(word));
  return differ && a.root.file === b.root.file && container(first) === container(second) && a.sharesCodeWith(b);
}

/**
 * Whether a library was copied for a second feature and kept its slot. A copy that is meant to share the data adds to
 * what the first does. This one is named after something else, and does all of it again.
 */
export function isSecondOwner(old: Layout, next: Layout): boolean {
  // At slot zero, facets declare the same variables in order to share them.
  if (old.place !== next.place || old.core || old.raw || next.raw || /^0x0+$/.test(old.root.slot)) return false;
  const declarerOf = ({ root, ranges }: Layout): string =>
    `${ranges[0]!.member && ownerOf(ranges[0]!.member)} ${root.kind === "pointer" && (root.label ?? root.via)}`;
  if (declarerOf(old) === declarerOf(next)) return false;
  if (next.ranges.length < old.ranges.length) return false;
  const wordsIn = ({ root }: Layout): string[] => tellingWords(`${root.name} ${root.label ?? root.via ?? ""}`);
  const known = [...wordsIn(old), ...tellingWords(old.root.expression)];
  if (wordsIn(next).every((word) => known.includes(word))) return false;

  const pairs = old.ranges.map((range, index): [FieldRange, FieldRange] => [range, next.ranges[index]!]);
  if (pairs.some(([a, b]) => a.name !== b.name)) return false;
  const own = (range: FieldRange, other: Layout): Conduct[] =>
    [...range.layout.functions.values()].filter(
      (conduct) => !other.functions.has(conduct.selector) && conduct.uses(range),
    );
  const written = pairs.filter(([range]) => own(range, next).some((conduct) => conduct.may("writes", range)));
  const isRewritten = ([, range]: FieldRange[]): boolean =>
    own(range!, old).some((conduct) => conduct.does("writes", range!));
  const rewritten = written.filter(isRewritten);
  // A nested struct, such as a set, is read through functions like `contains`, each of which uses only a part of it.
  const shows = (range: FieldRange, other: Layout): boolean =>
    own(range, other).some(
      (conduct) => conduct.entry.getter || (range.name.includes(".") && !conduct.may("writes", range)),
    );
  const fields = groupBy(rewritten, ([{ name }]) => name.split(".")[0]);
  const hasTwoGetters = (parts: [FieldRange, FieldRange][]): boolean =>
    parts.some(([a]) => shows(a, next)) && parts.some(([, b]) => shows(b, old));
  return rewritten.length * 2 > written.length && [...fields.values()].some(hasTwoGetters);
}

/** Whether a root is another with a word replaced throughout: in its struct, its fields and perhaps its slot's text. */
export function isRebranded(old: Layout, next: Layout): boolean {
  if (old.raw !== next.raw || next.ranges.length < old.ranges.length) return false;
  const differing = (textOf: (layout: Layout) => string): string[] => {
    const [before, after] = [wordsOf(textOf(old)), wordsOf(textOf(next))];
    return [...before, ...after].filter((word) => before.includes(word) !== after.includes(word));
  };
  const replaced = [
    ...differing(({ root }) => `${root.name} ${root.label ?? ""}`),
    ...differing(({ root }) => root.expression),
  ];
  const rest = (text: string): string =>
    wordsOf(text)
      .filter((word) => !replaced.includes(word))
      .join();
  const shapeOf = (range: FieldRange): string => `${rest(nameOf(range.type))} ${rest(range.name)}`;
  if (!old.ranges.every((range, index) => shapeOf(range) === shapeOf(next.ranges[index]!))) return false;
  // Two features may each have a lone value, with nothing else in common.
  const subject = old.raw ? old.root.expression : old.ranges[0]!.title;
  if (old.ranges.length === 1 && tellingWords(rest(subject)).length === 0) return false;
  const profile = ({ functions, ranges }: Layout): string[] =>
    [...functions.values()].map(
      (conduct) =>
        `${conduct.entry.getter} ${ranges
          .slice(0, old.ranges.length)
          .map((range) => conduct.uses(range))
          .join()}`,
    );
  const others = profile(next);
  return old.functions.size > 1 && profile(old).every((use) => others.includes(use));
}
