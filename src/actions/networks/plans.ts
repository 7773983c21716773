import { DiamondError, inputError, messageOf, type FailureKind } from "../../common/errors";
import { isRefused } from "../../common/findings";
import { once } from "../../common/once";
import { hasDrifted, type Plan } from "../../cut/types";
import { openProject, type Project } from "../../project/project";
import { plan } from "../cut/plan";
import { planFleet } from "../fleet/fleet";
import { namesFleet } from "../fleet/scope";
import { summarize } from "../fleet/summary";
import type { PlanOptions } from "../options";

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
  if (names.length === 0) throw inputError("The manifest names no network.", "Add one to `networks`.");

  // Compiles once, where the plans would each start a compiler.
  await project.catalog();
  const keystore = options.keystore && { ...options.keystore, password: once(options.keystore.password) };
  const networks = await Promise.all(names.map((network) => planNetwork(network, { ...options, keystore })));
  return { name: manifest.name, networks, skipped };
}

function recordedNetworks({ records }: Project, name: string): string[] {
  return records.list("").filter((network) => records.list(network).includes(`${name}.json`));
}

async function planNetwork(network: string, options: NetworksOptions): Promise<NetworkPlan> {
  const onProgress = (text: string): void => options.onProgress?.(`${network}: ${text}`);
  // A host such as Hardhat supplies the connection of one network, which must not answer for the others.
  const unconnected = { rpcUrl: undefined, provider: undefined, signer: undefined, address: undefined };
  try {
    const own = { ...options, ...unconnected, network, onProgress };
    const planned = (await namesFleet(own)) ? summarize(await planFleet(own)) : await plan(own);
    return { network, state: stateOf(planned), plan: planned };
  } catch (thrown) {
    if (thrown instanceof DiamondError) {
      const { kind, message, hint } = thrown;
      return { network, state: "failed", error: { kind, message, hint } };
    }
    // The table may become a public comment, and only our own errors are known to hold no secret.
    onProgress(messageOf(thrown));
    const hint = `Run \`diamond plan --network ${network}\` to see why.`;
    return { network, state: "failed", error: { kind: "environment", message: "It failed unexpectedly.", hint } };
  }
}

function stateOf({ findings, drift, isNew, steps }: Plan): NetworkState {
  if (isRefused(findings)) return "refused";
  if (hasDrifted({ drift, findings })) return "drifted";
  if (isNew) return "undeployed";
  return steps.length > 0 ? "pending" : "current";
}
