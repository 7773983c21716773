import { getCreateAddress } from "ethers/address";
import { link, matchesRuntime, sameExecutable, type Bytecode } from "../../build/index";
import { describeRevert, type CallResult, type StateOverrides } from "../../chain/index";
import { intrinsicGas, simulateCreation } from "../../chain/simulate";
import { inputError } from "../../common/errors";
import type { Finding } from "../../common/findings";
import { byteLength, ZERO_WORD, type Address, type Hex, type Selector } from "../../common/hex";
import type { DeployMethod } from "../../manifest/index";
import { checkCodeSize } from "../../plan/code-size";
import { create2Address, FACTORY } from "./create2";
import type { Inspector } from "../live/inspector";
import { creationCode, type Reuse } from "./reuse";
import { wantedLibraries, type Wanted } from "../project/wanted";

/** A contract that is not on the chain yet, and the transaction that puts it there. */
export interface Deployment {
  wanted: Wanted;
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
  wanted: Wanted;
  /** The functions that it is to serve, if it is a facet. */
  selectors?: readonly Selector[];
}

/** What one run deploys. The planners of many diamonds share it, so that a facet is deployed once for all of them. */
export class Placements {
  /** In the order in which they must be sent, since a CREATE's address follows from its nonce. */
  readonly deployments: Deployment[] = [];
  readonly findings: Finding[] = [];
  /** Contracts that the factory made for someone else, or before the record was lost. */
  readonly found: Pick<Deployment, "wanted" | "address" | "libraries">[] = [];
  readonly planned = new Map<string, Address>();
  private last: Promise<unknown> = Promise.resolve();

  /** Runs one task after another. */
  inTurn(task: () => Promise<void>): Promise<void> {
    const done = this.last.then(task);
    this.last = done.catch(() => undefined);
    return done;
  }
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

  private async placeBy(orders: readonly Order[], deploy: (missing: Wanted[]) => Promise<void>): Promise<Address[]> {
    const existing = await Promise.all(
      orders.map(async ({ wanted, selectors }) =>
        hasOneAddress(wanted) ? undefined : this.reuse.find(wanted, selectors),
      ),
    );
    const missing = new Map(
      orders.flatMap(({ wanted }, index) => (existing[index] ? [] : [[keyOf(wanted), wanted] as const])),
    );
    await deploy([...missing.values()]);
    return orders.map(({ wanted }, index) => existing[index] ?? this.planned.get(keyOf(wanted))!);
  }

  /** The code of every planned contract at its future address. */
  overrides(deployments: readonly Deployment[] = this.deployments): StateOverrides {
    return Object.fromEntries(deployments.map(({ address, runtime }) => [address, { code: runtime }]));
  }

