import { getCreateAddress } from "ethers/address";
import { link, matchesRuntime, sameExecutable, type Bytecode } from "../../build/index";
import { create2Address, FACTORY } from "../../chain/create2";
import { describeRevert, type CallResult, type StateOverrides } from "../../chain/index";
import { intrinsicGas, simulateCreation } from "../../chain/simulate";
import { serialQueue } from "../../common/concurrency";
import { inputError } from "../../common/errors";
import { createFinding, type Finding } from "../../common/findings";
import { byteLength, ZERO_WORD, type Address, type Hex, type Selector } from "../../common/hex";
import type { Inspector } from "../../live/inspector";
import type { DeployMethod } from "../../manifest/index";
import { checkCodeSize } from "../../plan/code-size";
import { librarySpecs, type ContractSpec } from "../../project/contract-spec";
import { creationCode, type Reuse } from "./reuse";

/** A contract that is not on the chain yet, and the transaction that puts it there. */
export interface Deployment {
  spec: ContractSpec;
  address: Address;
  method: DeployMethod;
  libraries: Record<string, Address>;
  transaction: { to?: Address; data: Hex; nonce?: number };
  /** The code that it will leave. */
  runtime: Hex;
  gas: bigint;
  /** Its constructor keeps `msg.sender`, which will be the factory. */
  keepsFactory?: true;
}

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

/** What one run deploys. The planners of many diamonds share it, so that a facet is deployed once for all of them. */
export class Placements {
  /** In the order in which they must be sent, because a CREATE's address follows from its nonce. */
  readonly deployments: Deployment[] = [];
  readonly findings: Finding[] = [];
  /** Contracts that the factory made for someone else, or before the record was lost. */
  readonly found: Deployment[] = [];
  readonly planned = new Map<string, Address>();
  readonly inTurn = serialQueue();
}

/** Gives each wanted contract an address: where it is already, or where it will be. It sends nothing. */
export class DeploymentPlanner {
  readonly deployments: Placements["deployments"];
  readonly findings: Placements["findings"];
  readonly found: Placements["found"];
  private readonly planned: Placements["planned"];

  constructor(
    private readonly inspector: Inspector,
    private readonly reuse: Pick<Reuse, "find">,
    private readonly deployer: Deployer,
    private readonly shared = new Placements(),
  ) {
    ({ deployments: this.deployments, findings: this.findings, found: this.found, planned: this.planned } = shared);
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
    // A CREATE2 address is known at once, so its constructor is tried in the same round trip that asks for its code.
    const early = drafts.filter((draft) => draft.method === "create2");
    const [codes, trials] = await Promise.all([
      Promise.all(drafts.map(async (draft) => (early.includes(draft) ? this.inspector.code(draft.address) : "0x"))),
      Promise.all(early.map((draft) => this.tryConstructor(draft))),
    ]);
    drafts.forEach((draft, index) => this.accept(draft, codes[index] !== "0x"));
    const late = await Promise.all(
      drafts.filter((draft) => !early.includes(draft)).map((draft) => this.tryConstructor(draft)),
    );
    const isNew = (_: unknown, index: number): boolean => this.deployments.includes(early[index]!);
    this.findings.push(...trials.filter(isNew).flat(), ...late.flat());
  }

  private draft(spec: ContractSpec, libraries: Record<string, Address>): Deployment {
    const { contract } = spec.artifact;
    const creation = creationCode(spec, libraries);
    const method = this.methodFor(spec);
    const salt = spec.salt ?? ZERO_WORD;
    const transaction = method === "create2" ? { to: FACTORY, data: salt + creation.slice(2) } : { data: creation };
    const runtime = link(contract.runtime, libraries);
    const codeGas = BigInt(32_000 + 201 * byteLength(runtime) + Math.ceil(byteLength(creation) / 2));
    const gas = intrinsicGas(transaction.data) + codeGas + (spec.constructorGas ?? 0n);
    const address = method === "create2" ? create2Address(salt, creation) : "";
    return { spec, method, libraries, transaction, runtime, gas, address };
  }

