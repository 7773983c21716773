import { getAddress } from "ethers/address";
import type { CompilerInput } from "../build/index";
import type { Abi } from "../common/abi";
import { inputError } from "../common/errors";
import type { Address, Hex } from "../common/hex";
import { isTooDeep, parseJson, TOO_DEEP_JSON } from "../common/json";
import { readTextFile } from "../common/text-file";

/** A contract as another tool's files describe it. None of it is believed until the code on the chain agrees. */
export interface Deployed {
  name: string;
  address: Address;
  abi?: Abi;
  /** The constructor's: ABI-encoded, or as a list of values. */
  args?: Hex | unknown[];
  solcVersion?: string;
  input?: StoredInput;
}

/** A compiler's input that another tool kept. */
export interface StoredInput {
  file: string;
  read(): CompilerInput;
}

/** What another tool has written down about one network. */
export interface Deployments {
  /** The folder or file, as messages name it. */
  label: string;
  /** The tool's name for the network or target. */
  network: string;
  chainId?: number;
  diamonds: { name?: string; address: Address }[];
  contracts: Deployed[];
  /** Every input that is kept, those of contracts since replaced included. */
  inputs: StoredInput[];
}

export type Json = Record<string, unknown>;

export function readJsonFile(file: string): unknown {
  const text = readTextFile(file);
  const value = parseJson(text);
  if (value !== undefined && !isTooDeep(value)) return value;
  const fault = value === undefined ? "is not valid JSON" : TOO_DEEP_JSON;
  throw inputError(`${file} ${fault}.`, "Restore it from version control.", { file });
}

export function asAddress(value: unknown): Address | undefined {
  return typeof value === "string" && /^0x[0-9a-f]{40}$/i.test(value) ? getAddress(value.toLowerCase()) : undefined;
}

export function asChainId(value: unknown): number | undefined {
  return Number(value) > 0 ? Number(value) : undefined;
}
