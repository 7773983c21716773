import { getCreateAddress } from "ethers/address";
import { link } from "../../build/index";
import { create2Address, FACTORY, launchedAddress } from "../../chain/create2";
import type { StateOverrides } from "../../chain/index";
import { serialQueue } from "../../common/concurrency";
import { inputError } from "../../common/errors";
import type { Finding } from "../../common/findings";
import { ZERO_WORD, type Address, type Selector } from "../../common/hex";
import { oncePer } from "../../common/once";
import type { Inspector } from "../../live/inspector";
import type { DeployMethod } from "../../manifest/index";
import { librarySpecs, type ContractSpec } from "../../project/contract-spec";
import { ConstructorTrials, takenByAnother, type Doubt } from "./constructor-trial";
import { measureDeployment } from "./cost";
import type { Deployment } from "./deployment";
import { creationCode } from "./reuse";

export interface Deployer {
  address: Address;
  nonce: number;
  hasFactory: boolean;
}

export interface Order {
  spec: ContractSpec;
  /** The functions that it is to serve, if it is a facet. */
  selectors?: readonly Selector[];
}

/** Knows of contracts that are on the chain already. */
export interface ContractFinder {
  find(spec: ContractSpec, selectors?: readonly Selector[]): Promise<Address | undefined>;
  /** Whether to use a contract at its CREATE2 address, although its constructor would not give the same code now. */
  trusts(deployment: Deployment, doubt: Doubt): boolean;
}

/** What one run deploys. The planners of many diamonds share it, so that a facet is deployed once for all of them. */
export class Placements {
  /** In the order in which they must be sent, because a CREATE's address follows from its nonce. */
  readonly deployments: Deployment[] = [];
  readonly findings: Finding[] = [];
  /** Contracts that the factory made for someone else, or before the record was lost. */
  readonly found: Deployment[] = [];
  readonly planned = new Map<string, Address>();
  readonly inTurn = serialQueue();

  /** `ahead` are deployed by then, for another network. They stay among `deployments`, for their code, but take no nonce. */
  constructor(private readonly ahead: readonly Deployment[] = []) {}

  isAhead({ address }: Deployment): boolean {
    return this.ahead.some((other) => other.address === address);
  }
}

/** Gives each wanted contract an address: where it is already, or where it will be. It sends nothing. */
export class DeploymentPlanner {
  readonly deployments: Placements["deployments"];
  readonly findings: Placements["findings"];
  readonly found: Placements["found"];
  private readonly planned: Placements["planned"];
  private readonly trials: ConstructorTrials;
  private readonly measure = oncePer((draft: Deployment) =>
    measureDeployment(this.inspector, this.deployer.address, draft),
  );

  constructor(
    private readonly inspector: Inspector,
    private readonly reuse: ContractFinder,
    private readonly deployer: Deployer,
    private readonly shared = new Placements(),
  ) {
    ({ deployments: this.deployments, findings: this.findings, found: this.found, planned: this.planned } = shared);
    const newLibraries = (): StateOverrides =>
      this.overrides(this.deployments.filter(({ spec }) => spec.kind === "library"));
    this.trials = new ConstructorTrials(inspector, deployer.address, newLibraries);
  }

  /** The addresses, in the order asked. */
  place(orders: readonly Order[]): Promise<Address[]> {
    return this.placeBy(orders, (missing) => this.shared.inTurn(() => this.deploy(missing)));
  }

  private async placeBy(
    orders: readonly Order[],
    deploy: (missing: ContractSpec[]) => Promise<void>,
  ): Promise<Address[]> {
    const existing = await Promise.all(
      orders.map(async ({ spec, selectors }) => (hasOneAddress(spec) ? undefined : this.reuse.find(spec, selectors))),
    );
    const missing = new Map(
      orders.flatMap(({ spec }, index) => (existing[index] ? [] : [[keyOf(spec), spec] as const])),
    );
    await deploy([...missing.values()]);
    return orders.map(({ spec }, index) => existing[index] ?? this.planned.get(keyOf(spec))!);
  }

  /** The code of every planned contract at its future address. */
  overrides(deployments: readonly Deployment[] = this.deployments): StateOverrides {
    return Object.fromEntries(deployments.map(({ address, runtime }) => [address, { code: runtime }]));
  }

