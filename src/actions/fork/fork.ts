import { forkLauncher, launch } from "../../build/throwaway";
import { createRpc, type Eip1193Provider, type Rpc } from "../../chain/index";
import { isRefused } from "../../common/findings";
import type { Address } from "../../common/hex";
import { executePlan } from "../../cut/sending/execute";
import { withUnfinishedRun } from "../../cut/sending/resume";
import type { CutResult, Plan } from "../../cut/types";
import type { Catalog } from "../../project/catalog";
import { withCatalog, withManifestSession, type ManifestSession } from "../../project/session";
import { filesInMemory } from "../../record/files";
import { memoryJournal } from "../../record/journal";
import { planManifest } from "../cut/plan";
import type { PlanOptions } from "../options";
import { asAccount, makeCalls } from "./impersonate";
import { startRelay } from "./relay";
import { runCommand, type UserCommand } from "./run-command";

export interface ForkOptions extends PlanOptions, UserCommand {
  onPlan?: (plan: Plan) => void;
  /** Called once the cut is made, before the command runs. */
  onReady?: (result: ForkResult) => void;
}

export interface ForkResult extends CutResult {
  url: string;
  /** The command's. Absent if a finding refused the cut, so that it did not run. */
  exitCode?: number;
}

/** Makes the planned cut on a local fork, and runs a command against that. The chain and the record are only read. */
export function fork(options: ForkOptions): Promise<ForkResult> {
  return withCatalog({ ...options, namesOnly: true }, async (opened, catalog) => {
    const launcher = forkLauncher(opened.project.root);
    const real = await withUnfinishedRun(opened);
    const { rpc, block } = real.snapshot;
    const relay = await startRelay(rpc);
    try {
      real.project.progress(`forking ${rpc.label} at block ${block}`);
      const chain = await launch(launcher(relay.url, block));
      try {
        const { url } = chain;
        const result = { ...(await cutOnFork(createRpc(chain), real, catalog, options)), url };
        if (isRefused(result.findings)) return result;
        options.onReady?.(result);
        // forge reads the last of these, and cast the one before.
        const variables = {
          DIAMOND_ADDRESS: result.address!,
          DIAMOND_FORK_URL: url,
          ETH_RPC_URL: url,
          FOUNDRY_ETH_RPC_URL: url,
        };
        return { ...result, exitCode: await runCommand(options, variables) };
      } finally {
        await chain.stop();
      }
    } finally {
      relay.stop();
    }
  });
}

async function cutOnFork(node: Rpc, real: ManifestSession, catalog: Catalog, options: ForkOptions): Promise<CutResult> {
  // `${deployer}` and a salted address depend on who deploys, so it is the account that `cut` would use, if one is known.
  const from =
    real.sender?.address ??
    real.store.readDiamond(real.spec.name, real.address)?.deployer ??
    (await node.request<Address[]>("eth_accounts"))[0]!;
  // A provider's account comes before a key. So no key signs here, where a signature would be valid on the real chain.
  const provider: Eip1193Provider = {
    request: ({ method, params }) =>
      method === "eth_accounts" ? Promise.resolve([from]) : node.request(method, params),
  };
  const project = { ...real.project, records: filesInMemory(real.store.files) };
  // As for a proposal, the calls are planned for the owner, whoever deploys.
  const own = { ...options, provider, rpcUrl: undefined, from, prepare: true, confirmations: 1, pollingInterval: 20 };
  const { planned, deployed } = await asAccount(node, from, () =>
    withManifestSession(project, own, async (session) => {
      const planned = await planManifest(session, catalog, own);
      return { planned, deployed: await executePlan(planned, memoryJournal(), { onPlan: options.onPlan }, []) };
    }),
  );
  if (isRefused(deployed.findings)) return deployed;
  return { ...deployed, transactions: [...deployed.transactions, ...(await makeCalls(node, planned))] };
}
