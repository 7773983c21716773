import { findHardhatConfig } from "../build/hardhat/run";
import type { ToolchainNetwork } from "../build/networks";
import type { Eip1193Provider, RpcSource, SenderOptions } from "../chain/index";
import { inputError } from "../common/errors";
import { didYouMean } from "../common/suggest";
import { listOf, quoted } from "../common/words";
import type { Spec } from "../manifest/index";
import type { NetworkOptions, SessionOptions } from "./options";
import type { Project } from "./project";

const LOCALHOST = "http://127.0.0.1:8545";
/** The in-process networks of Hardhat 2 and 3. Outside Hardhat they can only mean a throwaway chain. */
export const SIMULATED = ["hardhat", "default"];

/** A node, and the keys that go with it. */
export interface Endpoint {
  source: RpcSource;
  keys: SenderOptions;
  /** Nothing but ETH_RPC_URL names the node. */
  isFallback?: true;
  /** What the toolchain's config says that the chain is. */
  chainId?: number;
  /** Why the config's accounts could not be read. The node's own accounts are then no substitute. */
  keyProblem?: ToolchainNetwork["accountsProblem"];
}

/** Undefined when nothing names a network. */
export async function findEndpoint(
  project: Project,
  spec: Spec | undefined,
  options: SessionOptions,
): Promise<Endpoint | undefined> {
  const { network, provider, rpcUrl } = options;
  const ownKeys = keysOf(project, options);
  if (provider) return { source: provider, keys: await keysBeside(provider, ownKeys) };
  if (network === undefined || (SIMULATED.includes(network) && !spec?.network.url)) {
    if (rpcUrl) return { source: { url: rpcUrl }, keys: ownKeys };
    const url = network === undefined ? project.environment.ETH_RPC_URL : undefined;
    return url ? { source: { url }, keys: ownKeys, isFallback: true } : undefined;
  }

  const url = rpcUrl ?? spec?.network.url?.();

  // Evaluating a Hardhat config takes a second or so, and is worth it only for the URL or the keys.
  const needsKeys = needsConfiguredKeys(project, options);
  const configured = url && !needsKeys ? undefined : await project.toolchainNetwork(network);
  const { headers, chainId, unused = [] } = configured ?? {};
  if (unused.length > 0 && !options.namesOnly) project.progress(unusedSettingsNote(network, unused));
  const keys = needsKeys ? withConfiguredKeys(ownKeys, configured ?? {}) : ownKeys;
  const keyProblem = needsKeys && !keys.privateKeys?.length && !keys.mnemonic ? configured?.accountsProblem : undefined;
  if (url) return { source: { url }, keys, chainId, keyProblem };
  if (configured?.url) return { source: { url: configured.url, headers }, keys, chainId, keyProblem };
  const { gemforgeConfigOrEmpty, targetUrl } = require("./gemforge-config") as typeof import("./gemforge-config");
  const { targets } = gemforgeConfigOrEmpty(project.root);
  const target = targets.find(({ name }) => name === network);
  const ofGemforge = target && targetUrl(target, project.environment);
  if (ofGemforge) return { source: { url: ofGemforge }, keys, chainId, keyProblem };
  if (network === "localhost") return { source: { url: LOCALHOST }, keys };

  const listed = project.hasManifest ? project.manifest().networks : [];
  if (target || listed.includes(network)) {
    const fallback = project.environment.ETH_RPC_URL;
    if (fallback && !options.needsOwnUrl) return { source: { url: fallback }, keys, isFallback: true };
    throw inputError(
      `The network ${quoted(network)} has no URL.`,
      fallback
        ? "Give it a `url` in the manifest. ETH_RPC_URL is one node, so among several networks it serves only one that has a `chainId` of its own."
        : "Give it a `url` in the manifest, or pass --rpc-url.",
    );
  }
  const { listToolchainNetworks } = require("../build/networks") as typeof import("../build/networks");
  const suggestion = didYouMean(network, [
    ...listed,
    ...targets.map(({ name }) => name),
    ...(await listToolchainNetworks(project.root, project.buildContext().memo)),
  ]);
  throw inputError(
    `There is no network ${quoted(network)}.${suggestion}`,
    "Add it to `networks` in the manifest, to the Hardhat config or to foundry.toml, or pass --rpc-url.",
  );
}

function unusedSettingsNote(network: string, names: readonly string[]): string {
  const instead = names.includes("ledgerAccounts")
    ? "To sign with a Ledger, pass --signer-url, or use the Hardhat plugin."
    : "Gas is measured, and fees follow the node, up to the manifest's `maxFeePerGas` and `maxPriorityFeePerGas`.";
  return `note: The Hardhat config sets ${listOf(names.map(quoted), Infinity)} for ${network}, which this command does not use. ${instead}`;
}

function needsConfiguredKeys(
  { root }: Project,
  { namesOnly, signer, externalSigner, keystore }: SessionOptions,
): boolean {
  return !namesOnly && !signer && !externalSigner && !keystore && !!findHardhatConfig(root);
}

/** A provider that signs, as Hardhat's and a hardware wallet's do, comes before a key that .env happens to hold. */
async function keysBeside(provider: Eip1193Provider, own: SenderOptions): Promise<SenderOptions> {
  if (own.externalSigner || (!own.privateKeys && !own.mnemonic)) return own;
  const { from, signer, keystore } = own;
  const accounts = await provider.request({ method: "eth_accounts", params: [] }).catch(() => []);
  const isWanted = (account: unknown): boolean => !from || String(account).toLowerCase() === from.toLowerCase();
  return Array.isArray(accounts) && accounts.some(isWanted) ? { from, signer, keystore } : own;
}

/** The config's accounts are meant for this network, so they come before those of the environment. */
function withConfiguredKeys(own: SenderOptions, { privateKeys = [], mnemonic, from }: SenderOptions): SenderOptions {
  if (own.from === undefined && (privateKeys.length > 0 || mnemonic)) return { privateKeys, mnemonic, from };
  return {
    privateKeys: [...privateKeys, ...(own.privateKeys ?? [])],
    mnemonic: mnemonic ?? own.mnemonic,
    from: own.from ?? from,
  };
}

function keysOf({ environment }: Project, { from, signer, externalSigner, keystore }: NetworkOptions): SenderOptions {
  const { PRIVATE_KEY, MNEMONIC } = environment;
  return {
    from,
    signer,
    externalSigner,
    keystore,
    privateKeys: PRIVATE_KEY ? [PRIVATE_KEY] : undefined,
    mnemonic: MNEMONIC ? { phrase: MNEMONIC } : undefined,
  };
}
