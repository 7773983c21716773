import type { CompiledContract } from "../build/types";
import { createFinding, type Finding } from "../common/findings";
import { byteLength } from "../common/hex";
import { count } from "../common/words";

const RUNTIME_LIMIT = 24_576; // EIP-170
const CREATION_LIMIT = 49_152; // EIP-3860

export function checkCodeSize({ name, source, runtime, creation }: CompiledContract): Finding[] {
  const [what, size, limit] =
    byteLength(runtime.object) > RUNTIME_LIMIT
      ? ["code", byteLength(runtime.object), RUNTIME_LIMIT]
      : ["creation code", byteLength(creation.object), CREATION_LIMIT];
  if (size <= limit) return [];
  const message = `${name} has ${count(size, "byte")} of ${what}, over the size limit of ${count(limit, "byte")}.`;
  const hint =
    "Split it into two facets, move code into a linked library, or turn the optimizer on. Waive this only for a chain with a higher limit.";
  return [createFinding("facet-too-large", name, { message, hint, file: source })];
}
