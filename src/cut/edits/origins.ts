import { isAddress } from "ethers/address";
import type { CompilerInput } from "../../build/types";
import type { Hex } from "../../common/hex";
import { once, oncePer } from "../../common/once";
import { contractName, findArtifact, type Artifact, type Catalog } from "../../project/catalog";
import type { Project } from "../../project/project";
import type { RecordStore } from "../../record/store";
import type { ContractRecord } from "../../record/types";
import type { DiamondContract } from "../../rules/diamond-contract";
import { readFingerprint, type SourceGraph } from "../../storage/index";
import { settingsOf, type Settings } from "./compiler-settings";

/** What a contract's code was made from, as far as that is known. */
export interface Origin {
  graph?: SourceGraph;
  settings(): Settings | undefined;
  /** The text of a file, by its name in the compiler's input. */
  textOf(unit: string): string | undefined;
  /** The identity of each library that it links, by its name. */
  libraries: Map<string, Hex | undefined>;
}

export interface OriginSources {
  project: Project;
  /** Undefined where another checkout stands for the diamond. */
  store?: RecordStore;
  /** The builds at hand: any other checkout's first, and the project's last. */
  catalogs: readonly Catalog[];
}

export type Origins = Record<"live" | "next", (contract: DiamondContract) => Promise<Origin | undefined>>;

/** A live contract is as its record says, and one that the cut brings is as the build says. Each falls back on the other. */
export function originsIn({ project, store, catalogs }: OriginSources): Origins {
  const readInput = oncePer((name: string) => store?.readInput(name));
  const recordOf = ({ address, facts }: DiamondContract): ContractRecord | undefined => {
    const record = isAddress(address) ? store?.readContract(address) : undefined;
    return record?.identity === facts?.identity ? record : undefined;
  };
  const recorded = (record: ContractRecord, graph: SourceGraph | undefined): Origin => {
    const { compiler, libraries } = record;
    const input = (): CompilerInput | undefined => compiler && readInput(compiler.input);
    const identities = Object.entries(libraries).map(
      ([id, at]) => [contractName(id), store!.readContract(at)?.identity] as const,
    );
    return {
      graph,
      settings: once(() => input() && settingsOf(compiler!.version, input()!.settings)),
      textOf: (unit) => input()?.sources[unit]?.content,
      libraries: new Map(identities),
    };
  };
  const originOf = async (contract: DiamondContract, isLive: boolean): Promise<Origin | undefined> => {
    const record = recordOf(contract);
    const graph = record?.fingerprint && readFingerprint(record.fingerprint);
    if (graph && isLive) return recorded(record, graph);
    const artifact = contract.facts && findArtifact(isLive ? catalogs : catalogs.toReversed(), contract.facts);
    if (artifact || !record) return artifact && built(artifact);
    if (graph || !record.compiler) return recorded(record, graph);
    const { fingerprintOfInput } =
      require("../../sources/recorded-fingerprint") as typeof import("../../sources/recorded-fingerprint");
    const taken = await fingerprintOfInput(project, record, readInput(record.compiler.input));
    return recorded(record, taken && readFingerprint(taken));
  };
  return {
    live: oncePer((contract: DiamondContract) => originOf(contract, true)),
    next: oncePer((contract: DiamondContract) => originOf(contract, false)),
  };
}

function built(artifact: Artifact): Origin {
  const { compilation } = artifact.contract;
  const libraries = [...artifact.libraries().values(), ...artifact.prelinked().values()];
  return {
    graph: readFingerprint(artifact.fingerprint()),
    settings: once(() => settingsOf(compilation.solcVersion, compilation.input().settings)),
    textOf: (unit) => compilation.input().sources[unit]?.content,
    libraries: new Map(libraries.map((library) => [library.contract.name, library.identity()])),
  };
}