  private accept(draft: Deployment, exists: boolean): void {
    if (draft.method === "create") {
      draft.transaction.nonce = this.deployer.nonce + this.deployments.length;
      draft.address = getCreateAddress({ from: this.deployer.address, nonce: draft.transaction.nonce });
    }
    this.planned.set(keyOf(draft.spec), draft.address);
    if (exists) this.found.push(draft);
    else if (!this.deployments.some((other) => other.address === draft.address)) {
      this.deployments.push(draft);
      this.findings.push(...checkCodeSize(draft.spec.artifact.contract));
    }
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

  /** Runs the constructor in an `eth_call`, and keeps the code that it returns, immutables and all. */
  private async tryConstructor(deployment: Deployment): Promise<Finding[]> {
    const { spec, address, libraries, method } = deployment;
    const { contract } = spec.artifact;
    const hasImmutables = contract.runtime.immutables.length > 0;
    if (spec.artifact.facts().core && !hasImmutables) return [];
    const creation = creationCode(spec, libraries);
    const newLibraries = this.deployments.filter((other) => other.spec.kind === "library" && other !== deployment);
    const linked = this.overrides(constructorCallsLibrary(spec) ? newLibraries : []);
    const isRuntime = (code: Hex): boolean => matchesRuntime(contract, code);
    const run = (from: Address): Promise<CallResult> =>
      simulateCreation(this.inspector.snapshot, { from, address, creation }, isRuntime, linked);
    const mayKeepSender = method === "create2" && hasImmutables;
    const [result, direct] = await Promise.all([
      run(method === "create2" ? FACTORY : this.deployer.address),
      mayKeepSender ? run(this.deployer.address) : undefined,
    ]);
    if (!result.ok) return checkCodeSize(contract).length > 0 ? [] : [revertedConstructor(spec, result)];
    deployment.runtime = result.data;
    const hasFactoryAddress = result.data.includes(FACTORY.slice(2).toLowerCase());
    if (!direct?.ok || !hasFactoryAddress || sameExecutable(contract, result.data, direct.data)) return [];
    deployment.keepsFactory = true;
    return spec.method === undefined ? [keptFactory(spec)] : [];
  }
}

/** No copy elsewhere will do for a diamond, which has state, nor for a contract that is wanted at its salt's address. */
function hasOneAddress({ kind, salt }: ContractSpec): boolean {
  return kind === "diamond" || salt !== undefined;
}

/** Creation code holds the runtime code, so any further link is the constructor's. */
export function constructorCallsLibrary({ artifact: { contract } }: ContractSpec): boolean {
  const links = ({ links }: Bytecode): number => Object.values(links).flat().length;
  return links(contract.creation) > links(contract.runtime);
}

function keyOf({ artifact, constructorArgs, pinned, method, salt }: ContractSpec): string {
  const libraries = Object.entries(pinned).sort();
  return JSON.stringify([artifact.contract.id, artifact.identity(), constructorArgs, libraries, method, salt]);
}

function revertedConstructor({ artifact }: ContractSpec, result: Extract<CallResult, { ok: false }>): Finding {
  const { name, source, abi } = artifact.contract;
  const reason = result.failure === "out-of-gas" ? "it runs out of gas" : describeRevert(result.data, () => [abi]);
  return createFinding("constructor-reverted", name, {
    message: `The constructor of ${name} reverts: ${reason}`,
    hint: 'Check its `args`. If it checks `msg.sender`, give it `"deploy": "create"`.',
    file: source,
  });
}

function keptFactory({ artifact }: ContractSpec): Finding {
  const { name, source } = artifact.contract;
  return createFinding("constructor-sender", name, {
    message: `The constructor of ${name} stores \`msg.sender\`, which will be the CREATE2 factory and not you.`,
    hint: 'Give it `"deploy": "create"`, or pass the address as an argument.',
    file: source,
  });
}
