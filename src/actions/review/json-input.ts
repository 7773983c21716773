import { visit } from "jsonc-parser";
import { parsePlainAddress } from "../../common/address";
import { DiamondError, inputError, messageOf } from "../../common/errors";
import { ZERO_ADDRESS, type Address } from "../../common/hex";
import { DEEPEST_JSON } from "../../common/json";
import { isObject } from "../../common/objects";
import { quoted } from "../../common/words";
import { safeChecksum } from "../governance/safe-file";
import { isQueuePage, pickFromQueue } from "./safe-queue";
import type { OtherCalls, ProposedCall, Submitted } from "./types";

const ASK_AGAIN = "Ask for the file again.";
/** The keys under which wallets, governors and nodes keep what a transaction does. */
const PAYLOAD_KEY = /^(data|input|calldatas?|payloads?|raw(Tx|Transaction)?|contractMethod|authorizationList)$/i;
const SAFE_KEYS = ["safeTxGas", "baseGas", "gasToken", "refundReceiver"];
const CALL_KEYS = ["to", "value", "data", "input", "operation", "contractMethod", "gasPrice", ...SAFE_KEYS];

type Json = Record<string, unknown>;

/** Reads a proposal in JSON, and finds every other call in it too, so that none goes unreviewed. */
export function parseProposalJson(text: string, name: string, nonce?: number): Submitted {
  const json = parseUnambiguous(text, name);
  if (!isObject(json) || !isQueuePage(json)) return readSubmittedJson(json, name);
  const { transaction, others } = pickFromQueue(json.results, nonce, name);
  return { ...readSubmittedJson(transaction, name), othersQueued: others };
}

function readSubmittedJson(json: unknown, name: string): Submitted {
  const file: Json = isObject(json) ? json : {};
  const { meta } = file;
  // A call at the top is what a tool would send, whatever else the file holds.
  const main = Array.isArray(json)
    ? json
    : isObject(meta)
      ? file.transactions
      : "to" in file
        ? [file]
        : (file.calls ?? (file.proposal ? [file.proposal] : file.transactions));
  if (!Array.isArray(main) || main.length === 0)
    throw inputError(
      `${name} holds no transaction.`,
      "Give a Safe Transaction Builder file, or JSON with `to`, `value` and `data`.",
    );
  const what = (index: number): string => `transaction ${index + 1} in ${name}`;
  const calls = main.map((call, index) => parseCall(call, what(index)));
  const named = [file, ...(main as Json[])].flatMap(({ chainId }) =>
    chainId === undefined ? [] : JSON.stringify(chainId).replaceAll('"', ""),
  );
  const submitted = { calls, chainIds: [...new Set(named)], otherCalls: findCalls(json, "") };
  if (isObject(meta))
    return {
      ...submitted,
      ...readMeta(file, meta, name),
      chainIds: file.chainId === undefined ? [""] : submitted.chainIds,
    };
  const first = main[0] as Json;
  if (main.length > 1 || !isSafeTransaction(first)) return submitted;
  return {
    ...submitted,
    safe: optionalAddress(first.safe, `The Safe of ${name}`),
    safeTransaction: readSafeFields(first, what(0)),
    safeTxHash: typeof first.safeTxHash === "string" ? first.safeTxHash.toLowerCase() : undefined,
  };
}

/** Parsers differ on which of two equal keys wins, and Go's also takes `To` for `to`. */
function parseUnambiguous(text: string, name: string): unknown {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw inputError(`${name} is truncated or is not JSON: ${messageOf(error)}`, ASK_AGAIN);
  }
  const open: Set<string>[] = [];
  const enter = (): void => {
    if (open.push(new Set()) > DEEPEST_JSON)
      throw inputError(`${name} nests deeper than ${DEEPEST_JSON} levels.`, "Check that this is the right file.");
  };
  const leave = (): void => void open.pop();
  visit(text, {
    onObjectBegin: enter,
    onArrayBegin: enter,
    onObjectEnd: leave,
    onArrayEnd: leave,
    onObjectProperty(key, _offset, _length, line) {
      const keys = open.at(-1)!;
      if (keys.has(folded(key)))
        throw inputError(
          `${name} has the key ${quoted(key.slice(0, 40))} twice, on line ${line + 1}, so a wallet may read it differently.`,
          `Do not sign it. ${ASK_AGAIN}`,
        );
      keys.add(folded(key));
    },
  });
  return json;
}

/** Through the upper case, which also turns a long s into an s. */
function folded(key: string): string {
  return key.toUpperCase().toLowerCase();
}

function findCalls(value: unknown, path: string): OtherCalls[] {
  if (typeof value !== "object" || value === null) return [];
  const below = (item: object, at: string): OtherCalls[] =>
    Object.entries(item).flatMap(([key, inner]) =>
      findCalls(inner, Array.isArray(item) ? `${at}[${key}]` : at ? `${at}.${key}` : key),
    );
  if (!Array.isArray(value))
    return [
      ...(looksLikeCall(value) ? [{ path, isList: false, calls: tryCalls([value]) }] : []),
      ...below(value, path),
    ];
  if (!value.some(looksLikeCall)) return below(value, path);
  const inner = value.flatMap((item, index) =>
    isObject(item) ? below(item, `${path}[${index}]`) : findCalls(item, `${path}[${index}]`),
  );
  return [{ path, isList: true, calls: tryCalls(value) }, ...inner];
}

