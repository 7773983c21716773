import { installFactory } from "../chain/create2";
import { createRpc, resolveSender, takeSnapshot, type Rpc, type Sender, type Snapshot } from "../chain/index";
import { isLocalNode, readCode, readForkedChain } from "../chain/read/snapshot";
import { checkOptionPrefixes, parseAddress } from "../common/address";
import { DEVELOPMENT_CHAINS } from "../common/chains";
import { inputError } from "../common/errors";
import type { Address } from "../common/hex";
import { whileWaiting } from "../common/idle";
import { withoutUndefined } from "../common/objects";
import type { SendOptions } from "../common/send-options";
import { quoted } from "../common/words";
import type { Spec } from "../manifest/index";
import { refuseSecretArguments, type Secret } from "../manifest/secrets";
import { filesInMemory } from "../record/files";
import { HeldBackFiles } from "../record/held-back";
import { RecordStore } from "../record/store";
import { coreArtifact, type Catalog } from "./catalog";
import { findEndpoint, type Endpoint } from "./endpoint";
import type { NetworkOptions, SessionOptions } from "./options";
import { openProject, type Project } from "./project";

export { DEVELOPMENT_CHAINS };

/** A project connected to a chain, at one block. */
export interface Session {
  project: Project;
  /** Undefined in a folder without a manifest. */
  spec?: Spec;
  /** Undefined where the network has no name. */
  network?: string;
  snapshot: Snapshot;
  store: RecordStore;
  /** Undefined where there is no account at all. */
  sender?: Sender;
  keyProblem?: Endpoint["keyProblem"];
  /** The run is inside `diamond fork`, but its node is a real one. */
  isOutsideFork?: boolean;
  /** What no argument may hold. */
  secrets: Secret[];
  sendOptions: SendOptions;
  /** The diamond that `--address` or the manifest names. */
  address?: Address;
  isDevelopment: boolean;
  /** Describes the chain, when it is one that ends with this run. */
  throwaway?: string;
}

export type ManifestSession = Session & { spec: Spec };

/** Connects, runs `use`, and disconnects. */
export async function withSession<T>(
  project: Project,
  options: SessionOptions,
  use: (session: Session) => Promise<T>,
): Promise<T> {
  const spec = project.hasManifest ? project.spec(options.network, { offline: options.namesOnly }) : undefined;
  const address = options.address === undefined ? spec?.network.address : parseAddress(options.address, "--address");
  // A URL whose variable is not set is an error that names the variable, not a network without a URL.
  const needsUrl =
    options.namesOnly && spec && !spec.network.url && options.network && !options.rpcUrl && !options.provider;
  if (needsUrl && project.manifest().manifest.networks?.[options.network!]?.url)
    project.spec(options.network).network.url?.();
  const endpoint = await findEndpoint(project, spec, options);
  if (endpoint) {
    const session = await withNumberedNetwork(await connect(project, spec, endpoint, options), options);
    return thenSave({ ...session, address: address ?? session.spec?.network.address }, use);
  }
  if (!options.throwaway || address) {
    throw inputError("No network was given.", "Pass --network or --rpc-url, or set ETH_RPC_URL.");
  }

  const { startThrowawayChain } = require("../build/throwaway") as typeof import("../build/throwaway");
  const chain = await startThrowawayChain(project.root, project.buildContext());
  try {
    project.progress(
      `No network was given, so this runs on a throwaway chain (${chain.description}). Nothing is kept.`,
    );
    if (options.keystore)
      project.progress("note: --keystore has no effect on a throwaway chain, which has its own accounts.");
    if (options.externalSigner)
      project.progress("note: --signer-url has no effect on a throwaway chain, which has its own accounts.");
    const source = { url: chain.url, signal: chain.signal };
    await installFactory(createRpc(source));
    const endpoint = { source, keys: { from: options.from } };
    const session = await connect({ ...project, records: filesInMemory() }, spec, endpoint, options);
    return await use({ ...session, isOutsideFork: false, throwaway: chain.description });
  } finally {
    await chain.stop();
  }
}

