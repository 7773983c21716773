import type { CompiledContract } from "../build/types";
import { createFinding, type Finding } from "../common/findings";
import { USUAL_CODE_SIZE } from "../common/gas";
import { byteLength } from "../common/hex";
import { count } from "../common/words";

/** Creation code may be twice the size of code: EIP-3860 set it so, and EIP-7954 raises both. */
const CREATION_FACTOR = 2;

/** The lowest limit on the size of code under which the contract can be deployed. */
export function codeSizeNeeded({ runtime, creation }: CompiledContract): number {
  return Math.max(byteLength(runtime.object), Math.ceil(byteLength(creation.object) / CREATION_FACTOR));
}

export function checkCodeSize(
  { name, source, runtime, creation }: CompiledContract,
  codeLimit = USUAL_CODE_SIZE,
): Finding[] {
  const [what, size, limit] =
    byteLength(runtime.object) > codeLimit
      ? ["code", byteLength(runtime.object), codeLimit]
      : ["creation code", byteLength(creation.object), CREATION_FACTOR * codeLimit];
  if (size <= limit) return [];
  const message = `${name} has ${count(size, "byte")} of ${what}, over the size limit of ${count(limit, "byte")}.`;
  const hint =
    "Split it into two facets, move code into a linked library, or turn the optimizer on. For a chain with a higher limit, set the network's `maxCodeSize`.";
  return [createFinding("facet-too-large", name, { message, hint, file: source })];
}
