import { keccak256 } from "ethers/crypto";
import { oncePer } from "./once";

/** `0x` and lower-case hex digits. */
export type Hex = string;
/** Always in its EIP-55 checksum form, so that `===` compares addresses. */
export type Address = string;
/** Four bytes of lower-case hex. */
export type Selector = string;

export const ZERO_ADDRESS: Address = `0x${"0".repeat(40)}`;
export const ZERO_WORD: Hex = `0x${"0".repeat(64)}`;

export function hashText(text: string): Hex {
  return keccak256(Buffer.from(text, "utf8"));
}

export function hashHex(hex: Hex): Hex {
  return keccak256(bytesOf(hex));
}

export const selectorOf = oncePer((signature: string): Selector => hashText(signature).slice(0, 10));

export function bytesOf(hex: Hex): Buffer {
  return Buffer.from(hex.slice(2), "hex");
}

export function hexOf(bytes: Uint8Array): Hex {
  return `0x${Buffer.from(bytes).toString("hex")}`;
}

export function byteLength(hex: Hex): number {
  return (hex.length - 2) / 2;
}

/** A number as one 32-byte word. */
export function toWord(value: bigint | number): Hex {
  return `0x${BigInt.asUintN(256, BigInt(value)).toString(16).padStart(64, "0")}`;
}

/** A number as JSON-RPC writes it. */
export function toQuantity(value: bigint | number): Hex {
  return `0x${value.toString(16)}`;
}
