import { link, linkedAddresses, matchesRuntime, sameExecutable } from "../../build/index";
import { FACTORY } from "../../chain/create2";
import { simulateCreation } from "../../chain/read/simulate";
import { filterAsync } from "../../common/concurrency";
import type { Address, Hex } from "../../common/hex";
import { once } from "../../common/once";
import type { Inspector } from "../../live/inspector";
import type { Live } from "../../live/live";
import { librarySpecs, type ContractSpec } from "../../project/contract-spec";
import type { Session } from "../../project/session";
import type { ContractRecord } from "../../record/types";

/** Whether a record is of the wanted contract. Arguments that either side does not know count as equal. */
export function recordAgrees(
  record: Pick<ContractRecord, "identity" | "constructorArgs" | "libraries" | "keepsFactory">,
  spec: ContractSpec,
): boolean {
  return (
    record.identity === spec.artifact.identity() &&
    (record.constructorArgs ?? spec.constructorArgs) === (spec.constructorArgs ?? record.constructorArgs) &&
    Object.entries(spec.pinned).every(([id, address]) => (record.libraries[id] ?? address) === address) &&
    !(record.keepsFactory && spec.method === "create")
  );
}

export function creationCode(
  { artifact, constructorArgs = "0x" }: ContractSpec,
  libraries: Record<string, Address>,
): Hex {
  return link(artifact.contract.creation, libraries) + constructorArgs.slice(2);
}

/** The accounts that may have deployed a contract that is not recorded. */
export function possibleDeployers({ sender }: Session, live?: Live, record = live?.record): Address[] {
  return [...new Set([record?.deployer, sender?.address, live?.owner])].filter((one) => one !== undefined);
}

/** Finds contracts that are on the chain already, so that unchanged code is never deployed again. */
export class Reuse {
  private readonly records = once(() => this.inspector.store.allContracts());

  constructor(
    private readonly inspector: Inspector,
    private readonly live: Live | undefined,
    private readonly senders: readonly Address[],
  ) {}

  /** A live facet that serves one of its functions comes first, since keeping it changes no route. */
  async find(spec: ContractSpec, selectors: readonly Hex[] = []): Promise<Address | undefined> {
    const serving = new Set(selectors.flatMap((selector) => this.live?.routes.get(selector) ?? []));
    serving.delete(this.live?.address ?? "");
    return (await this.firstHolding(spec, [...serving])) ?? this.firstHolding(spec, await this.elsewhere(spec));
  }

  /** The diamond's owner has chosen a live facet already. */
  trusts({ address }: { address: Address }): boolean {
    return this.live?.members.some((member) => member.address === address) ?? false;
  }

  private async elsewhere(spec: ContractSpec): Promise<Address[]> {
    const identity = spec.artifact.identity();
    const facets = this.live?.members.filter((member) => member.kind === "facet") ?? [];
    const identified = await Promise.all(facets.map((facet) => this.inspector.identify(facet.address)));
    return [
      ...facets.filter((facet) => facet.facts?.identity === identity).map((facet) => facet.address),
      ...(spec.kind === "library"
        ? identified.flatMap((found) => found?.libraries[spec.artifact.contract.id] ?? [])
        : []),
      ...this.records().flatMap((record) => (recordAgrees(record, spec) ? [record.address] : [])),
    ];
  }

  private async firstHolding(spec: ContractSpec, candidates: Address[]): Promise<Address | undefined> {
    return (await filterAsync([...new Set(candidates)], (address) => this.holds(spec, address)))[0];
  }

  /** Whether the contract at `address` is the wanted one, with its libraries and immutables. */
  async holds(spec: ContractSpec, address: Address): Promise<boolean> {
    const { contract } = spec.artifact;
    const [code, recorded] = await Promise.all([this.inspector.code(address), this.inspector.recorded(address)]);
    if (recorded && !recordAgrees(recorded, spec)) return false;
    if (recorded?.transaction) return true;
    if (!matchesRuntime(contract, code)) return false;

    const linked = linkedAddresses(contract.runtime, code);
    const links = await Promise.all(
      librarySpecs(spec).map(async ([id, library]) => linked[id] === undefined || this.holds(library, linked[id])),
    );
    const pins = Object.entries(spec.pinned).map(([id, pinned]) => (linked[id] ?? pinned) === pinned);
    if (![...links, ...pins].every(Boolean)) return false;
    if (contract.runtime.immutables.length === 0 || contract.kind === "library") return true;
    return this.constructorGives(spec, address, code, { ...spec.pinned, ...linked });
  }

  /**
   * Without a record of the deployment, only running the constructor tells whether the immutables are the wanted ones.
   */
  private async constructorGives(
    spec: ContractSpec,
    address: Address,
    code: Hex,
    libraries: Record<string, Address>,
  ): Promise<boolean> {
    const { contract } = spec.artifact;
    if (Object.keys(contract.creation.links).some((id) => !(id in libraries))) return false;
    const creation = creationCode(spec, libraries);
    const senders = new Set([...(spec.method === "create" ? [] : [FACTORY]), ...this.senders]);
    const results = await Promise.all(
      [...senders].map((from) =>
        simulateCreation(this.inspector.snapshot, { from, address, creation }, (runtime) =>
          matchesRuntime(contract, runtime),
        ),
      ),
    );
    return results.some((result) => result.ok && sameExecutable(contract, result.data, code));
  }
}
