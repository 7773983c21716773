import { AbiCoder, ParamType } from "ethers/abi";
import { matchesRuntime, sameExecutable } from "../../build/index";
import { digitsAt } from "../../build/output/metadata";
import { encodeValues } from "../../chain/abi/diamond-abi";
import { tryDecode } from "../../chain/abi/values";
import { FACTORY } from "../../chain/create2";
import { simulateCreation } from "../../chain/read/simulate";
import type { Abi } from "../../common/abi";
import { filterAsync } from "../../common/concurrency";
import { byteLength, toWord, type Address, type Hex } from "../../common/hex";
import { asObject } from "../../common/objects";
import { creationCode } from "../../cut/deployments/reuse";
import type { Inspector } from "../../live/inspector";
import type { Argument } from "../../manifest/index";
import type { Catalog } from "../../project/catalog";
import { specWithoutArgs } from "../../project/contract-spec";
import type { Deployed } from "../../sources/deployed";

/** How many arrangements of a contract's immutables are tried as its arguments; each is one `eth_call`. */
const MOST_GUESSES = 120;

/**
 * The arguments of a contract's constructor, where a build describes its code and nothing records them: those of a
 * deployment file, or else those that its immutables give away. Running the constructor has to yield the live code.
 */
export async function recoverArguments(
  inspector: Inspector,
  catalogs: readonly Catalog[],
  address: Address,
  deployed: Deployed | undefined,
  senders: readonly Address[],
): Promise<Hex | undefined> {
  const found = await inspector.identify(address);
  if (!found || found.facts.core || found.facts.constructorArgs !== undefined) return undefined;
  const { facts, libraries } = found;
  const code = await inspector.code(address);
  const artifact = catalogs.flatMap((catalog) => catalog.match(code)).find((one) => one.identity() === facts.identity);
  if (!artifact) return undefined;
  const { contract } = artifact;
  const types = constructorTypes(contract.abi);
  const claimed = encodeClaimed(types, deployed?.args);
  if (contract.runtime.immutables.length === 0) return claimed;
  if (Object.keys(contract.creation.links).some((id) => !(id in libraries))) return undefined;

  const reproducesCode = async (constructorArgs: Hex, from: Address): Promise<boolean> => {
    const creation = creationCode({ ...specWithoutArgs(artifact, "facet"), constructorArgs }, libraries);
    const isRuntime = (runtime: Hex): boolean => matchesRuntime(contract, runtime);
    const result = await simulateCreation(inspector.snapshot, { from, address, creation }, isRuntime);
    return result.ok && sameExecutable(contract, result.data, code);
  };
  const words = [...new Set(contract.runtime.immutables.map((range) => digitsAt(code, range)))];
  // The deployer matters only to a constructor that keeps it.
  const from = senders.find((sender) => words.includes(toWord(BigInt(sender)).slice(2))) ?? FACTORY;
  const passing = (candidates: Hex[]): Promise<Hex[]> => filterAsync(candidates, (args) => reproducesCode(args, from));
  if (claimed && (await passing([claimed])).length > 0) return claimed;

  const [guess, ...rivals] = await passing(arrangements(types, words));
  if (guess === undefined || rivals.length > 0) return undefined;
  // An argument that can change without a trace in the code has not been read from it.
  return (await passing(nearMisses(types, guess))).length === 0 ? guess : undefined;
}

/** Encoded arguments as a manifest writes them. */
export function manifestArguments(abi: Abi, encoded: Hex): Argument[] | undefined {
  const written = (value: unknown): Argument => {
    if (Array.isArray(value)) return value.map(written);
    if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : value;
    // In a manifest, `${` would start a variable.
    return typeof value === "string" ? value.replace(/\$(?=[{$])/g, () => "${$}") : (value as boolean);
  };
  return tryDecode(constructorTypes(abi), encoded)?.map(written);
}

export function constructorTypes(abi: Abi): ParamType[] {
  const inputs = abi.find((entry) => entry.type === "constructor")?.inputs ?? [];
  // The coder has no `function` type, which is an address and a selector in 24 bytes.
  const coded = JSON.stringify(inputs).replaceAll('"type":"function', '"type":"bytes24');
  return (JSON.parse(coded) as object[]).map((input) => ParamType.from(input));
}

export function encodeClaimed(types: readonly ParamType[], args: Deployed["args"]): Hex | undefined {
  if (!Array.isArray(args)) return args !== undefined && isExact(types, args) ? args : undefined;
  try {
    return encodeValues(types, args.map(withoutBigNumbers));
  } catch {
    return undefined; // they are not this constructor's
  }
}

/** ethers 5, which hardhat-deploy 1 uses, writes a number as `{ type: "BigNumber", hex }`. */
function withoutBigNumbers(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutBigNumbers);
  if (typeof value !== "object") return value;
  const fields = asObject(value);
  if (fields.type === "BigNumber")
    return BigInt(String(fields.hex).replace("-", "")) * (/^-/.test(String(fields.hex)) ? -1n : 1n);
  return Object.fromEntries(Object.entries(fields).map(([key, field]) => [key, withoutBigNumbers(field)]));
}

function isExact(types: readonly ParamType[], data: Hex): boolean {
  const values = /^0x([0-9a-f]{64})*$/.test(data) ? tryDecode(types, data) : undefined;
  return values !== undefined && encodeValues(types, values) === data;
}

/** Every way to fill the parameters with these words; each word at most once, where there would be too many. */
function arrangements(types: readonly ParamType[], words: readonly string[]): Hex[] {
  if (types.some((type) => /string|bytes(?!\d)|\[\]/.test(type.format()))) return [];
  const size = byteLength(encodeValues(types, AbiCoder.defaultAbiCoder().getDefaultValue(types))) / 32;
  const fits = (chosen: string[]): boolean => isExact(types, `0x${chosen.join("").padEnd(size * 64, "0")}`);
  for (const mayRepeat of [true, false]) {
    let found: string[][] = [[]];
    for (let filled = 0; filled < size && found.length <= MOST_GUESSES; filled++) {
      const longer = (chosen: string[]): string[][] =>
        words.filter((word) => mayRepeat || !chosen.includes(word)).map((word) => [...chosen, word]);
      found = found.flatMap(longer).filter(fits);
    }
    if (found.length <= MOST_GUESSES) return found.map((chosen) => `0x${chosen.join("")}`);
  }
  return [];
}

/** The arguments with one bit of one word changed, at whichever end of the word its type has room. */
function nearMisses(types: readonly ParamType[], args: Hex): Hex[] {
  return args
    .slice(2)
    .match(/.{64}/g)!
    .flatMap((word, index, words) =>
      [1n, 1n << 255n].map((bit) => `0x${words.with(index, toWord(BigInt(`0x${word}`) ^ bit).slice(2)).join("")}`),
    )
    .filter((changed) => isExact(types, changed));
}
