/** "1,234". `toLocaleString` would first load its tables, which is slow. */
export function withCommas(amount: number | bigint): string {
  return String(amount).replace(/(?<!\.\d*)\B(?=(\d{3})+(?!\d))/g, ",");
}

/** "1 facet", "2 facets". */
export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${withCommas(amount)} ${amount === 1 ? noun : plural}`;
}

/** "a", "a and b", "a, b and c", "a, b, c and 4 more". */
export function listOf(items: readonly string[], most = 4, conjunction = "and"): string {
  const shown = items.length > most ? [...items.slice(0, most - 1), `${items.length - most + 1} more`] : items;
  return shown.length < 2 ? (shown[0] ?? "") : `${shown.slice(0, -1).join(", ")} ${conjunction} ${shown.at(-1)}`;
}

export function quoted(name: string): string {
  return `\`${name}\``;
}

/** Spells out control characters, line breaks and changes of direction, so that a terminal only displays the text. */
export function escapeControls(text: string): string {
  return text.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, spelledOut);
}

export function spelledOut(character: string): string {
  return `\\u{${character.codePointAt(0)!.toString(16)}}`;
}

/** Cuts every URL in a text down to its host. Providers put API keys in the path, the query or before the host. */
export function redactUrls(text: string): string {
  return text.replace(/\b((?:https?|wss?):\/\/)(?:[^\s/"']*@)?([^\s/?#"']+)[^\s"']*/gi, "$1$2");
}
