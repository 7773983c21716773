/** What a field's name says about it. A name never outweighs the code: these matter only where code is silent. */

const RESERVING = /^(gaps?|reserved?|padding|pad|placeholder|spare|buffer|filler)$/;
const RETIRING = /^(deprecated|unused|legacy|old|retired|obsolete|removed|former|formerly|dead|deleted|was|dummy)$/;
const GENERIC =
  /^(slots?|storage|store|position|pos|location|loc|key|seed|base|layout|data|state|lib|app|get|set|s|ds|st|l)$/;

/** The lower-case words of an identifier in any style. */
export function wordsOf(name: string): string[] {
  return (name.match(/[A-Z]+(?![a-z])|[A-Z]?[a-z]+/g) ?? []).map((word) => word.toLowerCase());
}

/** The words of a name that say what it holds, rather than that it is storage. */
export function distinctiveWords(name: string): string[] {
  return wordsOf(name)
    .filter((word) => !GENERIC.test(word))
    .map((word) => word.replace(/s$/, ""));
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

/** Whether a name leaves no doubt that the field only holds a place. */
export function isMarker(name: string): boolean {
  return looksReserved(name) || (/^_|deprecated/i.test(name) && looksRetired(name));
}

/** A name without the underscores and capitals that are a matter of style. */
export function plainName(name: string): string {
  return name.replace(/^[sm]_|[_$]/g, "").toLowerCase();
}
