import path from "node:path";
import { inputError, type DiamondError } from "../../common/errors";
import { didYouMean } from "../../common/suggest";
import { listOf, quoted } from "../../common/words";
import type { Build, CompiledContract } from "../types";

/** The contract that `Name` or `path:Name` means. A project's own contract wins over a dependency's of that name. */
export function findContract(build: Build, reference: string): CompiledContract {
  const colon = reference.lastIndexOf(":");
  const name = reference.slice(colon + 1).trim();
  const source = colon < 0 ? undefined : path.posix.normalize(reference.slice(0, colon).trim().replaceAll("\\", "/"));
  const named = build.contracts.filter((contract) => contract.name === name);
  const matches = source === undefined ? preferOwn(named) : named.filter((contract) => isIn(contract, source));
  if (matches.length === 1) return matches[0]!;
  if (matches.length === 0) throw notFound(build, reference, name, named);
  const ids = matches.map(({ id }) => quoted(id));
  throw inputError(
    `${quoted(reference)} could mean ${listOf(ids, 8)}.`,
    `Name the contract with its path, such as ${ids[0]}.`,
  );
}

function preferOwn(contracts: CompiledContract[]): CompiledContract[] {
  const own = contracts.filter((contract) => !contract.foreign);
  return own.length > 0 ? own : contracts;
}

function isIn(contract: CompiledContract, source: string): boolean {
  return [contract.source, contract.sourceUnit, `node_modules/${contract.source}`].includes(source);
}

function notFound(build: Build, reference: string, name: string, named: CompiledContract[]): DiamondError {
  const names = [...preferOwn(build.contracts), ...build.contracts].map((contract) => contract.name);
  const suggestion = named[0] ? ` Did you mean ${quoted(preferOwn(named)[0]!.id)}?` : didYouMean(name, names);
  return inputError(
    `The build has no contract ${quoted(reference)}.${suggestion}`,
    "Check the name. A dependency's contract is built only if one of your sources imports it or, in Hardhat 3, `npmFilesToBuild` lists it.",
  );
}