function looksLikeCall(value: unknown): boolean {
  if (!isObject(value)) return false;
  const keys = Object.keys(value).flatMap((key) => (value[key] === null ? [] : folded(key)));
  return keys.some((key) => PAYLOAD_KEY.test(key)) || (keys.includes("to") && keys.includes("value"));
}

function tryCalls(calls: readonly unknown[]): ProposedCall[] | undefined {
  try {
    return calls.map((call) => parseCall(call, "call"));
  } catch (error) {
    if (error instanceof DiamondError) return undefined;
    throw error;
  }
}

function readMeta(file: Json, { checksum, ...meta }: Json, name: string): Pick<Submitted, "safe" | "checksum"> {
  return {
    safe: optionalAddress(meta.createdFromSafeAddress, `The Safe of ${name}`),
    checksum: !checksum ? "missing" : checksum === safeChecksum({ ...file, meta }) ? "right" : "wrong",
  };
}

function parseCall(given: unknown, what: string): ProposedCall {
  const call = isObject(given) ? given : {};
  const { to, value, input, data = input, operation, contractMethod } = call;
  // The Builder's forms have their own rules for reading values, so only bytes are sure to be what gets signed. It
  // takes `data` where there is any, and a method without a name is no form that it could encode instead.
  const isStub = isObject(contractMethod) && !contractMethod.name && typeof data === "string" && data !== "";
  if (contractMethod && !isStub) {
    throw inputError(
      `The ${what} is written as a \`contractMethod\`, which the wallet encodes for itself.`,
      "Pass the data that the wallet shows to --calldata.",
    );
  }
  if (typeof to !== "string") throw inputError(`The ${what} has no \`to\`.`, ASK_AGAIN);
  const stray = Object.keys(call).find(
    (key) =>
      !CALL_KEYS.includes(key) &&
      call[key] !== null &&
      (PAYLOAD_KEY.test(folded(key)) || CALL_KEYS.map(folded).includes(folded(key))),
  );
  if (stray !== undefined || (input ?? data) !== data)
    throw inputError(
      `The ${what} also has ${quoted(stray ?? "input")}, which some tools would send instead.`,
      `Do not sign it. ${ASK_AGAIN}`,
    );
  if (isSafeTransaction(call) && readSafeFields(call, what).gasPrice > 0n)
    throw inputError(`The ${what} has the Safe pay a gas refund.`, "Propose it with a `gasPrice` of 0.");
  const bytes = data ?? "0x";
  if (typeof bytes !== "string" || !/^0x[0-9a-fA-F]*$/.test(bytes))
    throw inputError(`The \`data\` of ${what} is not hex.`, ASK_AGAIN);
  if (bytes.length % 2 !== 0) throw inputError(`The \`data\` of ${what} has an odd number of hex digits.`, ASK_AGAIN);
  return {
    to: parsePlainAddress(to, `The \`to\` of ${what}`),
    value: wholeNumber(value, `The \`value\` of ${what}`),
    data: bytes.toLowerCase(),
    isDelegateCall: operationOf(operation, what) === 1n,
  };
}

function operationOf(value: unknown, what: string): bigint {
  const operation = wholeNumber(value, `The \`operation\` of ${what}`);
  if (operation > 1n) throw inputError(`The \`operation\` of ${what} is neither 0 nor 1.`, ASK_AGAIN);
  return operation;
}

function isSafeTransaction(call: Json): boolean {
  return ["operation", ...SAFE_KEYS].some((key) => call[key] !== undefined);
}

function readSafeFields(call: Json, what: string): NonNullable<Submitted["safeTransaction"]> {
  const amount = (key: string): bigint => wholeNumber(call[key], `The \`${key}\` of ${what}`);
  const address = (key: string): Address => optionalAddress(call[key], `The \`${key}\` of ${what}`) ?? ZERO_ADDRESS;
  return {
    safeTxGas: amount("safeTxGas"),
    baseGas: amount("baseGas"),
    gasPrice: amount("gasPrice"),
    gasToken: address("gasToken"),
    refundReceiver: address("refundReceiver"),
    nonce: (call.nonce ?? undefined) === undefined ? undefined : amount("nonce"),
  };
}

function optionalAddress(value: unknown, what: string): Address | undefined {
  return typeof value === "string" && value !== "" ? parsePlainAddress(value, what) : undefined;
}

function wholeNumber(value: unknown, what: string): bigint {
  if (value === undefined || value === null) return 0n;
  const text = typeof value === "string" || typeof value === "number" ? String(value) : "";
  if (/^(\d{1,77}|0x[0-9a-f]{1,64})$/i.test(text)) return BigInt(text);
  throw inputError(`${what} is not a whole number.`, ASK_AGAIN);
}
