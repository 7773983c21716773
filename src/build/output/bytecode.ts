import { getAddress } from "ethers/address";
import { createHash } from "node:crypto";
import { inputError } from "../../common/errors";
import { byteLength, bytesOf, hexOf, type Address, type Hex } from "../../common/hex";
import type { Bytecode, ByteRange, CompiledContract } from "../types";
import { digitsAt, finalTrailer } from "./metadata";

const ADDRESS_BYTES = 20;

/** The bytecode with each library's address in place. `addresses` is keyed by `CompiledContract.id`. */
export function link(bytecode: Bytecode, addresses: Record<string, Address>): Hex {
  const bytes = bytesOf(bytecode.object);
  for (const [library, offsets] of Object.entries(bytecode.links)) {
    const address = addresses[library];
    if (address === undefined || !/^0x[0-9a-f]{40}$/i.test(address)) {
      throw inputError(
        `There is no address for the library \`${library}\`.`,
        "Give its address under the facet's `libraries`.",
      );
    }
    for (const offset of offsets) bytesOf(address).copy(bytes, offset);
  }
  return hexOf(bytes);
}

/** The libraries that `code`, a linked copy of `bytecode`, calls. */
export function linkedAddresses(bytecode: Bytecode, code: Hex): Record<string, Address> {
  const addresses: Record<string, Address> = {};
  for (const [library, [start]] of Object.entries(bytecode.links)) {
    if (start === undefined || start + ADDRESS_BYTES > byteLength(code)) continue;
    addresses[library] = getAddress(`0x${digitsAt(code, { start, length: ADDRESS_BYTES }).toLowerCase()}`);
  }
  return addresses;
}

/**
 * What makes two deployments the same: the SHA-256 of the linked creation code, with zeros in place of every metadata
 * trailer, followed by the constructor's arguments. Records store it, so its definition can never change.
 */
export function identityOf(contract: CompiledContract, libraries: Record<string, Address>, constructorArgs: Hex): Hex {
  const code = blanked(link(contract.creation, libraries), contract.creation.metadata);
  return `0x${createHash("sha256").update(code).update(bytesOf(constructorArgs)).digest("hex")}`;
}

/** Whether on-chain code is this contract, whatever its metadata, immutables and library addresses. */
export function matchesRuntime(contract: CompiledContract, code: Hex): boolean {
  return createCodeMatcher([contract])(code).length > 0;
}

/** Whether two runtime codes of this contract agree in everything but metadata. */
export function sameExecutable({ runtime }: CompiledContract, a: Hex, b: Hex): boolean {
  const executable = (code: Hex): Buffer => {
    const bytes = blanked(code, runtime.metadata.filter(isInner(runtime)));
    return bytes.subarray(0, ownTrailer(runtime) && finalTrailer(code)?.start);
  };
  return executable(a).equals(executable(b));
}

/** `matchesRuntime` against many contracts at once. Several match where their executable code is the same. */
export function createCodeMatcher(contracts: readonly CompiledContract[]): (code: Hex) => CompiledContract[] {
  const patterns = new Map<string, Pattern[]>();
  for (const contract of contracts) {
    if (contract.runtime.object === "0x") continue;
    const pattern = patternOf(contract);
    const sameShape = patterns.get(pattern.shape);
    if (sameShape) sameShape.push(pattern);
    else patterns.set(pattern.shape, [pattern]);
  }
  return (anyCase) => {
    const code = anyCase.toLowerCase();
    return [...new Set([shapeOf(code, finalTrailer(code)), shapeOf(code, undefined)])]
      .flatMap((shape) => patterns.get(shape) ?? [])
      .filter((pattern) => fits(pattern, code))
      .map((pattern) => pattern.contract);
  };
}

interface Pattern {
  contract: CompiledContract;
  shape: string;
  /** The stretches that every deployment shares, by their index in the hex string. */
  fixed: { index: number; digits: string }[];
}

/** The last trailer's size is left out: `bytecodeHash` changes it and nothing else. */
function shapeOf(code: Hex, trailer: ByteRange | undefined): string {
  return trailer ? `${trailer.start}+trailer` : `${byteLength(code)}`;
}

function patternOf(contract: CompiledContract): Pattern {
  const { object, links, immutables, metadata } = contract.runtime;
  const addresses = Object.values(links).flatMap((starts) => starts.map((start) => ({ start, length: ADDRESS_BYTES })));
  const end = { start: byteLength(object), length: 0 };
  const fixed: Pattern["fixed"] = [];
  let start = 0;
  for (const hole of [...addresses, ...immutables, ...metadata, end].sort((a, b) => a.start - b.start)) {
    const length = hole.start - start;
    if (length > 0) fixed.push({ index: 2 + 2 * start, digits: digitsAt(object, { start, length }) });
    start = Math.max(start, hole.start + hole.length);
  }
  return { contract, shape: shapeOf(object, ownTrailer(contract.runtime)), fixed };
}

function fits({ contract, fixed }: Pattern, code: Hex): boolean {
  // A linker writes one address per library; code that calls two was not made from this source.
  const holdsOneAddress = (starts: number[]): boolean =>
    new Set(starts.map((start) => digitsAt(code, { start, length: ADDRESS_BYTES }))).size <= 1;
  return (
    fixed.every(({ index, digits }) => code.startsWith(digits, index)) &&
    Object.values(contract.runtime.links).every(holdsOneAddress)
  );
}

function ownTrailer(runtime: Bytecode): ByteRange | undefined {
  return runtime.metadata.find((range) => !isInner(runtime)(range));
}

function isInner({ object }: Bytecode): (range: ByteRange) => boolean {
  return ({ start, length }) => start + length < byteLength(object);
}

function blanked(code: Hex, ranges: readonly ByteRange[]): Buffer {
  const bytes = bytesOf(code);
  for (const { start, length } of ranges) bytes.subarray(start, start + length).fill(0);
  return bytes;
}
