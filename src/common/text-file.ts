import { isUtf8 } from "node:buffer";
import fs from "node:fs";
import path from "node:path";
import { inputError, messageOf } from "./errors";

/** A file's text, and the way back to bytes that keeps its encoding and byte-order mark. */
export interface TextFile {
  text: string;
  encode(text: string): Buffer;
}

type Encoding = "utf-8" | "utf-16le" | "utf-16be";

const MEBIBYTE = 1024 * 1024;
/** Half of what one JavaScript string can hold. */
const DEFAULT_LIMIT = 256 * MEBIBYTE;
const BYTE_ORDER_MARK = "\uFEFF";
const SAVE_AS_UTF8 = "Save the file as UTF-8.";

/** Reads UTF-8 or UTF-16, with or without a byte-order mark. Line ends stay as they are. */
export function readTextFile(file: string, maxBytes = DEFAULT_LIMIT): string {
  return openTextFile(file, maxBytes).text;
}

/** As `readTextFile`, for a caller that will write the file back. */
export function openTextFile(file: string, maxBytes = DEFAULT_LIMIT): TextFile {
  const bytes = readBytes(file, maxBytes);
  const encoding = detectEncoding(bytes);
  const decoded = decode(bytes, encoding, file);
  // Tools that add a mark without looking for one leave several.
  const marks = /^\uFEFF*/.exec(decoded)![0].length;
  return {
    text: decoded.slice(marks),
    encode: (text) => encode(BYTE_ORDER_MARK.repeat(marks) + text, encoding),
  };
}

/** The line and column, both from 1, of an offset into a text with any kind of line end. */
export function lineAndColumn(text: string, offset: number): { line: number; column: number } {
  const lines = text.slice(0, offset).split(/\r\n|\r|\n/);
  return { line: lines.length, column: lines.at(-1)!.length + 1 };
}

function readBytes(file: string, maxBytes: number): Buffer {
  const attempt = <T>(read: () => T): T => {
    try {
      return read();
    } catch (cause) {
      const missing = (cause as NodeJS.ErrnoException).code === "ENOENT";
      const message = missing ? `${file} does not exist.` : `Cannot read ${file}: ${messageOf(cause)}`;
      throw inputError(message, undefined, { file, cause });
    }
  };
  const stats = attempt(() => fs.statSync(file));
  if (stats.isDirectory()) throw inputError(`${file} is a folder, not a file.`, undefined, { file });
  if (stats.size > maxBytes) {
    const message = `${file} is larger than the limit of ${maxBytes / MEBIBYTE} MiB.`;
    throw inputError(message, "Check that this is the right file.", { file });
  }
  return attempt(() => fs.readFileSync(file));
}

function detectEncoding(bytes: Buffer): Encoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // These formats start with ASCII, and in UTF-16 every other byte of ASCII is zero.
  if (bytes[0] !== 0 && bytes[1] === 0) return "utf-16le";
  if (bytes[0] === 0 && bytes[1] !== 0) return "utf-16be";
  return "utf-8";
}

function decode(bytes: Buffer, encoding: Encoding, file: string): string {
  if (encoding !== "utf-8" && bytes.length % 2 !== 0) {
    throw inputError(`${file} looks like UTF-16, but ends in the middle of a character.`, SAVE_AS_UTF8, { file });
  }
  const text =
    encoding === "utf-8"
      ? bytes.toString("utf8")
      : (encoding === "utf-16be" ? Buffer.from(bytes).swap16() : bytes).toString("utf16le");
  // A legacy code page cannot be told from another, and a wrong guess would put wrong text on a chain.
  const fault = encoding === "utf-8" && !isUtf8(bytes) ? text.indexOf("\uFFFD") : text.indexOf("\0");
  if (fault === -1) return text;
  const { line, column } = lineAndColumn(text, fault);
  const message = `${path.basename(file)}:${line}:${column}: This is not UTF-8 or UTF-16 text.`;
  throw inputError(message, SAVE_AS_UTF8, { file, line, column });
}

function encode(text: string, encoding: Encoding): Buffer {
  if (encoding === "utf-8") return Buffer.from(text, "utf8");
  const bytes = Buffer.from(text, "utf16le");
  return encoding === "utf-16be" ? bytes.swap16() : bytes;
}
