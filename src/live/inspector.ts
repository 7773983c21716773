import { linkedAddresses } from "../build/index";
import { GasMeter } from "../chain/gas/meter";
import { readCode, type Snapshot } from "../chain/index";
import { scanRecentLogs, type RecentLogs } from "../chain/read/logs";
import { runsOpcode } from "../chain/read/opcodes";
import type { Routes } from "../common/erc2535";
import type { GasSettings } from "../common/gas";
import { hashHex, type Address, type Hex } from "../common/hex";
import { oncePer } from "../common/once";
import { coreArtifact, matchCore, type Artifact, type Catalog } from "../project/catalog";
import type { RecordStore } from "../record/store";
import { RECORD_FORMAT, type ContractRecord } from "../record/types";
import type { ContractFacts, DiamondContract } from "../rules/diamond-contract";
import { facetsOf } from "../rules/routes";
import { readAccount, type Account } from "./accounts";

/** On-chain code that a record or a build describes. */
export interface Identified {
  facts: ContractFacts;
  libraries: Record<string, Address>;
  /** Set when the record describes it. */
  recorded?: ContractRecord;
  /** Set when a build describes it, and could reproduce it for an explorer. */
  artifact?: Artifact;
}

/** Says what the code at an address is, at one block. Each address is read once. */
export class Inspector {
  readonly code = oncePer((address: Address): Promise<Hex> => readCode(this.snapshot, address));
  readonly codeHash = oncePer(async (address: Address): Promise<Hex> => hashHex(await this.code(address)));
  readonly account = oncePer((address: Address): Promise<Account> => readAccount(this, address));
  readonly recentLogs = oncePer((address: Address): Promise<RecentLogs> => scanRecentLogs(this.snapshot, { address }));
  readonly hasOpcode = oncePer((opcode: number): Promise<boolean | undefined> => runsOpcode(this.snapshot, opcode));

  /** By the record, else by the shipped contracts, else by the builds in their order. */
  readonly identify = oncePer((address: Address): Promise<Identified | undefined> => this.lookUp(address));

  readonly gas: GasMeter;

  /** `preferred` names win where several contracts have the same code. */
  constructor(
    readonly snapshot: Snapshot,
    readonly store: RecordStore,
    readonly catalogs: readonly Catalog[] = [],
    private readonly preferred: ReadonlySet<string> = new Set(),
    gasSettings: GasSettings = {},
  ) {
    const probeCode = (): Hex => coreArtifact("GasProbe").contract.creation.object;
    this.gas = new GasMeter(snapshot, gasSettings, probeCode, this.hasOpcode);
  }

  /** An inspector that knows further builds, after its own. */
  with(catalogs: readonly Catalog[]): Inspector {
    return catalogs.length === 0
      ? this
      : new Inspector(this.snapshot, this.store, [...this.catalogs, ...catalogs], this.preferred);
  }

  /** The record of a contract, while the chain still has that code. */
  async recorded(address: Address): Promise<ContractRecord | undefined> {
    const record = this.store.readContract(address);
    if (!record) return undefined;
    // Comparing the code saves hashing it, which for a whole diamond is the dearest step of a run with nothing to do.
    const isSame = record.code === (await this.code(address)) || record.codeHash === (await this.codeHash(address));
    return isSame ? record : undefined;
  }

  /** The diamond itself, then each facet that `routes` names. */
  membersOf(diamond: Address, routes: Routes): Promise<DiamondContract[]> {
    const facets = facetsOf(routes);
    const itself = facets.find(({ address }) => address === diamond) ?? { address: diamond, selectors: [] };
    return Promise.all([
      this.member(itself, "diamond"),
      ...facets.filter((facet) => facet !== itself).map((facet) => this.member(facet, "facet")),
    ]);
  }

  async member(
    { address, selectors }: Pick<DiamondContract, "address" | "selectors">,
    kind: DiamondContract["kind"],
  ): Promise<DiamondContract> {
    const facts = (await this.identify(address))?.facts;
    return { address, name: facts?.name ?? address, kind, selectors, facts };
  }

  /**
   * Records a contract that the record does not describe yet, or has without its code, with the libraries that it
   * links.
   */
  async record(address: Address): Promise<void> {
    const found = await this.identify(address);
    if (!found || found.recorded?.code || found.recorded?.core) return;
    await this.write(found.recorded ?? draftRecord(this.store, address, found));
    await Promise.all(Object.values(found.libraries).map((library) => this.record(library)));
  }

  /** Writes a contract's record with the code that the chain has at its address. */
  async write(draft: Omit<ContractRecord, "codeHash">): Promise<void> {
    const code = draft.core ? undefined : await this.code(draft.address);
    this.store.writeContract({ ...draft, code, codeHash: await this.codeHash(draft.address) });
  }

  private async lookUp(address: Address): Promise<Identified | undefined> {
    const code = await this.code(address);
    if (code === "0x") return undefined;
    const recorded = await this.recorded(address);
    if (recorded) return { facts: recorded, libraries: recorded.libraries, recorded };
    const core = matchCore(code, await this.codeHash(address));
    if (core)
      return { facts: core.artifact.facts(), libraries: {}, artifact: core.isOurBuild ? core.artifact : undefined };

    const rank = ({ contract }: Artifact): number => (this.preferred.has(contract.name) ? 0 : 1);
    for (const artifact of this.catalogs.flatMap((catalog) => catalog.match(code).sort((a, b) => rank(a) - rank(b)))) {
      const libraries = linkedAddresses(artifact.contract.runtime, code);
      const links = Object.entries(libraries).map(async ([id, library]) => {
        return (await this.identify(library))?.facts.identity === artifact.libraries().get(id)?.identity();
      });
      if ((await Promise.all(links)).every(Boolean)) {
        return {
          facts: artifact.facts(takesArguments(artifact) ? undefined : "0x"),
          libraries: { ...artifact.contract.prelinked, ...libraries },
          artifact,
        };
      }
    }
    return undefined;
  }
}

/** A contract's record, short of the hash of its code. The compiler's input is saved on the way. */
export function draftRecord(
  store: RecordStore,
  address: Address,
  { facts, libraries, artifact }: Identified,
): Omit<ContractRecord, "codeHash"> {
  const compiled = artifact?.contract;
  const compiler = compiled && {
    version: compiled.compilation.solcVersion,
    contract: `${compiled.sourceUnit}:${compiled.name}`,
    input: store.saveInput(compiled.compilation),
    ...compiled.builtBy,
  };
  const fingerprint = facts.core ? undefined : artifact?.fingerprint();
  return { ...facts, format: RECORD_FORMAT, address, libraries, compiler, fingerprint };
}

export function takesArguments({ contract }: Artifact): boolean {
  return contract.abi.some((entry) => entry.type === "constructor" && entry.inputs?.length);
}