/** A network without a name goes by its chain's id, in the record and in the manifest that `import` writes. */
async function withNumberedNetwork(session: Session, options: SessionOptions): Promise<Session> {
  const { project, network, store, snapshot, secrets, isDevelopment } = session;
  if (network !== undefined || !session.spec || !project.manifest().networks.includes(store.network)) return session;
  const spec = project.spec(store.network, { offline: options.namesOnly }).onChain(snapshot.chainId);
  const { address } = spec.network;
  // A development chain that was restarted has the same id, and none of the contracts.
  if (isDevelopment && address && (await readCode(snapshot, address)) === "0x") return session;
  refuseSecretArguments(spec, secrets);
  return { ...session, spec, sendOptions: sendOptionsOf(options, spec.network) };
}

/** A run without the lock may have found that the record is behind the chain, as it is after a proposal is executed. */
async function thenSave<T>(session: Session, use: (session: Session) => Promise<T>): Promise<T> {
  const result = await use(session);
  const { files } = session.store;
  if (files instanceof HeldBackFiles && !files.save())
    session.project.progress(
      "The record is behind the chain. It was left as it is, because another run is using it or its folder cannot be written to.",
    );
  return result;
}

/** The same for a command that cannot work without a manifest. */
export function withManifestSession<T>(
  project: Project,
  options: SessionOptions,
  use: (session: ManifestSession) => Promise<T>,
): Promise<T> {
  project.manifest(); // throws if there is none
  return withSession(project, options, (session) => use(session as ManifestSession));
}

export function requireSender({ sender, keyProblem, isOutsideFork, snapshot }: Session): Sender {
  if (isOutsideFork) {
    throw inputError(
      `This runs inside \`diamond fork\`, but ${snapshot.rpc.label} is not the fork, and a real cut would go unrecorded.`,
      'Pass --rpc-url "$DIAMOND_FORK_URL". Nothing was sent.',
    );
  }
  if (keyProblem) {
    throw inputError(
      `The network's accounts in the Hardhat config could not be read: ${keyProblem.failure}.`,
      `${keyProblem.hint ?? "Correct them in the config."} To sign with another key, set PRIVATE_KEY or pass --keystore.`,
    );
  }
  if (sender?.canSign) return sender;
  throw inputError(
    sender ? `There is no private key for ${sender.address}.` : "There is no account to send from.",
    "Set PRIVATE_KEY or MNEMONIC, pass --keystore or --signer-url, or give the network `accounts` in the Hardhat config.",
  );
}

