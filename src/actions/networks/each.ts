import { inputError } from "../../common/errors";
import { once } from "../../common/once";
import type { NetworkOptions } from "../../project/options";
import type { Project } from "../../project/project";

/**
 * Runs `use` for each of a manifest's networks, side by side, with the options of that network alone. The build is
 * loaded and a keystore's password is asked for once.
 */
export async function onEachNetwork<O extends NetworkOptions, T>(
  project: Project,
  networks: readonly string[],
  options: O,
  use: (own: O & { network: string }) => Promise<T>,
): Promise<T[]> {
  if (networks.length === 0) throw inputError("The manifest names no network.", "Add one to `networks`.");
  // Compiles once, where the plans would each start a compiler.
  await project.catalog();
  const keystore = options.keystore && { ...options.keystore, password: once(options.keystore.password) };
  // A host such as Hardhat supplies the connection of one network, which must not answer for the others.
  const unconnected = { rpcUrl: undefined, provider: undefined, signer: undefined, address: undefined };
  const runs = networks.map((network) => {
    const onProgress = (text: string): void => options.onProgress?.(`${network}: ${text}`);
    return use({ ...options, ...unconnected, keystore, network, onProgress });
  });
  return Promise.all(runs);
}
