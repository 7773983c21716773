import { getAddress, isAddress } from "ethers/address";
import { inputError } from "./errors";
import type { Address } from "./hex";

export function parseAddress(text: string, what: string): Address {
  const digits = /^0x([0-9a-f]{40})$/i.exec(text.trim())?.[1];
  // The text is not shown: it may be a key in the wrong place.
  if (!digits) throw inputError(`${what} is not an address.`, "Write 0x and 40 hex digits.");
  if (!isAddress(`0x${digits}`)) throw inputError(`${what} has a bad checksum.`, "Look for a mistyped digit.");
  return getAddress(`0x${digits}`);
}