async function connect(
  project: Project,
  spec: Spec | undefined,
  endpoint: Endpoint,
  options: NetworkOptions,
): Promise<Session> {
  const { privateKeys = [], mnemonic } = endpoint.keys;
  const secrets = [...privateKeys, ...(mnemonic ? [mnemonic.phrase] : [])].map((value) => ({
    label: "a signing key",
    value,
  }));
  if (spec) refuseSecretArguments(spec, secrets);
  const rpc = createRpc(endpoint.source, { onRetry: project.progress });
  const sendOptions = sendOptionsOf(options, spec?.network ?? {});
  const [first, { sender, hasPrompted }, forked] = await Promise.all([
    takeSnapshot(rpc),
    findSender(rpc, endpoint.keys, { timeout: sendOptions.timeout, onProgress: project.progress }),
    mayBeFork(endpoint, options) ? readForkedChain(rpc) : undefined,
  ]);
  // A full node may drop a block's state in the time that it takes to type a password.
  const snapshot = hasPrompted ? await takeSnapshot(rpc) : first;
  const { network } = options;
  if (endpoint.isFallback) {
    const why = network === undefined ? "No network was given" : `The network ${quoted(network)} has no URL`;
    project.progress(`${why}, so this uses ETH_RPC_URL: ${rpc.label}, chain id ${snapshot.chainId}.`);
  }
  const expected = spec?.network.chainId ?? endpoint.chainId;
  if (expected !== undefined && expected !== snapshot.chainId) {
    throw inputError(
      `The network ${quoted(network ?? "")} should have chain id ${expected}, but ${rpc.label} has chain id ${snapshot.chainId}.`,
      "Point it at a node of the right chain, or correct its `chainId`.",
    );
  }
  checkOptionPrefixes(options, snapshot.chainId);
  spec = spec?.onChain(snapshot.chainId);

  // A fork keeps the chain's id, so a trial on it would pass for a cut of the real diamond.
  if (forked === snapshot.chainId && !DEVELOPMENT_CHAINS.has(forked) && project.records.folder) {
    project.progress(`${rpc.label} is a fork of chain ${forked}, so this run reads the record and does not write it.`);
    project = { ...project, records: filesInMemory(project.records) };
  }
  const isInFork = process.env.DIAMOND_FORK_URL !== undefined;
  if (isInFork && project.records.folder) {
    project.progress("This runs inside `diamond fork`, so it reads the record and does not write it.");
    project = { ...project, records: filesInMemory(project.records) };
  }
  const files = project.records.folder ? new HeldBackFiles(project.records) : project.records;
  return {
    project,
    spec,
    network,
    snapshot,
    store: new RecordStore(files, network ?? String(snapshot.chainId)),
    sender,
    keyProblem: endpoint.keyProblem,
    isOutsideFork: isInFork && !(await isTheFork(endpoint, rpc)),
    secrets,
    sendOptions,
    isDevelopment: options.development ?? DEVELOPMENT_CHAINS.has(snapshot.chainId),
  };
}

/** A keystore that does not state its address asks for its password at once, and a signer may ask who may see its accounts. */
async function findSender(
  rpc: Rpc,
  keys: Endpoint["keys"],
  waiting: Parameters<typeof resolveSender>[2],
): Promise<{ sender?: Sender; hasPrompted: boolean }> {
  let hasPrompted = keys.externalSigner !== undefined;
  const { keystore } = keys;
  const password = (): Promise<string> => {
    hasPrompted = true;
    return keystore!.password();
  };
  const sender = await resolveSender(rpc, keystore ? { ...keys, keystore: { ...keystore, password } } : keys, waiting);
  return { sender, hasPrompted };
}

/**
 * A node on this machine that stands in for a network's own. A network whose own URL is a fork's has its own record.
 */
function mayBeFork({ source, isFallback }: Endpoint, { network, rpcUrl }: NetworkOptions): boolean {
  const isStandIn = rpcUrl !== undefined || network === undefined || isFallback === true;
  return isStandIn && "url" in source && /^\w+:\/\/(localhost|127\.[\d.]+|0\.0\.0\.0|\[::1\])[:/]/.test(source.url);
}

/** A host's provider has no URL to compare, and may be a simulated network over the fork. */
async function isTheFork({ source }: Endpoint, rpc: Rpc): Promise<boolean> {
  return "url" in source ? URL.parse(source.url)?.origin === process.env.DIAMOND_FORK_URL : isLocalNode(rpc);
}

function sendOptionsOf(flags: SendOptions, network: SendOptions): SendOptions {
  const { confirmations, timeout, pollingInterval, maxFeePerGas, maxPriorityFeePerGas, maxPending } = {
    ...network,
    ...withoutUndefined(flags),
  };
  return { confirmations, timeout, pollingInterval, maxFeePerGas, maxPriorityFeePerGas, maxPending };
}

/** Reads the manifest and the build, in that order and before any node is asked, then connects and runs `use`. */
export async function withCatalog<T>(
  options: SessionOptions,
  use: (session: ManifestSession, catalog: Catalog) => Promise<T>,
): Promise<T> {
  const project = openProject(options);
  const { facets } = project.manifest().manifest;
  const catalog = await project.catalog();
  const analyses = Object.keys(facets).map((key) => () => catalog.has(key) && catalog.find(key).facts().analysis);
  return whileWaiting([() => coreArtifact("Diamond"), ...analyses], () =>
    withManifestSession(project, options, (session) => use(session, catalog)),
  );
}
