import { getAddress } from "ethers/address";
import { splitChainPrefix, UNKNOWN_PREFIX_HINT } from "../common/chain-prefix";
import { hashText, type Address, type Hex } from "../common/hex";
import type { DeployMethod } from "./types";

export type Scalar = string | number | bigint;

/** What is wrong with a value, as the end of a sentence. It never quotes the value, which may be a secret. */
export class Problem {
  constructor(
    readonly text: string,
    readonly hint?: string,
  ) {}
}

/** Checks a value and gives its normal form. The same reader sees literals and what variables expand to. */
export type Reader<T> = (value: Scalar) => T | Problem;

/** A uint256 has 78 digits. The cap keeps `1e999999999` from being computed. */
const MOST_DIGITS = 200;
/** No diamond can be deployed or rehearsed with less, so a lower limit is a mistake of units. */
const LEAST_GAS_LIMIT = 1_000_000;
const UNIT_DECIMALS: Record<string, number> = { wei: 0, gwei: 9, ether: 18, eth: 18 };
const WINDOWS_DEVICES = /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i;

/** The integer that a decimal such as `1.5e18` spells, times ten to the `shift`; undefined if there is none. */
export function exactInteger(text: string, shift = 0): bigint | undefined {
  const match = text.length > MOST_DIGITS ? null : /^([+-]?\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i.exec(text);
  if (!match) return undefined;
  const [, whole, fraction = "", power = "0"] = match;
  const exponent = Number(power) + shift - fraction.length;
  if (Math.abs(exponent) > MOST_DIGITS) return undefined;
  const [digits, scale] = [BigInt(whole + fraction), 10n ** BigInt(Math.abs(exponent))];
  if (exponent >= 0) return digits * scale;
  return digits % scale === 0n ? digits / scale : undefined;
}

/** An integer given as a number, or as decimal or hex text. */
export function integerOf(value: Scalar): bigint | undefined {
  if (typeof value === "bigint") return value;
  if (typeof value === "number") return Number.isSafeInteger(value) ? BigInt(value) : undefined;
  const hex = /^(-?)(0x[0-9a-f]+)$/i.exec(value.trim());
  if (!hex) return exactInteger(value.trim());
  return hex[1] ? -BigInt(hex[2]!) : BigInt(hex[2]!);
}

export const readAddress: Reader<Address> = (value) => {
  const { address: text, prefix } = splitChainPrefix(typeof value === "string" ? value : "");
  if (prefix && prefix.chainId === undefined)
    return new Problem("has a chain prefix that is not known", UNKNOWN_PREFIX_HINT);
  const digits = /^0x([0-9a-f]{40})$/i.exec(text)?.[1];
  if (digits === undefined) return new Problem("must be an address: `0x` and 40 hex digits, in quotes");
  const address = getAddress(`0x${digits.toLowerCase()}`);
  if ([address.slice(2), digits.toLowerCase(), digits.toUpperCase()].includes(digits)) return address;
  // Offering the corrected checksum would accept the typing error that the checksum is there to catch.
  return new Problem("has a bad address checksum", "A character may be mistyped. Copy the address from its source.");
};

function readWholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): Reader<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  return (value) => {
    const integer = integerOf(value);
    if (integer !== undefined && integer >= least && integer <= most) return Number(integer);
    return new Problem(`must be a whole number ${range}`);
  };
}

/** Node's timers fire at once when given more than this. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** Seconds in, milliseconds out. */
export const readSeconds: Reader<number> = (value) => {
  const milliseconds = Math.ceil(Number(value) * 1000);
  if (milliseconds > 0 && milliseconds <= LONGEST_DELAY) return milliseconds;
  return new Problem(`must be a number of seconds above 0 and up to ${Math.floor(LONGEST_DELAY / 1000)}`);
};

export const readWei: Reader<bigint> = (value) => {
  const [, amount, unit] = /^(\S+?)\s*(wei|gwei|ether|eth)$/.exec(String(value).trim().toLowerCase()) ?? [];
  const wei = amount && unit ? exactInteger(amount, UNIT_DECIMALS[unit]) : integerOf(value);
  if (wei !== undefined && wei >= 0n && wei < 2n ** 256n) return wei;
  return new Problem('must be a whole number of wei, or text such as "30 gwei"');
};

export const readSalt: Reader<Hex> = (value) => {
  const text = String(value);
  return /^0x[0-9a-f]{64}$/i.test(text.trim()) ? text.trim().toLowerCase() : hashText(text);
};

export const readDeployMethod: Reader<DeployMethod> = (value) =>
  value === "create2" || value === "create" ? value : new Problem('must be "create2" or "create"');

/** A name that is one file or folder name on every system. */
export const readFileName: Reader<string> = (value) => {
  const name = String(value);
  const plain = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_ .+@()-]{0,99}$/u.test(name) && !/[. ]$|\.\./.test(name);
  if (plain && !WINDOWS_DEVICES.test(name) && name !== "__proto__") return name;
  return new Problem(
    "cannot be used as a file name",
    "Use up to 100 letters, digits, `_`, `-`, and inner dots or spaces.",
  );
};

/** A contract's name or `path:Name`, with the path as compilers spell it. */
export function contractKey(written: string): string {
  return written
    .trim()
    .replaceAll("\\", "/")
    .replace(/^(\.\/)+/, "");
}

export const readContract: Reader<string> = (value) => {
  const key = contractKey(String(value));
  // In JSON, the `\f` of "contracts\facets" is a form feed.
  if (/\p{Cc}/u.test(key)) return new Problem("holds a control character", "Write paths with `/`, or with `\\\\`.");
  return key === "" ? new Problem("must name a contract") : key;
};

export const readText: Reader<string> = (value) => String(value).trim() || new Problem("must not be empty");

export const NETWORK_READERS = {
  chainId: readWholeNumber(1),
  address: readAddress,
  factory: readAddress,
  owner: readAddress,
  salt: readSalt,
  deploy: readDeployMethod,
  confirmations: readWholeNumber(0),
  timeout: readSeconds,
  pollingInterval: readWholeNumber(1, LONGEST_DELAY),
  maxFeePerGas: readWei,
  maxPriorityFeePerGas: readWei,
  maxPending: readWholeNumber(1),
  gasPerCodeByte: readWholeNumber(1),
  gasPerNewSlot: readWholeNumber(1),
  maxTransactionGas: readWholeNumber(LEAST_GAS_LIMIT),
  maxCallGas: readWholeNumber(LEAST_GAS_LIMIT),
  maxEstimateGas: readWholeNumber(LEAST_GAS_LIMIT),
  maxCodeSize: readWholeNumber(1),
};
