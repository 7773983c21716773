import { link, linkedAddresses, matchesRuntime, sameExecutable } from "../../build/index";
import { simulateCreation } from "../../chain/simulate";
import type { Address, Hex } from "../../common/hex";
import { once } from "../../common/once";
import type { ContractRecord } from "../../record/types";
import { FACTORY } from "./create2";
import type { Inspector } from "../live/inspector";
import type { Live } from "../live/live";
import { wantedLibraries, type Wanted } from "../project/wanted";

/** Whether a record is of the wanted contract. Arguments that either side does not know count as equal. */
export function recordAgrees(
  record: Pick<ContractRecord, "identity" | "constructorArgs" | "libraries" | "keepsFactory">,
  wanted: Wanted,
): boolean {
  return (
    record.identity === wanted.artifact.identity() &&
    (record.constructorArgs ?? wanted.constructorArgs) === (wanted.constructorArgs ?? record.constructorArgs) &&
    Object.entries(wanted.pinned).every(([id, address]) => (record.libraries[id] ?? address) === address) &&
    !(record.keepsFactory && wanted.method === "create")
  );
}

export function creationCode({ artifact, constructorArgs = "0x" }: Wanted, libraries: Record<string, Address>): Hex {
  return link(artifact.contract.creation, libraries) + constructorArgs.slice(2);
}

/** Finds contracts that are on the chain already, so that unchanged code is never deployed again. */
export class Reuse {
  private readonly records = once(() => this.inspector.store.allContracts());

  /** `senders` are the accounts that may have deployed a contract that is not recorded. */
  constructor(
    private readonly inspector: Inspector,
    private readonly live: Live | undefined,
    private readonly senders: readonly Address[],
  ) {}

  /** A live facet that serves one of its functions comes first, since keeping it changes no route. */
  async find(wanted: Wanted, selectors: readonly Hex[] = []): Promise<Address | undefined> {
    const serving = new Set(selectors.flatMap((selector) => this.live?.routes.get(selector) ?? []));
    serving.delete(this.live?.address ?? "");
    return (await this.firstHolding(wanted, [...serving])) ?? this.firstHolding(wanted, await this.elsewhere(wanted));
  }

  private async elsewhere(wanted: Wanted): Promise<Address[]> {
    const identity = wanted.artifact.identity();
    const facets = this.live?.members.filter((member) => member.kind === "facet") ?? [];
    const identified = await Promise.all(facets.map((facet) => this.inspector.identify(facet.address)));
    return [
      ...facets.filter((facet) => facet.facts?.identity === identity).map((facet) => facet.address),
      ...(wanted.kind === "library"
        ? identified.flatMap((found) => found?.libraries[wanted.artifact.contract.id] ?? [])
        : []),
      ...this.records().flatMap((record) => (recordAgrees(record, wanted) ? [record.address] : [])),
    ];
  }

  private async firstHolding(wanted: Wanted, candidates: Address[]): Promise<Address | undefined> {
    const distinct = [...new Set(candidates)];
    const answers = await Promise.all(distinct.map((address) => this.holds(wanted, address)));
    return distinct.find((_, index) => answers[index]);
  }

  /** Whether the contract at `address` is the wanted one, with its libraries and immutables. */
  async holds(wanted: Wanted, address: Address): Promise<boolean> {
    const { contract } = wanted.artifact;
    const [code, recorded] = await Promise.all([this.inspector.code(address), this.inspector.recorded(address)]);
    if (recorded && !recordAgrees(recorded, wanted)) return false;
    if (recorded?.transaction) return true;
    if (!matchesRuntime(contract, code)) return false;

    const linked = linkedAddresses(contract.runtime, code);
    const links = await Promise.all(
      wantedLibraries(wanted).map(async ([id, library]) => linked[id] === undefined || this.holds(library, linked[id])),
    );
    const pins = Object.entries(wanted.pinned).map(([id, pinned]) => (linked[id] ?? pinned) === pinned);
    if (![...links, ...pins].every(Boolean)) return false;
    if (contract.runtime.immutables.length === 0 || contract.kind === "library") return true;
    return this.constructorGives(wanted, address, code, { ...wanted.pinned, ...linked });
  }

  /** Without a record of the deployment, only running the constructor tells whether the immutables are the wanted ones. */
  private async constructorGives(
    wanted: Wanted,
    address: Address,
    code: Hex,
    libraries: Record<string, Address>,
  ): Promise<boolean> {
    const { contract } = wanted.artifact;
    if (Object.keys(contract.creation.links).some((id) => !(id in libraries))) return false;
    const creation = creationCode(wanted, libraries);
    const senders = new Set([...(wanted.method === "create" ? [] : [FACTORY]), ...this.senders]);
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
