import fs from "node:fs";
import path from "node:path";
import { parseAddress } from "../../common/address";
import { inputError, messageOf } from "../../common/errors";
import type { Address, Hex } from "../../common/hex";
import { isObject } from "../../common/objects";
import { readTextFile } from "../../common/text-file";
import { safeChecksum } from "../governance/safe-file";

/** Many times the calldata that fits in a block. */
const LARGEST_FILE = 16 * 1024 * 1024;
/** A Transaction Builder file nests a few levels, and more only for the components of a tuple. */
const DEEPEST_NESTING = 64;

export interface ProposalSource {
  /** The transaction's data in hex, or a file as for `file`. */
  calldata?: string;
  /** A Safe Transaction Builder file, JSON with `to`, `value` and `data`, or a file of calldata. */
  file?: string;
  /** Where bare calldata is to be sent. */
  to?: string;
}

export interface ProposedCall {
  /** Undefined for bare calldata. */
  to?: Address;
  value: bigint;
  data: Hex;
  /** Undefined where the input does not say. */
  isDelegateCall?: boolean;
}

/** A proposal as the signer got it. */
export interface Submitted {
  calls: ProposedCall[];
  chainId?: string;
  safeFile?: { safe?: Address; checksum: "right" | "wrong" | "missing" };
}

type Json = Record<string, unknown>;

export function readSubmitted({ calldata, file, to }: ProposalSource): Submitted {
  if ((calldata === undefined) === (file === undefined))
    throw inputError(
      "`review` needs exactly one proposal.",
      "Name its file, or pass --calldata with the transaction's data.",
    );
  const given = (calldata ?? file)!;
  const isInline = !fs.existsSync(given) && (calldata !== undefined || /^0x[0-9a-f]*$/i.test(given));
  const name = isInline ? "--calldata" : path.basename(given);
  const text = isInline ? given : readTextFile(given, LARGEST_FILE);
  if (/^\s*[{[]/.test(text)) {
    if (to !== undefined) throw inputError(`${name} already says where its calls go.`, "Remove --to.");
    return parseJson(text, name);
  }
  const data = parseHex(text, name);
  if (data === "0x") throw inputError(`${name} is empty.`, "Give the transaction's data.");
  return { calls: [{ to: to === undefined ? undefined : parseAddress(to, "--to"), value: 0n, data }] };
}

/** As it is pasted from a wallet or a mail: in either case, wrapped over lines, with or without `0x` or quotes. */
function parseHex(text: string, what: string): Hex {
  const digits = text
    .replace(/\s/g, "")
    .replace(/^"(.*)"$/, "$1")
    .replace(/^0x/i, "");
  const hint = "Copy the whole of the transaction's data, or name a file that holds it.";
  if (/[^0-9a-f]/i.test(digits)) throw inputError(`${what} is not hex.`, hint);
  if (digits.length % 2 !== 0) throw inputError(`${what} has an odd number of hex digits.`, hint);
  return `0x${digits.toLowerCase()}`;
}

function parseJson(text: string, name: string): Submitted {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw inputError(`${name} is truncated or is not JSON: ${messageOf(error)}`, "Ask for the file again.");
  }
  if (nestsDeeperThan(json, DEEPEST_NESTING))
    throw inputError(`${name} nests deeper than ${DEEPEST_NESTING} levels.`, "Check that this is the right file.");
  if (Array.isArray(json)) return { calls: parseCalls(json, name) };
  const file = json as Json;
  const chainId = file.chainId === undefined ? undefined : JSON.stringify(file.chainId).replaceAll('"', "");
  if (isObject(file.meta)) {
    const calls = parseCalls(file.transactions, name).map((call) => ({ isDelegateCall: false, ...call }));
    return { calls, chainId: chainId ?? "", safeFile: readMeta(file, file.meta, name) };
  }
  // A call at the top is what a tool would send, whatever else the file holds.
  const calls = "to" in file ? [file] : (file.calls ?? (file.proposal ? [file.proposal] : file.transactions));
  return { calls: parseCalls(calls, name), chainId };
}

function readMeta(file: Json, { checksum, ...meta }: Json, name: string): Submitted["safeFile"] {
  const safe = meta.createdFromSafeAddress;
  return {
    safe: typeof safe === "string" && safe !== "" ? parseAddress(safe, `The Safe of ${name}`) : undefined,
    checksum: !checksum ? "missing" : checksum === safeChecksum({ ...file, meta }) ? "right" : "wrong",
  };
}

function parseCalls(calls: unknown, name: string): ProposedCall[] {
  if (Array.isArray(calls) && calls.length > 0)
    return calls.map((call, index) => parseCall(call, `transaction ${index + 1} in ${name}`));
  throw inputError(
    `${name} holds no transaction.`,
    "Give a Safe Transaction Builder file, or JSON with `to`, `value` and `data`.",
  );
}

function parseCall(call: unknown, what: string): ProposedCall {
  const { to, value, data, operation, contractMethod, gasPrice } = isObject(call) ? call : ({} as Json);
  // The Builder's forms have their own rules for reading values, so only bytes are sure to be what gets signed.
  if (contractMethod) {
    throw inputError(
      `The ${what} is written as a \`contractMethod\`, which the wallet encodes for itself.`,
      "Pass the data that the wallet shows to --calldata.",
    );
  }
  if (typeof to !== "string") throw inputError(`The ${what} has no \`to\`.`, "Ask for the file again.");
  if (wholeNumber(gasPrice, `The \`gasPrice\` of ${what}`) > 0n && operation !== undefined)
    throw inputError(`The ${what} has the Safe pay a gas refund.`, "Propose it with a `gasPrice` of 0.");
  const isText = typeof data === "string" || data === undefined || data === null;
  return {
    to: parseAddress(to, `The \`to\` of ${what}`),
    value: wholeNumber(value, `The \`value\` of ${what}`),
    data: parseHex(isText ? (data ?? "") : "?", `The \`data\` of ${what}`),
    ...(operation !== undefined && { isDelegateCall: wholeNumber(operation, `The \`operation\` of ${what}`) !== 0n }),
  };
}

function wholeNumber(value: unknown, what: string): bigint {
  if (value === undefined || value === null) return 0n;
  const text = typeof value === "string" || typeof value === "number" ? String(value) : "";
  if (/^(\d{1,78}|0x[0-9a-f]{1,64})$/i.test(text)) return BigInt(text);
  throw inputError(`${what} is not a whole number.`, "Ask for the file again.");
}

function nestsDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((item) => nestsDeeperThan(item, levels - 1));
}
