import { isLoopback } from "../../chain/http/endpoint";
import { isLocalNode } from "../../chain/read/snapshot";
import type { SendOptions } from "../../common/send-options";
import type { Session } from "../../project/session";
import type { ExplorerName, Workplace } from "../code-source";
import { openService } from "../services/services";
import type { CompilerOptions } from "../solc";
import { ExplorerSource } from "./explorer-source";

/** Where the sources of unknown code come from, and what compiles them. */
export interface ExplorerOptions extends CompilerOptions {
  /** A Sourcify server, instead of the public one. */
  sourcifyUrl?: string;
  /** An Etherscan-compatible API, such as Blockscout's, instead of Etherscan. It receives ETHERSCAN_API_KEY. */
  etherscanUrl?: string;
  /** False asks no explorer. */
  explorers?: boolean;
  /** The most requests a second to one explorer; 3 by default. */
  rateLimit?: number;
}

/** What a caller knows that the session does not. */
export interface NodeOptions {
  /** The provider's node is on this machine. */
  isProviderLocal?: boolean;
}

const IN_ORDER: readonly ExplorerName[] = ["sourcify", "etherscan"];
const RESUME = "run the command again: it continues where it stopped";

/** Contacts no explorer yet. For a node on this machine, only those with a URL of the user's are left. */
export async function openExplorers(
  { project, snapshot, network, isDevelopment }: Session,
  options: ExplorerOptions & NodeOptions & SendOptions,
  workplace: Workplace,
): Promise<ExplorerSource[]> {
  if (options.explorers === false) return [];
  const { rpc, chainId } = snapshot;
  const { rateLimit, timeout, pollingInterval, isProviderLocal } = options;
  const urls = { sourcify: options.sourcifyUrl, etherscan: options.etherscanUrl };
  const isLocal =
    isDevelopment || isProviderLocal || network === "localhost" || isLoopback(rpc.label) || (await isLocalNode(rpc));
  return IN_ORDER.filter((name) => !isLocal || urls[name] !== undefined).map((name) => {
    const service = openService(name, { urls, rateLimit, timeout, pollingInterval }, project.environment, chainId);
    const checks = name === "etherscan" ? "ETHERSCAN_API_KEY, --etherscan-url" : "--sourcify-url";
    let hint = `Check ${checks} and the network, or wait for the service. Then ${RESUME}.`;
    // Blockscout and other services that speak Etherscan's API need no key.
    if (service.missingKey && urls[name] === undefined) {
      hint = `Set ${service.missingKey} in the environment or in .env, and ${RESUME}.`;
      service.connection.close(`was not asked, because ${service.missingKey} is not set.`, hint);
    }
    return new ExplorerSource(name, service, chainId, workplace, hint);
  });
}