  private async deploy(missing: ContractSpec[]): Promise<void> {
    const all = missing.filter((spec) => !this.planned.has(keyOf(spec)));
    if (all.length === 0) return;
    const libraries = all.flatMap(librarySpecs).map(([, library]) => library);
    const placed = await this.placeBy(
      libraries.map((spec) => ({ spec })),
      (linked) => this.deploy(linked),
    );
    const addressOf = new Map(libraries.map((library, index) => [keyOf(library), placed[index]!]));

    const drafts = all
      .filter((spec) => !this.planned.has(keyOf(spec))) // a library of the list may be linked by another
      .map((spec) => {
        const own = librarySpecs(spec).map(([id, library]) => [id, addressOf.get(keyOf(library))!] as const);
        const pins = Object.entries(spec.pinned).filter(([id]) => spec.artifact.libraries().has(id));
        return this.draft(spec, Object.fromEntries([...pins, ...own]));
      });
    // Measured alongside the trials, so that both take one round trip.
    const [accepted] = await Promise.all([this.tryAndAccept(drafts), ...drafts.map(this.measure)]);
    const costs = await Promise.all(accepted.map(this.measure));
    accepted.forEach((deployment, index) => (deployment.gas = costs[index]!.gas));
    this.findings.push(...costs.flatMap(({ findings }) => findings));
  }

  /** Resolves to those that have to be deployed. */
  private async tryAndAccept(drafts: readonly Deployment[]): Promise<Deployment[]> {
    const tried = await Promise.all(drafts.map((draft) => this.tryCreate2(draft)));
    const known = this.deployments.length;
    for (const { draft, exists } of tried) this.accept(draft, exists);
    // A CREATE's address follows from its place in the queue, so it is tried only now.
    const findings = tried.map(async ({ draft, findings }) =>
      draft.method === "create" ? this.trials.try(draft) : findings,
    );
    this.findings.push(...(await Promise.all(findings)).flat());
    return this.deployments.slice(known);
  }

  /** The constructor is tried in the same round trip that asks for the code at its address. */
  private async tryCreate2(draft: Deployment): Promise<{ draft: Deployment; exists: boolean; findings: Finding[] }> {
    if (draft.method === "create") return { draft, exists: false, findings: [] };
    const [code, findings] = await Promise.all([this.inspector.code(draft.address), this.trials.try(draft)]);
    if (code === "0x") return { draft, exists: false, findings };
    const doubt = await this.trials.doubtOf(draft, code);
    if (!doubt || this.reuse.trusts(draft, doubt))
      return { draft: { ...draft, runtime: code }, exists: true, findings: [] };
    if (draft.spec.method === "create2") return { draft, exists: true, findings: [takenByAnother(draft, doubt)] };
    return { draft: this.draft(draft.spec, draft.libraries, "create"), exists: false, findings: [] };
  }

  private draft(spec: ContractSpec, linked: Record<string, Address>, method = this.methodFor(spec)): Deployment {
    const { contract } = spec.artifact;
    const libraries = { ...contract.prelinked, ...linked };
    const creation = creationCode(spec, libraries);
    const salt = spec.salt ?? ZERO_WORD;
    const runtime = link(contract.runtime, libraries) + (spec.appendedCode?.slice(2) ?? "");
    const draft = { spec, method, libraries, runtime, gas: 0n };
    if (method === "create") return { ...draft, transaction: { data: creation }, address: "" };
    if (spec.launcher)
      return { ...draft, transaction: { to: spec.launcher, data: creation }, address: launchedAddress(spec.launcher) };
    const transaction = { to: FACTORY, data: salt + creation.slice(2) };
    return { ...draft, transaction, address: create2Address(salt, creation) };
  }

  private accept(draft: Deployment, exists: boolean): void {
    if (draft.method === "create") {
      draft.transaction.nonce =
        this.deployer.nonce + this.deployments.filter((one) => !this.shared.isAhead(one)).length;
      draft.address = getCreateAddress({ from: this.deployer.address, nonce: draft.transaction.nonce });
    }
    this.planned.set(keyOf(draft.spec), draft.address);
    if (exists) this.found.push(draft);
    else if (!this.deployments.some((other) => other.address === draft.address)) this.deployments.push(draft);
  }

  private methodFor({ method, salt }: ContractSpec): DeployMethod {
    if (!this.deployer.hasFactory && (method === "create2" || salt !== undefined)) {
      throw inputError(
        `${salt === undefined ? '`"deploy": "create2"`' : "A `salt`"} needs the CREATE2 factory, and this chain has none at ${FACTORY}.`,
        "Deploy the factory (github.com/Arachnid/deterministic-deployment-proxy), or remove the setting.",
      );
    }
    return method ?? (this.deployer.hasFactory ? "create2" : "create");
  }
}

/**
 * No copy elsewhere will do for a diamond, which has state, nor for a contract that is wanted at its salt's address.
 */
function hasOneAddress({ kind, salt }: ContractSpec): boolean {
  return kind === "diamond" || salt !== undefined;
}

function keyOf({ artifact, constructorArgs, pinned, method, salt }: ContractSpec): string {
  const libraries = Object.entries(pinned).sort();
  return JSON.stringify([artifact.contract.id, artifact.identity(), constructorArgs, libraries, method, salt]);
}
