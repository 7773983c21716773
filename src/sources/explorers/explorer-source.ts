import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { ignoreInGit } from "../../build/cache";
import { readJson } from "../../build/disk";
import { importedBy, missingImports } from "../../build/output/source-imports";
import { DiamondError } from "../../common/errors";
import { writeFileAtomically } from "../../common/files";
import { createFinding, type Finding } from "../../common/findings";
import { groupBy } from "../../common/group";
import type { Address } from "../../common/hex";
import { listOf } from "../../common/words";
import {
  releaseIn,
  type CodeSource,
  type ExplorerName,
  type SourceCandidate,
  type Unmatched,
  type Workplace,
} from "../code-source";
import type { Service } from "../services/services";
import { claimOf, type Claim } from "./claim";
import { fromEtherscan, fromSourcify } from "./formats";

/** Raise it whenever `Claim` changes. */
const FORMAT = 1;
const FORMATS = { sourcify: fromSourcify, etherscan: fromEtherscan };
const AGAINST = "Run `diamond import --against` with the folder or the git ref that it was deployed from.";

/** One explorer's sources. Each is kept once it is fetched, so that an interrupted run does not ask for it again. */
export class ExplorerSource implements CodeSource {
  /** What it said of each address, unless compiling proved that wrong. */
  readonly claims = new Map<Address, Claim>();
  private readonly faults = new Map<Address, string>();
  private readonly unanswered = new Map<Address, DiamondError>();

  constructor(
    readonly explorer: ExplorerName,
    private readonly service: Service,
    private readonly chainId: number,
    private readonly workplace: Workplace,
    /** What to do if it does not answer. */
    private readonly hint: string,
  ) {}

  async inputsFor(contract: Unmatched, position: string): Promise<SourceCandidate[]> {
    const { address, code } = contract;
    const claim = readJson<Claim>(this.fileOf(contract)) ?? (await this.fetch(contract, position));
    if (!claim) return [];
    this.claims.set(address, claim);
    if (!claim.source) return this.setAside(contract, claim.obstacle!);

    const { input: whole, unit } = claim.source;
    const needed = unit === undefined ? whole : importedBy(unit, whole);
    // Unused files can change the code, through the compiler's ids. That is rare, and they take long to compile.
    const inputs = Object.keys(needed.sources).length < Object.keys(whole.sources).length ? [needed, whole] : [whole];
    // A native solc would look for a missing import on this machine.
    const complete = inputs.filter((input) => missingImports(input).length === 0);
    if (complete.length === 0) {
      const missing = this.service.connection.quote(missingImports(needed)[0]!);
      return this.setAside(contract, `imports "${missing}", which is not among its files`);
    }
    const label = claim.name ?? address;
    // The chain's word on the compiler comes before the explorer's.
    const release = releaseIn(code) ?? claim.source.release;
    const title = `${label} from ${this.service.connection.title}`;
    return complete.map((input, index) => ({
      label,
      release,
      title: index === 0 ? title : `${title} with all of its files`,
      input: { file: `${this.fileOf(contract)}#${index}`, read: () => input },
      isCertain: false,
    }));
  }

  refute(contract: Unmatched, failure: DiamondError | undefined): void {
    const reason = failure && this.service.connection.quote(failure.message).replace(/\.$/, "");
    this.setAside(contract, reason ? `does not compile (${reason})` : "compiles to other code than the chain's");
    this.claims.delete(contract.address);
  }

  findings(isUnknown: (address: Address) => boolean): Finding[] {
    const { title } = this.service.connection;
    const faults = [...this.faults].filter(([address]) => isUnknown(address));
    const unanswered = [...this.unanswered].filter(([address]) => isUnknown(address));
    return [
      ...faults.map(([address, fault]) =>
        createFinding("import-source", address, {
          message: `The source that ${title} has for ${address} was not used, because it ${fault}.`,
          hint: AGAINST,
        }),
      ),
      ...[...groupBy(unanswered, ([, { message }]) => message)].map(([message, group]) =>
        createFinding("import-source", title, {
          message: `${message} It gave no source for ${listOf(group.map(([address]) => address))}.`,
          hint: this.hint,
        }),
      ),
    ];
  }

  private async fetch(contract: Unmatched, position: string): Promise<Claim | undefined> {
    const { connection, explorer } = this.service;
    const { progress, cache } = this.workplace;
    try {
      if (!connection.isClosed) progress(`Asking ${connection.title} for the source of ${contract.address}${position}`);
      connection.timer.renew();
      const reply = await explorer.source(contract.address);
      if (!reply) return undefined;
      const claim = claimOf(FORMATS[this.explorer](connection.withoutKey(reply)));
      ignoreInGit(cache);
      writeFileAtomically(this.fileOf(contract), JSON.stringify(claim));
      return claim;
    } catch (error) {
      if (!(error instanceof DiamondError)) throw error;
      this.unanswered.set(contract.address, error);
      return undefined;
    }
  }

  /** The next run asks again, in case the contract has been verified properly since. */
  private setAside(contract: Unmatched, fault: string): [] {
    this.faults.set(contract.address, fault);
    fs.rmSync(this.fileOf(contract), { force: true });
    return [];
  }

  /** No part of the name comes from the explorer. */
  private fileOf({ address, code }: Unmatched): string {
    const key = JSON.stringify([FORMAT, this.explorer, this.service.connection.origin, this.chainId, address, code]);
    const name = createHash("sha256").update(key).digest("hex").slice(0, 32);
    return path.join(this.workplace.cache, "explorers", `${name}.json`);
  }
}
