import { oncePer } from "../../common/once";

/** What a field's name says about it. A name never outweighs the code: these matter only where code is silent. */

const RESERVING = /^(gaps?|reserved?|padding|pad|placeholder|spare|buffer|filler)$/;
const RETIRING = /^(deprecated|unused|legacy|old|retired|obsolete|removed|former|formerly|dead|deleted|was|dummy)$/;
const COPYING = /^(copy|v|new|next|old|legacy|view|local|shared|mirror|vendored|internal|ext|extended|facet|keccak)$/;
const GENERIC =
  /^(slots?|storage|store|position|pos|location|loc|key|seed|base|layout|data|state|lib|app|get|set|s|ds|st|l)$/;

/** The lower-case words of an identifier in any style. */
export function wordsOf(name: string): string[] {
  return (name.match(/[A-Z]+(?![a-z])|[A-Z]?[a-z]+/g) ?? []).map((word) => word.toLowerCase());
}

/** The words of a name that say what it holds, rather than that it is storage. */
export const distinctiveWords = oncePer((name: string): string[] =>
  wordsOf(name)
    .filter((word) => !GENERIC.test(word))
    .map((word) => word.replace(/s$/, "")),
);

/** The same, without those that only say that something is a copy or a later version. */
export function tellingWords(name: string): string[] {
  return distinctiveWords(name).filter((word) => !COPYING.test(word));
}

/**
 * Whether `now` is `name` with a mark of age, as `notesV1` and `legacyNotes` are for `notes`. `notesV2` may as well be
 * the new data, unless `name` itself goes to that (`isReused`).
 */
export function isOlderName(name: string, now: string, isReused: boolean): boolean {
  if (!isReused && /v[2-9]/i.test(now)) return false;
  const [words, others] = [wordsOf(name), wordsOf(now)];
  const kept = others.filter((word) => words.includes(word) || !(word === "v" || RETIRING.test(word)));
  return others.length > words.length && kept.join() === words.join();
}

/** Whether `now` is `name` with a word more before its last, as `defaultFeeCollector` is. `maxFee` is not a `fee`. */
export function isQualifiedName(name: string, now: string): boolean {
  const [words, others] = [wordsOf(name), wordsOf(now)];
  const added = others.filter((word) => !words.includes(word));
  const isOtherQuantity = added.some((word) => /^(min|max)|^(total|last|next|prev|previous|pending|avg)$/.test(word));
  const kept = others.filter((word) => words.includes(word));
  return words.length > 1 && !isOtherQuantity && kept.join() === words.join() && others.at(-1) === words.at(-1);
}

/** Whether two names differ by one letter, or two that changed places, within a word too long to have become another. */
export function isTypoOf(name: string, now: string): boolean {
  const [words, others] = [wordsOf(name), wordsOf(now)];
  const changed = words.flatMap((word, index) =>
    word === others[index] ? [] : [[word, others[index] ?? ""] as const],
  );
  if (changed.length !== 1 || words.length !== others.length || name.replace(/\D/g, "") !== now.replace(/\D/g, ""))
    return false;
  const [a, b] = changed[0]!;
  const at = [...a, ""].findIndex((letter, index) => letter !== b[index]);
  // A last letter makes another word, as in `borrower` and `borrowed`.
  if (Math.min(a.length, b.length) < 5 || (a.length === b.length && at === a.length - 1)) return false;
  const agreeAfter = (inA: number, inB: number): boolean => a.slice(at + inA) === b.slice(at + inB);
  const swapped = a[at] === b[at + 1] && a[at + 1] === b[at] && agreeAfter(2, 2);
  // So does any letter of a short word, as in `price` and `prize`.
  return swapped || agreeAfter(1, 0) || agreeAfter(0, 1) || (a.length >= 7 && agreeAfter(1, 1));
}

/** Such as `__gap` or `_buffer_0`: room kept for later. `reserve0` and `bufferSize` are not. */
export function looksReserved(name: string): boolean {
  const words = wordsOf(name);
  if (name.startsWith("_")) return words.some((word) => RESERVING.test(word));
  return words.length === 1 && RESERVING.test(words[0]!) && !/^(reserve|buffer)$/.test(words[0]!);
}

/** Such as `deprecated2` or `__DEPRECATED_x`: data that was left behind. */
export function looksRetired(name: string): boolean {
  return /deprecated/i.test(name) || wordsOf(name).some((word) => RETIRING.test(word));
}

/** Such as `locked` or `REENTRANCY_GUARD`: a flag that is set only while a call runs. */
export function looksLikeLock(name: string): boolean {
  return wordsOf(name).some((word) => /^((un)?lock(ed)?|guard|mutex|entered|busy|reentran\w+)$/.test(word));
}

/** Such as `COUNT` or `__LAST`: the last member of an enum, which says how many others it has. `Max` may be a level. */
export function looksLikeCount(name: string): boolean {
  const counts = name.startsWith("_")
    ? /^(count|length|num|size|sentinel|last|max|end)$/
    : /^(count|length|num|sentinel)$/;
  return wordsOf(name).some((word) => counts.test(word));
}

/** Whether a name leaves no doubt that the field only holds a place. */
export function isMarker(name: string): boolean {
  return looksReserved(name) || (/^_|deprecated/i.test(name) && looksRetired(name));
}

/** A name without the underscores and capitals that are a matter of style. */
export function plainName(name: string): string {
  return name.replace(/^[sm]_|[_$]/g, "").toLowerCase();
}
