import { matchesRuntime, sameExecutable, type Bytecode, type CompiledContract } from "../../build/index";
import { FACTORY } from "../../chain/create2";
import { describeRevert, type CallResult, type StateOverrides } from "../../chain/index";
import { opcodesIn, ORIGIN } from "../../chain/read/opcodes";
import { simulateCreation } from "../../chain/read/simulate";
import { createFinding, type Finding } from "../../common/findings";
import type { Address, Hex } from "../../common/hex";
import type { Inspector } from "../../live/inspector";
import type { ContractSpec } from "../../project/contract-spec";
import { codeSizeNeeded } from "../../rules/code-size";
import { incomplete } from "../rehearsal/input";
import type { Deployment } from "./deployment";
import { creationCode } from "./reuse";

/** Any account other than the deployer. */
const STRANGER: Address = "0x0000000000000000000000000000000000005717";

/**
 * What a constructor has kept that its creation code does not settle: who sent the transaction, or the time or the
 * state of the chain.
 */
export type Doubt = "origin" | "state";

/** What each trial gave at an inspector's block. */
const results = new WeakMap<Inspector, Map<string, Promise<CallResult>>>();

/** Runs constructors in an `eth_call`, as `deployer` would have them run. */
export class ConstructorTrials {
  constructor(
    private readonly inspector: Inspector,
    private readonly deployer: Address,
    /** The code of the libraries that are not deployed yet. */
    private readonly newLibraries: () => StateOverrides,
  ) {}

  /** Gives the deployment the code that its constructor returns, immutables and all. */
  async try(deployment: Deployment): Promise<Finding[]> {
    const { spec, method } = deployment;
    const { contract } = spec.artifact;
    const hasImmutables = contract.runtime.immutables.length > 0;
    if (spec.artifact.facts().core && !hasImmutables) return [];
    // A project's own core needs its facets in place, so `tryOwnCore` runs it.
    if (spec.kind === "diamond" && !spec.artifact.facts().core) return [];
    const mayKeepSender = method === "create2" && hasImmutables;
    const [result, direct] = await Promise.all([
      this.run(deployment, this.deployer),
      mayKeepSender ? this.run({ ...deployment, method: "create" }, this.deployer) : undefined,
    ]);
    if (!result.ok) return this.explain(spec, result);
    deployment.runtime = result.data;
    const hasFactoryAddress = result.data.includes(FACTORY.slice(2).toLowerCase());
    if (!direct?.ok || !hasFactoryAddress || sameExecutable(contract, result.data, direct.data)) return [];
    deployment.keepsFactory = true;
    return spec.method === undefined ? [keptFactory(spec)] : [];
  }

  /**
   * Anyone can deploy at a CREATE2 address. Undefined if `code`, which is there, is what a tried deployment would
   * leave.
   */
  async doubtOf(deployment: Deployment, code: Hex): Promise<Doubt | undefined> {
    const { artifact } = deployment.spec;
    const { contract } = artifact;
    const isSettled = artifact.facts().core || contract.kind === "library" || contract.runtime.immutables.length === 0;
    if (isSettled || sameExecutable(contract, deployment.runtime, code)) return undefined;
    if (constructorOpcodes(contract).has(ORIGIN)) return "origin";
    const other = await this.run(deployment, STRANGER);
    return other.ok && sameExecutable(contract, other.data, deployment.runtime) ? "state" : "origin";
  }

  /** Code that is too large has a finding of its own, and a node that gives little gas says nothing against it. */
  private async explain(spec: ContractSpec, result: Extract<CallResult, { ok: false }>): Promise<Finding[]> {
    const { gas } = this.inspector;
    const { contract } = spec.artifact;
    if ((await gas.codeLimitBelow(codeSizeNeeded(contract))) !== undefined) return [];
    const limits = result.failure === "out-of-gas" ? await gas.fullLimits() : undefined;
    if (!limits || limits.call >= limits.transaction) return [revertedConstructor(spec, result)];
    const why = `The constructor of ${contract.name} needs more gas than this node gives one call, so it was not tried.`;
    return [incomplete(contract.name, why)];
  }
  private run(deployment: Deployment, origin: Address): Promise<CallResult> {
    const { spec, address, method, transaction } = deployment;
    // The libraries that it may call are added to as the plan goes on.
    if (constructorCallsLibrary(spec)) return this.simulate(deployment, origin);
    const known = results.get(this.inspector) ?? new Map<string, Promise<CallResult>>();
    results.set(this.inspector, known);
    const key = [origin, method, address, transaction.data].join();
    if (!known.has(key)) known.set(key, this.simulate(deployment, origin));
    return known.get(key)!;
  }

  private async simulate({ spec, address, libraries, method }: Deployment, origin: Address): Promise<CallResult> {
    const creation = {
      from: method === "create2" ? FACTORY : origin,
      origin,
      address,
      creation: creationCode(spec, libraries),
    };
    const isRuntime = (code: Hex): boolean => matchesRuntime(spec.artifact.contract, code);
    const { snapshot, gas } = this.inspector;
    const overrides = constructorCallsLibrary(spec) ? this.newLibraries() : {};
    const first = await simulateCreation(snapshot, creation, isRuntime, overrides, gas.firstTry);
    if (first.ok) return first;
    const { call } = await gas.fullLimits();
    return call === gas.firstTry ? first : simulateCreation(snapshot, creation, isRuntime, overrides, call);
  }
}

export function constructorOpcodes({ creation, runtime }: CompiledContract): Set<number> {
  const own = runtime.object.slice(2);
  return opcodesIn(creation.object.replace(own, "0".repeat(own.length)));
}

export function takenByAnother({ spec, address }: Deployment, doubt: Doubt): Finding {
  const { name, source } = spec.artifact.contract;
  const kept = doubt === "origin" ? "`tx.origin`" : "the time or the state of the chain";
  return createFinding("constructor-differs", name, {
    aliases: [address],
    message: `${name} is at its CREATE2 address already, ${address}, with other immutables than its constructor gives now. The constructor keeps ${kept}, and anyone may have deployed it.`,
    hint: 'Give it `"deploy": "create"` to deploy a copy of your own. If you know who deployed it, waive this.',
    file: source,
  });
}

/** Creation code holds the runtime code, so any further link is the constructor's. */
export function constructorCallsLibrary({ artifact: { contract } }: ContractSpec): boolean {
  const links = ({ links }: Bytecode): number => Object.values(links).flat().length;
  return links(contract.creation) > links(contract.runtime);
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
