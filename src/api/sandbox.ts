import { installFactory } from "../chain/create2";
import { createRpc, RpcError, type Eip1193Provider, type Rpc } from "../chain/index";
import { readForkedChain } from "../chain/read/snapshot";
import { inputError } from "../common/errors";
import { didYouMean } from "../common/suggest";
import { quoted } from "../common/words";
import type { Spec } from "../manifest/index";
import type { NetworkOptions } from "../project/options";
import { openProject, type Project } from "../project/project";
import type { RecordFiles } from "../record/files";
import { asRecordOfFork, findForkedNetwork, knownNetworks } from "./fork";
import type { Host, Subject } from "./host";
import { Timeline } from "./timeline";

/** Where the chain's own diamonds are recorded, whatever a call names the network. No network can have this name. */
const OWN_FOLDER = ".sandbox";

/**
 * Runs calls on a development chain, with their records in memory. On a fork, the records and the settings of the forked
 * network show through, and nothing is written to them. `name` is what the manifest may call the chain itself.
 */
export function sandboxOf(provider: Eip1193Provider, name?: string): Host["enter"] {
  const rpc = createRpc(provider);
  const timeline = new Timeline(rpc);
  return (options, subject, use) => {
    if (subject === "files")
      return use({ ...options, network: options.network === name ? undefined : options.network });
    return timeline.use(async (memory) => {
      const [chainId, forked] = await Promise.all([
        rpc.request("eth_chainId"),
        readForkedChain(rpc),
        prepareSandbox(rpc),
      ]);
      const project = openProject({ ...options, amend: undefined });
      const chain = { id: Number(chainId), name, forked };
      const { network, isForked } = chooseNetwork(project, options, subject, chain, memory);
      const folder = network ?? String(chain.id);
      const records = isForked ? overFork(memory, project.records, chain) : alone(memory, folder);
      const amend = (spec: Spec): Spec => withoutRealChain(options.amend?.(spec) ?? spec);
      return use({ ...options, provider, network, records, amend, development: true });
    });
  };
}

interface Chain {
  id: number;
  name?: string;
  /** The id of the chain that it is a fork of. */
  forked?: number;
}

function chooseNetwork(
  project: Project,
  { network, address }: NetworkOptions,
  subject: Subject,
  { name, forked }: Chain,
  memory: RecordFiles,
): { network?: string; isForked: boolean } {
  if (network !== undefined && network !== name) {
    const known = knownNetworks(project);
    if (known.includes(network)) return { network, isForked: forked !== undefined };
    throw inputError(
      `There is no network ${quoted(network)} in the manifest, and no record of it.${didYouMean(network, known)}`,
      "Correct the option `network`, or leave it out.",
    );
  }
  const diamond = project.hasManifest ? project.manifest().manifest.name : undefined;
  const isDeployedHere = address === undefined && memory.read(`${OWN_FOLDER}/${diamond}.json`);
  const source =
    forked !== undefined && subject === "diamond" && !isDeployedHere
      ? findForkedNetwork(project, forked, address)
      : undefined;
  return { network: source ?? name, isForked: source !== undefined };
}

function alone(memory: RecordFiles, folder: string): RecordFiles {
  const moved = (name: string): string =>
    name.split("/")[0] === folder ? OWN_FOLDER + name.slice(folder.length) : name;
  return {
    startedEmpty: true,
    read: (name) => memory.read(moved(name)),
    write: (name, text) => memory.write(moved(name), text),
    list: (name) => (name === "" ? [folder] : memory.list(moved(name))),
  };
}

function overFork(memory: RecordFiles, disk: RecordFiles, { id, forked }: Chain): RecordFiles {
  return {
    read(name) {
      const text = memory.read(name) ?? disk.read(name);
      return text && asRecordOfFork(text, forked!, id);
    },
    write: (name, text) => memory.write(name, text),
    list: (name) => [...new Set([...(name === "" ? [] : memory.list(name)), ...disk.list(name)])].sort(),
  };
}

/** The chain has its own id, and mines no block unless it is sent a transaction. */
function withoutRealChain(spec: Spec): Spec {
  return { ...spec, network: { ...spec.network, chainId: undefined, confirmations: undefined } };
}

/** With the factory, contracts are deployed as on a public chain. No real node allows this, which guards the sandbox. */
async function prepareSandbox(rpc: Rpc): Promise<void> {
  try {
    await installFactory(rpc);
  } catch (cause) {
    if (!(cause instanceof RpcError)) throw cause;
    throw inputError(
      `A sandbox keeps no record, so it needs Hardhat's network or anvil, and ${cause.message}`,
      "On any other chain, call the library's functions directly.",
    );
  }
}
