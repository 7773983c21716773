import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { hashContent, statOf } from "../build/disk";
import { matchesRuntime } from "../build/index";
import { importedBy } from "../build/output/source-imports";
import { findProject } from "../build/project";
import type { CompiledContract, CompilerInput } from "../build/types";
import { DiamondError } from "../common/errors";
import type { Address } from "../common/hex";
import { oncePerObject } from "../common/once";
import { Catalog } from "../project/catalog";
import type { Project } from "../project/project";
import { recordedRoutes } from "../record/states";
import { RecordStore } from "../record/store";
import type { ContractRecord, DiamondRecord } from "../record/types";
import { workplaceOf } from "./code-source";
import { Compilers, releaseOf } from "./solc";
import { compileCandidate } from "./stored-builds";

// Some releases of solc emit other code for a contract when unrelated files are compiled with it (argotorg/solidity, issues
// 9573 and 14250). So an incremental build and a clean one of the same commit can differ.

/** The plans of a fleet share a build, and compile each contract again once. */
const compiledAgain = oncePerObject<Catalog, Map<Address, Promise<CompiledContract | undefined>>>(() => new Map());

/**
 * The build, with each contract as it is at the first of these addresses that has code from the same sources and settings.
 * The record only suggests which other files to compile along. The contract's own sources and the settings are this build's.
 */
export async function withRecordedCompilations(
  project: Project,
  catalog: Catalog,
  store: RecordStore,
  addresses: readonly Address[],
): Promise<Catalog> {
  const all = new Set(addresses);
  // A set's iterator reaches what is added to it, and so the libraries of libraries.
  for (const address of all) Object.values(store.readContract(address)?.libraries ?? {}).forEach((one) => all.add(one));
  const known = compiledAgain(catalog);
  const byId = new Map(catalog.build.contracts.map((contract) => [contract.id, contract]));
  const settled = new Map<CompiledContract, CompiledContract>();
  for (const address of all) {
    const record = store.readContract(address);
    const built = record && !record.core ? byId.get(`${record.source}:${record.name}`) : undefined;
    if (!record || !built || settled.has(built)) continue;
    const isSame = catalog.artifactOf(built).identity() === record.identity;
    if (!isSame && !known.has(address)) known.set(address, compileAgain(project, store, built, record));
    const found = isSame ? built : await known.get(address);
    if (found) settled.set(built, found);
  }
  if ([...settled].every(([built, found]) => built === found)) return catalog;
  return new Catalog({ ...catalog.build, contracts: catalog.build.contracts.map((one) => settled.get(one) ?? one) });
}

/** Undefined unless this build's sources, among the record's other files, give the recorded code. */
async function compileAgain(
  project: Project,
  store: RecordStore,
  built: CompiledContract,
  { compiler, code }: ContractRecord,
): Promise<CompiledContract | undefined> {
  const { compilation, sourceUnit, name } = built;
  const release = releaseOf(compilation.solcVersion);
  if (!compiler || !code || !release || releaseOf(compiler.version) !== release) return undefined;
  const [own, recorded] = [importedBy(sourceUnit, compilation.input()), store.readInput(compiler.input)];
  if (!recorded || !isCompiledAlike(own, recorded) || matchesRuntime(built, code)) return undefined;

  const solc = (await compilersOf(project)).find(release);
  if (solc === undefined) {
    project.progress(
      `note: ${name} has the record's sources and settings, but other code. Install solc ${release}, so that it can be compiled again to confirm that.`,
    );
    return undefined;
  }
  const input = { ...own, sources: { ...recorded.sources, ...own.sources } };
  const title = `${name} among the files that it was deployed with`;
  const candidate = {
    label: name,
    release,
    title,
    input: { file: compiler.input, read: () => input },
    isCertain: false,
  };
  try {
    const { build } = await compileCandidate(workplaceOf(project), solc, candidate);
    const again = build.contracts.find((one) => one.sourceUnit === sourceUnit && one.name === name);
    const { id, source, foreign, builtBy } = built;
    return again && matchesRuntime(again, code) ? { ...again, id, source, foreign, builtBy } : undefined;
  } catch (error) {
    if (error instanceof DiamondError) return undefined; // the record's other files do not compile
    throw error;
  }
}

/** This only saves a compilation that could not give the recorded code. */
function isCompiledAlike(own: CompilerInput, recorded: CompilerInput): boolean {
  const shaping = ({ settings }: Partial<CompilerInput>): unknown => [
    settings?.optimizer,
    settings?.viaIR,
    settings?.evmVersion,
  ];
  return (
    isDeepStrictEqual(shaping(own), shaping(recorded)) &&
    Object.entries(own.sources).every(
      ([unit, { content }]) => hashContent(content) === hashContent(recorded.sources?.[unit]?.content ?? ""),
    )
  );
}

/** foundry.toml may name a compiler by its path. */
export function compilersOf(project: Project): Promise<Compilers> {
  const { solc } = findProject(project.root, project.buildContext()).forge?.settings ?? {};
  const file = typeof solc === "string" ? path.resolve(project.root, solc) : undefined;
  return Compilers.open([project.root, __dirname], file && statOf(file) ? file : undefined);
}

/** The contracts that a diamond has or is about to get, as its record names them. */
export function recordedAddresses(record: DiamondRecord | undefined): Address[] {
  if (!record) return [];
  const proposed = record.pending.flatMap(({ cuts, init }) => [...cuts, ...init].map(({ address }) => address));
  return [...new Set([...recordedRoutes(record).values(), ...proposed])];
}
