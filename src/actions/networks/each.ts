import type { Build } from "../../build/types";
import { inputError } from "../../common/errors";
import { once } from "../../common/once";
import type { NetworkOptions } from "../../project/options";
import { openProject, type Project } from "../../project/project";

/**
 * Runs `use` for each of a manifest's networks, with the options of that network alone. They run side by side unless
 * their builds differ. A keystore's password is asked for once.
 */
export async function onEachNetwork<O extends NetworkOptions, T>(
  project: Project,
  networks: readonly string[],
  options: O,
  use: (own: O & { network: string }) => Promise<T>,
): Promise<T[]> {
  if (networks.length === 0) throw inputError("The manifest names no network.", "Add one to `networks`.");
  const builds = options.builds ?? new Map<string, Promise<Build>>();
  const areAlike = await haveOneBuild(networks, { ...options, builds });
  const keystore = options.keystore && { ...options.keystore, password: once(options.keystore.password) };
  // A host such as Hardhat supplies the connection of one network, which must not answer for the others.
  const unconnected = {
    rpcUrl: undefined,
    provider: undefined,
    signer: undefined,
    address: undefined,
    toolchain: undefined,
  };
  // A node of another chain is refused, so a chain id that no other network has says whose ETH_RPC_URL is.
  const chainOf = (network: string): number | undefined => project.spec(network, { offline: true }).network.chainId;
  const needsOwnUrl = (network: string): boolean =>
    networks.some((other) => other !== network && (chainOf(network) ?? chainOf(other)) === chainOf(other));
  const runOn = (network: string): Promise<T> => {
    const onProgress = (text: string): void => options.onProgress?.(`${network}: ${text}`);
    return use({
      ...options,
      ...unconnected,
      builds: areAlike ? builds : undefined,
      keystore,
      network,
      onProgress,
      needsOwnUrl: needsOwnUrl(network),
    });
  };
  if (areAlike) return Promise.all(networks.map(runOn));
  // Each network's build replaces the files of the one before, so no two can be in use at once.
  const results: T[] = [];
  for (const network of networks) results.push(await runOn(network));
  return results;
}

/** A Hardhat config may build differently for each network, and the manifest may name a profile for one. */
async function haveOneBuild(networks: readonly string[], options: NetworkOptions): Promise<boolean> {
  const contents = new Set<string>();
  for (const network of networks) {
    const { build } = await openProject({ ...options, network, toolchain: undefined }).catalog();
    contents.add([...new Set(build.contracts.map(({ compilation }) => compilation.id))].join());
  }
  return contents.size === 1;
}
