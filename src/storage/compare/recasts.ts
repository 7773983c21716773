import { sizeOf, type Type } from "../layout/model";

/** How the bytes of a value are read: as a number from zero up, as one with a sign, or as bytes that fill a word from the left. */
type Family = "unsigned" | "signed" | "bytes";

function familyOf(type: Type): Family | undefined {
  if (type.kind === "enum") return "unsigned";
  if (type.kind !== "value") return undefined;
  if (/^(uint\d+|address|bool)$/.test(type.encoding)) return "unsigned";
  return /^int\d+$/.test(type.encoding) ? "signed" : /^bytes\d+$/.test(type.encoding) ? "bytes" : undefined;
}

function is(type: Type, encoding: RegExp): boolean {
  return type.kind === "value" && encoding.test(type.encoding);
}

/** How many values an enum or a `bool` has. */
export function valuesOf(type: Type): number | undefined {
  return type.kind === "enum" ? type.members.length : is(type, /^bool$/) ? 2 : undefined;
}

/**
 * Whether a field that starts at the same byte keeps its value under another type. That needs the bytes which it gains
 * to be unused, and the stored values to fit an enum or a `bool`, neither of which the types can tell.
 */
export function keepsValue(old: Type, next: Type): boolean {
  const [from, to] = [familyOf(old), familyOf(next)];
  const growth = sizeOf(next) - sizeOf(old);
  // A negative number is not extended when its field is.
  if (!from || !to || from === "signed") return false;
  if (valuesOf(next)) return is(old, /^(uint\d+|bool)$/) || (old.kind === "enum" && next.kind !== "enum");
  if (to === "signed") return from === "unsigned" && growth > 0n;
  if (growth === 0n) return true;
  return growth > 0n && (is(next, /^uint/) || (from === "unsigned" && is(next, /^bytes32$/)));
}

/** A key is padded to a word before it is hashed, so any type that has all of the old words finds every entry. */
export function hashesAlike(old: Type, next: Type): boolean {
  const [from, to] = [familyOf(old), familyOf(next)];
  const growth = sizeOf(next) - sizeOf(old);
  if (!from || !to || (old.kind === "enum" && next.kind === "enum")) return false;
  if (valuesOf(next)) return next.kind === "enum" && is(old, /^(uint\d+|bool)$/);
  if (from === to) return growth >= 0n;
  if (from === "signed") return false;
  if (to === "signed") return from === "unsigned" && growth > 0n;
  return is(to === "bytes" ? next : old, /^bytes32$/) && sizeOf(next) === 32n;
}
