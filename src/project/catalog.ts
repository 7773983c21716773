import { createHash } from "node:crypto";
import { readCore, readCoreFingerprint, type CoreName } from "../build/core";
import {
  createCodeMatcher,
  findContract,
  identityOf,
  readCache,
  writeCache,
  type Build,
  type CompiledContract,
} from "../build/index";
import { decodeDirectory, type Directory } from "../build/output/lean-directory";
import { DiamondError, inputError } from "../common/errors";
import { ZERO_ADDRESS, type Address, type Hex } from "../common/hex";
import { once, oncePer } from "../common/once";
import { quoted } from "../common/words";
import type { ContractFacts } from "../rules/diamond-contract";
import type { Analysis, Fingerprint } from "../storage/index";

/** A compiled contract with what is derived from it. */
export interface Artifact {
  contract: CompiledContract;
  /** The libraries that it links, by `path:Name`. */
  libraries(): Map<string, Artifact>;
  /** The libraries that the compiler's settings linked, by their addresses. */
  prelinked(): Map<Address, Artifact>;
  identity(): Hex;
  /** Its `analysis` is computed when first read, so that a command which only needs names pays nothing for it. */
  facts(constructorArgs?: Hex): ContractFacts;
  fingerprint(): Fingerprint;
}

type Analyzer = typeof import("../storage/analyze");

/** The end of a contract's code, which holds the hash of its metadata. */
const METADATA_DIGITS = 86;

const core = once(readCore);

const coreArtifacts = once(() =>
  core().contracts.map((contract) => ({
    published: contract.published,
    artifact: createArtifact(contract, {
      analyze: () => contract.analysis as Analysis,
      fingerprint: () => readCoreFingerprint<Fingerprint>(contract.name),
      libraries: () => new Map(),
      prelinked: () => new Map(),
      core: true,
    }),
  })),
);

export function coreArtifact(name: CoreName): Artifact {
  return coreArtifacts().find(({ artifact }) => artifact.contract.name === name)!.artifact;
}

/** The shipped contract that this code is, as we compile it or as hardhat-deploy does. */
export function matchCore(code: Hex, codeHash: Hex): { artifact: Artifact; isOurBuild: boolean } | undefined {
  if (leanDirectoryIn(code)) return { artifact: coreArtifact("LeanDiamond"), isOurBuild: true };
  const [ours] = coreMatcher()(code);
  const match = coreArtifacts().find(({ artifact, published }) => artifact.contract === ours || published === codeHash);
  return match && { artifact: match.artifact, isOurBuild: ours !== undefined };
}

/** The directory of a lean diamond's code. Undefined for any other code. */
export function leanDirectoryIn(code: Hex): Directory | undefined {
  const router = coreArtifact("LeanDiamond").contract.runtime.object;
  return code.toLowerCase().startsWith(router) ? decodeDirectory(`0x${code.slice(router.length)}`) : undefined;
}

// Without its directory, the code of a lean diamond would take its own metadata for one.
const coreMatcher = once(() => createCodeMatcher(core().contracts.filter(({ name }) => name !== "LeanDiamond")));

/** The contracts of one build. */
export class Catalog {
  readonly artifactOf = oncePer((contract: CompiledContract): Artifact =>
    createArtifact(contract, {
      analyze: () => this.derive("analysis", contract, (analyzer) => analyzer.analyzeContract(contract)),
      fingerprint: () => this.derive("fingerprints", contract, (analyzer) => analyzer.fingerprintOf(contract)),
      libraries: () => new Map(Object.keys(contract.creation.links).map((id) => [id, this.library(contract, id)])),
      prelinked: () =>
        new Map(Object.entries(contract.prelinked ?? {}).map(([id, address]) => [address, this.library(contract, id)])),
    }),
  );
  private readonly matcher = once(() => createCodeMatcher(this.build.contracts));

  constructor(readonly build: Build) {}

  find(reference: string): Artifact {
    return this.artifactOf(findContract(this.build, reference));
  }

