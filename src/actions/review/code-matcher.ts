import { linkedAddresses, matchesRuntime } from "../../build/index";
import { filterAsync } from "../../common/concurrency";
import type { Routes } from "../../common/erc2535";
import type { Finding } from "../../common/findings";
import type { Address, Selector } from "../../common/hex";
import type { PlanContext } from "../../cut/context";
import type { Doubt } from "../../cut/deployments/constructor-trial";
import type { Deployment } from "../../cut/deployments/deployment";
import { possibleDeployers, Reuse } from "../../cut/deployments/reuse";
import { Inspector } from "../../live/inspector";
import type { Live } from "../../live/live";
import { librarySpecs, type ContractSpec } from "../../project/contract-spec";
import { filesInMemory } from "../../record/files";
import { RecordStore } from "../../record/store";
import { proposalWarning } from "./findings";

/**
 * Stands in for `Reuse` in a review. It places each contract of the manifest where the proposal has it, provided that
 * the code on the chain, with no word from the record, is that contract.
 */
export class ProposalCodeMatcher {
  readonly findings: Finding[] = [];
  /** What each address was accepted as. */
  readonly accepted = new Map<Address, ContractSpec>();
  /** Addresses whose contract the diamond has already, at another. */
  readonly copies = new Set<Address>();
  private readonly byCode: Reuse;
  private readonly byRecord: Reuse;

  /** `routes` are those that the proposal would leave, and `named` every address in it. */
  constructor(
    private readonly context: Pick<PlanContext, "session" | "inspector"> & { live: Live },
    private readonly routes: Routes,
    private readonly named: readonly Address[],
  ) {
    const { session, inspector, live } = context;
    const senders = possibleDeployers(session, live);
    const blank = new Inspector(session.snapshot, new RecordStore(filesInMemory(), session.store.network));
    this.byCode = new Reuse(blank, live, senders);
    this.byRecord = new Reuse(inspector, live, senders);
  }

  async find(spec: ContractSpec, selectors: readonly Selector[] = []): Promise<Address | undefined> {
    const serving = selectors.flatMap((selector) => this.routes.get(selector) ?? []);
    const candidates = [...new Set([...serving, ...this.named])].filter((one) => this.named.includes(one));
    const [[proposed], present] = await Promise.all([
      filterAsync(candidates, (address) => this.byCode.holds(spec, address)),
      this.findLive(spec, selectors),
    ]);

    const keepsLive = present !== undefined && serving.includes(present) && !serving.includes(proposed ?? "");
    const address = keepsLive ? present : (proposed ?? present);
    if (address !== undefined) this.accepted.set(address, spec);
    if (present !== undefined && selectors.every((selector) => this.context.live.routes.get(selector) === present))
      this.copies.add(address!);
    return address;
  }

  /** A time or a price that a constructor has kept cannot be checked. An account that it has kept may be anyone's. */
  trusts({ spec, address }: Deployment, doubt: Doubt): boolean {
    if (this.context.live.members.some((member) => member.address === address)) return true;
    if (doubt === "origin") return false;
    const { name } = spec.artifact.contract;
    const message = `The constructor of ${name} keeps the time or the state of the chain, so the immutables at ${address} could not be checked.`;
    this.findings.push(proposalWarning("proposal-unchecked", name, message));
    return true;
  }

  /** How the contract at `address` differs from `spec`, as the end of a sentence; undefined if it does not. */
  async difference(spec: ContractSpec, address: Address): Promise<{ text: string; inImmutables?: true } | undefined> {
    const { inspector } = this.context;
    const { contract } = spec.artifact;
    const code = await inspector.code(address);
    if (code === "0x") return { text: "has no code" };
    if (await this.byCode.holds(spec, address)) return undefined;
    if (!matchesRuntime(contract, code)) {
      const other = (await inspector.identify(address))?.facts.name;
      if (other === undefined) return { text: `has other code than this build's ${contract.name}` };
      return { text: other === contract.name ? `is another version of ${other}` : `is ${other}, not ${contract.name}` };
    }
    const linked = linkedAddresses(contract.runtime, code);
    for (const [id, pinned] of Object.entries(spec.pinned)) {
      if ((linked[id] ?? pinned) !== pinned)
        return { text: `links ${id} at ${linked[id]}, not at the manifest's ${pinned}` };
    }
    for (const [id, library] of librarySpecs(spec)) {
      const why = linked[id] && (await this.difference(library, linked[id]));
      const { name } = library.artifact.contract;
      if (why) return { ...why, text: `links the library ${name} at ${linked[id]}, which ${why.text}` };
    }
    const text = `has the code of ${contract.name}, but other immutables than its constructor gives for the manifest's arguments`;
    return { text, inImmutables: true };
  }

  private async findLive(spec: ContractSpec, selectors: readonly Selector[]): Promise<Address | undefined> {
    const address = await this.byRecord.find(spec, selectors);
    if (address === undefined || (await this.byCode.holds(spec, address))) return address;
    // A constructor may keep the time or its sender, which no later run of it gives again.
    const { contract } = spec.artifact;
    const isLive = this.context.live.members.some((member) => member.address === address);
    const why = await this.difference(spec, address);
    if (!isLive || !why?.inImmutables) return undefined;
    const message = `Only the record says that the live ${contract.name}, at ${address}, has the manifest's arguments: it ${why.text}.`;
    this.findings.push(proposalWarning("proposal-unchecked", contract.name, message));
    return address;
  }
}
