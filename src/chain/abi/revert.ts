import { signatureOf, type Abi } from "../../common/abi";
import { bytesOf, selectorOf, type Hex } from "../../common/hex";
import { escapeControls } from "../../common/words";
import { describeValues, tryDecode } from "./values";

const ERROR_STRING = "0x08c379a0";
const PANIC = "0x4e487b71";
const LONGEST_HEX = 2 + 2 * (4 + 32 * 8);
const DEEPEST_WRAPPING = 4;
const PANICS: Record<number, string> = {
  0x01: "an assertion failed",
  0x11: "arithmetic overflow or underflow",
  0x12: "division by zero",
  0x21: "a value is out of an enum's range",
  0x22: "a byte array in storage is wrongly encoded",
  0x31: "pop() on an empty array",
  0x32: "an array index is out of bounds",
  0x41: "too much memory was allocated",
  0x51: "an unset function variable was called",
};

/** Revert data in words. `abis` is called only for a custom error. */
export function describeRevert(data: Hex, abis: () => Abi[]): string {
  if (data === "0x") return "no reason given";
  return decodeRevert(data.toLowerCase(), abis, DEEPEST_WRAPPING) ?? shortened(data);
}

function decodeRevert(data: Hex, abis: () => Abi[], depth: number): string | undefined {
  if (depth === 0 || data.length < 10) return undefined;
  const selector = data.slice(0, 10);
  const body = `0x${data.slice(10)}`;
  if (selector === ERROR_STRING) {
    const [bytes] = tryDecode(["bytes"], body) ?? [];
    if (typeof bytes !== "string") return undefined;
    // The reference LibDiamond rethrows an init's revert data as `revert(string(error))`.
    return textOf(bytes) ?? decodeRevert(bytes, abis, depth - 1) ?? shortened(bytes);
  }
  if (selector === PANIC) {
    const [code] = tryDecode(["uint256"], body) ?? [];
    if (typeof code !== "bigint") return undefined;
    return `panic 0x${code.toString(16).padStart(2, "0")}: ${PANICS[Number(code)] ?? "unknown code"}`;
  }
  for (const entry of abis().flat()) {
    if (entry.type !== "error" || selectorOf(signatureOf(entry)) !== selector) continue;
    const values = describeValues(
      entry.inputs ?? [],
      body,
      (bytes) => decodeRevert(bytes, abis, depth - 1) ?? shortened(bytes),
    );
    if (values) return `${entry.name}(${escapeControls(values.join(", "))})`;
  }
  return undefined;
}

/** Undefined for bytes that are not text. */
function textOf(bytes: Hex): string | undefined {
  const text = bytesOf(bytes).toString("utf8");
  if (text === "") return "no reason given";
  return text.includes("\uFFFD") || text.includes("\0") || (bytes.length === 10 && /\p{C}/u.test(text))
    ? undefined
    : escapeControls(text);
}

function shortened(data: Hex): string {
  return data.length > LONGEST_HEX ? `${data.slice(0, LONGEST_HEX)}…` : data;
}
