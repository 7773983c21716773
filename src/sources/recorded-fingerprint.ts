import { readCache, writeCache } from "../build/index";
import type { CompiledSource, CompilerInput } from "../build/types";
import { DiamondError } from "../common/errors";
import { oncePerObject } from "../common/once";
import { analyzerId } from "../project/catalog";
import type { Project } from "../project/project";
import type { ContractRecord } from "../record/types";
import { fingerprintOf } from "../storage/analyze";
import type { Fingerprint } from "../storage/index";
import { compilersOf } from "./same-sources";
import { compileWith, releaseOf } from "./solc";
import { checkedOutput, withOutput } from "./stored-builds";

type Sources = Record<string, CompiledSource>;

/** The contracts of a record mostly share one input. */
const parsed = oncePerObject<CompilerInput, { sources?: Promise<Sources | undefined> }>(() => ({}));

/**
 * The fingerprint that a record of an earlier release lacks, from the source that it keeps. Undefined if the compiler is
 * not on this machine. No code is generated, which is what takes solc long.
 */
export async function fingerprintOfInput(
  project: Project,
  { compiler, name, address, selectors }: ContractRecord,
  input: CompilerInput | undefined,
): Promise<Fingerprint | undefined> {
  if (!compiler || !input) return undefined;
  const [entry, key] = [`fingerprints/${address}`, `${analyzerId()}/${compiler.input}/${compiler.contract}`];
  const cached = readCache<Fingerprint>(project.root, entry, key);
  if (cached) return cached;
  const sources = await (parsed(input).sources ??= parse(project, compiler.version, input));
  const split = compiler.contract.lastIndexOf(":");
  const [sourceUnit, deployedAs] = [compiler.contract.slice(0, split), compiler.contract.slice(split + 1)];
  if (!sources?.[sourceUnit]) return undefined;
  const contract = { id: name, name: deployedAs, sourceUnit, selectors, compilation: { sources: () => sources } };
  const fingerprint = fingerprintOf(contract);
  writeCache(project.root, entry, key, fingerprint);
  return fingerprint;
}

async function parse(project: Project, version: string, stored: CompilerInput): Promise<Sources | undefined> {
  const solc = (await compilersOf(project)).find(releaseOf(version) ?? "");
  if (solc === undefined) return undefined;
  project.progress(`Reading the recorded source with solc ${releaseOf(version)}`);
  const input = withOutput(stored, []);
  try {
    const output = checkedOutput(await compileWith(solc, JSON.stringify(input))) as { sources: Sources };
    const sources = Object.entries(input.sources).map(([unit, { content }]) => {
      // Hardhat 3 puts a prefix before the project's own paths.
      return [unit, { path: unit.replace(/^project\//, ""), content, ast: output.sources[unit]?.ast }] as const;
    });
    return Object.fromEntries(sources);
  } catch (error) {
    if (error instanceof DiamondError) return undefined; // the plan then says that the live source is not known
    throw error;
  }
}
