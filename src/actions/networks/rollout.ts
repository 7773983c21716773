import { asDiamondError, refusalError } from "../../common/errors";
import { isRefused } from "../../common/findings";
import { isLeftUnfinished } from "../../cut/types";
import { openProject, recordedNetworks } from "../../project/project";
import type { FleetResult } from "../fleet/types";
import type { PrepareResult } from "../governance/types";
import { onEachNetwork } from "./each";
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
  const skipped = recordedNetworks(project, name).filter((network) => !names.includes(network));
  const jobs = new Map<string, NetworkJob>();
  const planOne = async (own: JobOptions & { network: string }): Promise<NetworkRollout> => {
    const { network } = own;
    try {
      const job = await planJob(own);
      const { plan, sends, proposes } = job;
      vet?.(plan);
      jobs.set(network, job);
      const state = isRefused(plan.findings) ? "refused" : "planned";
      return { network, state, plan, sends, proposes, transactions: [] };
    } catch (error) {
      return { network, ...failure(error) };
    }
  };
  const networks = await onEachNetwork(project, names, options, planOne);
  // Two networks may share a chain and a signer. The later one then starts from what the earlier ones leave.
  for (const [index, { network }] of networks.entries()) {
    const job = jobs.get(network);
    const ahead = names.slice(0, index).flatMap((other) => jobs.get(other)?.spends ?? []);
    const shared = ahead.filter((spent) => spent.transactions > 0 && spent.account === job?.spends.account);
    if (job?.sends && shared.length > 0) networks[index] = await planOne({ ...job.options, network, ahead: shared });
  }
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

function success(result: PrepareResult | FleetResult): Omit<NetworkRollout, "network"> {
  return { state: stateOf(result), result, transactions: result.transactions };
}

function stateOf(result: PrepareResult | FleetResult): RolloutState {
  const diamonds = "diamonds" in result ? result.diamonds : [result];
  if (isRefused(result.findings)) return "refused";
  if (diamonds.some(({ proposal }) => proposal)) return "proposed";
  if (diamonds.some(({ waiting, release }) => waiting ?? isLeftUnfinished({ steps: result.steps, release })))
    return "waiting";
  return result.transactions.length > 0 ? "cut" : "current";
}

function failure(thrown: unknown): Omit<NetworkRollout, "network"> {
  const { kind, message, hint, transactions = [] } = asDiamondError(thrown);
  return { state: "failed", error: { kind, message, hint }, transactions };
}
