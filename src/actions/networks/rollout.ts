import { asDiamondError, inputError, refusalError } from "../../common/errors";
import { isRefused } from "../../common/findings";
import { once } from "../../common/once";
import { openProject } from "../../project/project";
import type { FleetResult } from "../fleet/types";
import type { PrepareResult } from "../governance/types";
import { planJob } from "./jobs";
import type { JobOptions, NetworkJob, NetworkRollout, Rollout, RolloutOptions, RolloutState } from "./types";

/**
 * Plans every network of the manifest, asks once, and cuts them in the manifest's order. It sends nothing unless all
 * can be cut, and stops at the first that fails. The chains and the records say how far it got, so a second run resumes.
 */
export async function cutAllNetworks({ vet, onPlan, confirm, ...options }: RolloutOptions = {}): Promise<Rollout> {
  const project = openProject(options);
  const { manifest, networks: names } = project.manifest();
  const { name } = manifest;
  if (names.length === 0) throw inputError("The manifest names no network.", "Add one to `networks`.");
  const { records } = project;
  const skipped = records.list("").filter((one) => !names.includes(one) && records.list(one).includes(`${name}.json`));

  // Compiles once, where the plans would each start a compiler.
  await project.catalog();
  const keystore = options.keystore && { ...options.keystore, password: once(options.keystore.password) };
  const jobs = new Map<string, NetworkJob>();
  const planning = names.map(async (network): Promise<NetworkRollout> => {
    try {
      const job = await planJob(optionsFor(network, { ...options, keystore }));
      const { plan, sends, proposes } = job;
      vet?.(plan);
      jobs.set(network, job);
      const state = isRefused(plan.findings) ? "refused" : "planned";
      return { network, state, plan, sends, proposes, transactions: [] };
    } catch (error) {
      return { network, ...failure(error) };
    }
  });
  const networks = await Promise.all(planning);
  onPlan?.({ name, networks, skipped });
  if (networks.some(hasStopped)) return { name, networks, skipped };
  if (confirm && networks.some(({ sends }) => sends) && !(await confirm()))
    throw refusalError("Cancelled. Nothing was sent.");

  for (const [index, planned] of networks.entries()) {
    const outcome = await jobs.get(planned.network)!.execute().then(success, failure);
    networks[index] = { ...planned, ...outcome };
    if (hasStopped(outcome)) break;
  }
  return { name, networks, skipped };
}

export function hasStopped({ state }: Pick<NetworkRollout, "state">): boolean {
  return state === "failed" || state === "refused";
}

function optionsFor(network: string, options: JobOptions): JobOptions {
  // A host such as Hardhat supplies the connection of one network, which must not answer for the others.
  const unconnected = { rpcUrl: undefined, provider: undefined, signer: undefined, address: undefined };
  return { ...options, ...unconnected, network, onProgress: (text) => options.onProgress?.(`${network}: ${text}`) };
}

function success(result: PrepareResult | FleetResult): Omit<NetworkRollout, "network"> {
  return { state: stateOf(result), result, transactions: result.transactions };
}

function stateOf(result: PrepareResult | FleetResult): RolloutState {
  const diamonds = "diamonds" in result ? result.diamonds : [result];
  if (isRefused(result.findings)) return "refused";
  if (diamonds.some(({ proposal }) => proposal)) return "proposed";
  if (diamonds.some(({ waiting }) => waiting)) return "waiting";
  return result.transactions.length > 0 ? "cut" : "current";
}

function failure(thrown: unknown): Omit<NetworkRollout, "network"> {
  const { kind, message, hint, transactions = [] } = asDiamondError(thrown);
  return { state: "failed", error: { kind, message, hint }, transactions };
}
