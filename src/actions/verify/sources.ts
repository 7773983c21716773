import type { CompilerInput } from "../../build/index";
import { sourcePath } from "../../build/output/source-names";
import type { Address } from "../../common/hex";
import type { Submission } from "../../sources/services/types";

/** An incremental build asks for no output from the files that it has cached. */
const OUTPUT = { "*": { "*": ["abi", "evm.bytecode", "evm.deployedBytecode", "evm.methodIdentifiers", "metadata"] } };

/** A recorded input, as an explorer is to compile it. */
export function wholeInput({ language, sources, settings }: CompilerInput): CompilerInput {
  return { language, sources, settings: { ...settings, outputSelection: OUTPUT } };
}

/** A record names a library by its path, and the compiler by its source unit, which a toolchain may have prefixed. */
export function librariesByUnit(libraries: Record<string, Address>, input: CompilerInput): Submission["libraries"] {
  const units = Object.keys(input.sources);
  const byUnit: Submission["libraries"] = {};
  for (const [id, address] of Object.entries(libraries)) {
    const source = sourceOf(id);
    for (const unit of units.filter((one) => [one, sourcePath(one, true), sourcePath(one, false)].includes(source)))
      byUnit[unit] = { ...byUnit[unit], [id.slice(source.length + 1)]: address };
  }
  return byUnit;
}

/** The path in `path:Name`. */
export function sourceOf(id: string): string {
  return id.slice(0, id.lastIndexOf(":"));
}
