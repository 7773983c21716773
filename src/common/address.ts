import { getAddress, isAddress } from "ethers/address";
import { OTHER_CHAIN_HINT, prefixFault, splitChainPrefix, UNKNOWN_PREFIX_HINT } from "./chain-prefix";
import { inputError } from "./errors";
import type { Address } from "./hex";

/** An address as a user gives it, perhaps with a chain's prefix. A session checks that prefix once it has connected. */
export function parseAddress(text: string, what: string): Address {
  const { address, prefix } = splitChainPrefix(text);
  if (prefix && prefix.chainId === undefined)
    throw inputError(`${what} has the chain prefix \`${prefix.text}\`, which is not known.`, UNKNOWN_PREFIX_HINT);
  return parsePlainAddress(address, what);
}

/** The options that take addresses. Each has a flag of the same name. */
const ADDRESS_OPTIONS = ["address", "diamonds", "executor", "factory", "from", "owner", "proposer", "safe", "to"];

/** Throws if an address among the options has the prefix of another chain. */
export function checkOptionPrefixes(options: object, chainId: number): void {
  for (const [name, value] of Object.entries(options).filter(([key]) => ADDRESS_OPTIONS.includes(key))) {
    for (const text of [value as unknown].flat().filter((one) => typeof one === "string")) {
      const { prefix } = splitChainPrefix(text);
      const fault = prefix && prefixFault(prefix, chainId);
      if (fault) throw inputError(`--${name} ${fault}.`, OTHER_CHAIN_HINT);
    }
  }
}

export function parsePlainAddress(text: string, what: string): Address {
  const digits = /^0x([0-9a-f]{40})$/i.exec(text.trim())?.[1];
  // The text is not shown: it may be a key in the wrong place.
  if (!digits) throw inputError(`${what} is not an address.`, "Write 0x and 40 hex digits.");
  if (!isAddress(`0x${digits}`)) throw inputError(`${what} has a bad checksum.`, "Look for a mistyped digit.");
  return getAddress(`0x${digits}`);
}