  has(reference: string): boolean {
    const name = contractName(reference);
    return this.build.contracts.some((contract) => contract.name === name);
  }

  /** The contracts that on-chain code could be; the project's own first. */
  match(code: Hex): Artifact[] {
    // Contracts that differ only in their constructors, as diamonds do, have the same code but for its metadata.
    const rank = ({ foreign, runtime }: CompiledContract): number =>
      (foreign ? 2 : 0) + (code.endsWith(runtime.object.slice(-METADATA_DIGITS)) ? 0 : 1);
    const matches = this.matcher()(code).sort((a, b) => rank(a) - rank(b));
    return matches.map((contract) => this.artifactOf(contract));
  }

  private library({ name }: CompiledContract, id: string): Artifact {
    const library = this.build.contracts.find((contract) => contract.id === id);
    if (library) return this.artifactOf(library);
    throw inputError(`${name} links ${quoted(id)}, which the build lacks.`, "Clean the build and compile again.");
  }

  private derive<T>(kind: string, contract: CompiledContract, compute: (analyzer: Analyzer) => T): T {
    const name = `${kind}/${sha256(contract.id).slice(2, 34)}`;
    const key = `${analyzerId()}/${contract.compilation.id}`;
    const cached = readCache<T>(this.build.root, name, key);
    if (cached) return cached;
    const value = compute(require("../storage/analyze") as Analyzer);
    writeCache(this.build.root, name, key, value);
    return value;
  }
}

/** Differs between releases whose analysis does, so that results can be cached under it. */
export function analyzerId(): string {
  return core().analyzer;
}

/** The contract with this code in the first of the builds that has one. */
export function findArtifact(
  catalogs: readonly Catalog[],
  { name, identity, core }: ContractFacts,
): Artifact | undefined {
  if (core) return coreArtifact(name as CoreName);
  const namesakes = catalogs.flatMap((catalog) =>
    catalog.build.contracts.filter((contract) => contract.name === name).map(catalog.artifactOf),
  );
  return namesakes.find((artifact) => artifact.identity() === identity);
}

/** The contract that a manifest's key means; undefined if the build has none, or several. */
export function contractAt({ build }: Catalog, key: string): CompiledContract | undefined {
  try {
    return findContract(build, key);
  } catch (error) {
    if (error instanceof DiamondError) return undefined;
    throw error;
  }
}

/** The name in `Name` or `path:Name`. */
export function contractName(reference: string): string {
  return reference.slice(reference.lastIndexOf(":") + 1).trim();
}

function createArtifact(
  contract: CompiledContract,
  parts: Pick<Artifact, "libraries" | "prelinked" | "fingerprint"> & { analyze: () => Analysis; core?: true },
): Artifact {
  const { name, source, abi, selectors } = contract;
  const analysis = once(parts.analyze);
  const libraries = once(parts.libraries);
  const identity = once(() => identityWithLibraries(contract, libraries()));
  const facts = (constructorArgs?: Hex): ContractFacts => ({
    name,
    source,
    abi,
    selectors,
    core: parts.core,
    constructorArgs,
    identity: identity(),
    get analysis() {
      return analysis();
    },
  });
  return { contract, libraries, prelinked: parts.prelinked, identity, facts, fingerprint: once(parts.fingerprint) };
}

/**
 * A library counts by its own code, not by its address or path, so that identities compare across chains and offline.
 */
function identityWithLibraries(contract: CompiledContract, libraries: Map<string, Artifact>): Hex {
  const unlinked = Object.fromEntries([...libraries.keys()].map((id) => [id, ZERO_ADDRESS]));
  const links = [...libraries].map(([id, library]) => `${contract.creation.links[id]?.join()}=${library.identity()}`);
  const own = identityOf(contract, unlinked, "0x");
  return links.length === 0 ? own : sha256([own, ...links.sort()].join(";"));
}

function sha256(text: string): Hex {
  return `0x${createHash("sha256").update(text).digest("hex")}`;
}