  private async deploy(missing: Wanted[]): Promise<void> {
    const all = missing.filter((wanted) => !this.planned.has(keyOf(wanted)));
    if (all.length === 0) return;
    const libraries = all.flatMap(wantedLibraries).map(([, library]) => library);
    const placed = await this.placeBy(
      libraries.map((wanted) => ({ wanted })),
      (linked) => this.deploy(linked),
    );
    const addressOf = new Map(libraries.map((library, index) => [keyOf(library), placed[index]!]));

    const drafts = all
      .filter((wanted) => !this.planned.has(keyOf(wanted))) // a library of the list may be linked by another
      .map((wanted) => {
        const own = wantedLibraries(wanted).map(([id, library]) => [id, addressOf.get(keyOf(library))!] as const);
        const pins = Object.entries(wanted.pinned).filter(([id]) => wanted.artifact.libraries().has(id));
        return this.draft(wanted, Object.fromEntries([...pins, ...own]));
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

  private draft(wanted: Wanted, libraries: Record<string, Address>): Deployment {
    const { contract } = wanted.artifact;
    const creation = creationCode(wanted, libraries);
    const method = this.methodFor(wanted);
    const salt = wanted.salt ?? ZERO_WORD;
    const transaction = method === "create2" ? { to: FACTORY, data: salt + creation.slice(2) } : { data: creation };
    const runtime = link(contract.runtime, libraries);
    const codeGas = BigInt(32_000 + 201 * byteLength(runtime) + Math.ceil(byteLength(creation) / 2));
    const gas = intrinsicGas(transaction.data) + codeGas + (wanted.constructorGas ?? 0n);
    return {
      wanted,
      method,
      libraries,
      transaction,
      runtime,
      gas,
      address: method === "create2" ? create2Address(salt, creation) : "",
    };
  }

  private accept(draft: Deployment, exists: boolean): void {
    if (draft.method === "create") {
      draft.transaction.nonce = this.deployer.nonce + this.deployments.length;
      draft.address = getCreateAddress({ from: this.deployer.address, nonce: draft.transaction.nonce });
    }
    this.planned.set(keyOf(draft.wanted), draft.address);
    if (exists) this.found.push(draft);
    else if (!this.deployments.some((other) => other.address === draft.address)) {
      this.deployments.push(draft);
      this.findings.push(...checkCodeSize(draft.wanted.artifact.contract));
    }
  }

  private methodFor({ method, salt }: Wanted): DeployMethod {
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
    const { wanted, address, libraries, method } = deployment;
    const { contract } = wanted.artifact;
    const hasImmutables = contract.runtime.immutables.length > 0;
    if (wanted.artifact.facts().core && !hasImmutables) return [];
    const creation = creationCode(wanted, libraries);
    const newLibraries = this.deployments.filter((other) => other.wanted.kind === "library" && other !== deployment);
    const linked = this.overrides(constructorCallsLibrary(wanted) ? newLibraries : []);
    const run = (from: Address): Promise<CallResult> =>
      simulateCreation(
        this.inspector.snapshot,
        { from, address, creation },
        (code) => matchesRuntime(contract, code),
        linked,
      );
    const mayKeepSender = method === "create2" && hasImmutables;
    const [result, direct] = await Promise.all([
      run(method === "create2" ? FACTORY : this.deployer.address),
      mayKeepSender ? run(this.deployer.address) : undefined,
    ]);
    if (!result.ok) return checkCodeSize(contract).length > 0 ? [] : [revertedConstructor(wanted, result)];
    deployment.runtime = result.data;
    if (
      !direct?.ok ||
      sameExecutable(contract, result.data, direct.data) ||
      !result.data.includes(FACTORY.slice(2).toLowerCase())
    )
      return [];
    deployment.keepsFactory = true;
    return wanted.method === undefined ? [keptFactory(wanted)] : [];
  }
}

/** No copy elsewhere will do for a diamond, which has state, nor for a contract that is wanted at its salt's address. */
function hasOneAddress({ kind, salt }: Wanted): boolean {
  return kind === "diamond" || salt !== undefined;
}

/** Creation code holds the runtime code, so any further link is the constructor's. */
export function constructorCallsLibrary({ artifact: { contract } }: Wanted): boolean {
  const links = ({ links }: Bytecode): number => Object.values(links).flat().length;
  return links(contract.creation) > links(contract.runtime);
}

function keyOf({ artifact, constructorArgs, pinned, method, salt }: Wanted): string {
  return JSON.stringify([
    artifact.contract.id,
    artifact.identity(),
    constructorArgs,
    Object.entries(pinned).sort(),
    method,
    salt,
  ]);
}

function revertedConstructor({ artifact }: Wanted, result: Extract<CallResult, { ok: false }>): Finding {
  const { name, source, abi } = artifact.contract;
  const reason = result.failure === "out-of-gas" ? "it runs out of gas" : describeRevert(result.data, () => [abi]);
  return {
    rule: "constructor-reverted",
    severity: "error",
    at: name,
    message: `The constructor of ${name} reverts: ${reason}`,
    hint: 'Check its `args`. If it checks `msg.sender`, give it `"deploy": "create"`.',
    file: source,
  };
}

function keptFactory({ artifact }: Wanted): Finding {
  const { name, source } = artifact.contract;
  return {
    rule: "constructor-sender",
    severity: "warning",
    at: name,
    message: `The constructor of ${name} keeps \`msg.sender\`, which will be the CREATE2 factory and not you.`,
    hint: 'Give it `"deploy": "create"`, or pass the address as an argument.',
    file: source,
  };
}
