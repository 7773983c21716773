import { DiamondError, messageOf, type FailureKind } from "../../common/errors";
import { isRefused } from "../../common/findings";
import { hasDrifted, hasWorkLeft, type Plan } from "../../cut/types";
import { openProject, recordedNetworks } from "../../project/project";
import { asOnePlan } from "../fleet/summary";
import type { PlanOptions } from "../options";
import { planRun } from "../run";
import { onEachNetwork } from "./each";

/** `failed` means that no plan could be made; `pending`, that a cut has something to send. */
export type NetworkState = "current" | "pending" | "undeployed" | "drifted" | "refused" | "failed";

/** It has either `plan` or `error`. */
export interface NetworkPlan {
  network: string;
  state: NetworkState;
  plan?: Plan;
  error?: { kind: FailureKind; message: string; hint?: string };
}

export interface NetworksPlan {
  name: string;
  networks: NetworkPlan[];
  /** The chain ids of records that belong to no named network. */
  skipped: string[];
}

export type NetworksOptions = Omit<PlanOptions, "network" | "rpcUrl" | "provider" | "signer" | "address">;

/**
 * Plans every network of the manifest and every other that has a record, side by side. A failure stays in its network.
 *
 *     const { networks } = await planAllNetworks();
 */
export async function planAllNetworks(options: NetworksOptions = {}): Promise<NetworksPlan> {
  const project = openProject(options);
  const { manifest, networks: listed } = project.manifest();
  const recorded = recordedNetworks(project, manifest.name).filter((network) => !listed.includes(network));
  const skipped = recorded.filter((network) => /^\d+$/.test(network));
  const names = [...listed, ...recorded.filter((network) => !skipped.includes(network))];
  return { name: manifest.name, networks: await onEachNetwork(project, names, options, planNetwork), skipped };
}

async function planNetwork(options: PlanOptions & { network: string }): Promise<NetworkPlan> {
  const { network } = options;
  try {
    const planned = asOnePlan(await planRun(options));
    return { network, state: stateOf(planned), plan: planned };
  } catch (thrown) {
    if (thrown instanceof DiamondError) {
      const { kind, message, hint } = thrown;
      return { network, state: "failed", error: { kind, message, hint } };
    }
    // The table may become a public comment, and only our own errors are known to hold no secret.
    options.onProgress?.(messageOf(thrown));
    const hint = `Run \`diamond plan --network ${network}\` to see why.`;
    return { network, state: "failed", error: { kind: "environment", message: "It failed unexpectedly.", hint } };
  }
}

function stateOf({ findings, drift, isNew, steps, release }: Plan): NetworkState {
  if (isRefused(findings)) return "refused";
  if (hasDrifted({ drift, findings })) return "drifted";
  if (isNew) return "undeployed";
  return hasWorkLeft({ steps, release }) ? "pending" : "current";
}
