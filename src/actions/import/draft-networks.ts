import path from "node:path";
import { statOf } from "../../build/disk";
import { DiamondError } from "../../common/errors";
import type { Address } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import type { NetworkEntry } from "../../manifest/schema";
import { Problem, readFileName } from "../../manifest/values";
import { contractName } from "../../project/catalog";
import {
  GEMFORGE_CONFIG,
  isForkTarget,
  publicUrl,
  readGemforgeConfig,
  type GemforgeConfig,
} from "../../project/gemforge-config";
import { DEVELOPMENT_CHAINS, type Session } from "../../project/session";
import type { Deployments } from "../../sources/deployed";
import type { DraftedStep } from "./draft-steps";
import { GEMFORGE_FILE, readGemforge } from "./gemforge";

type Overrides = NonNullable<NetworkEntry["init"]>;

/** The manifest's `networks`: the imported one, and one for each of Gemforge's targets. */
export function draftNetworks(
  { project, store, snapshot }: Session,
  address: Address,
  steps: readonly DraftedStep[],
  liveFacets: NonNullable<NetworkEntry["facets"]>,
): { networks: Record<string, NetworkEntry>; notes: string[] } {
  const here: Overrides = steps.flatMap(({ entry: { id }, here: args, isMarked }) =>
    isMarked && !args.args && !args.constructorArgs ? [] : { id, ...args, doneOn: [address] },
  );
  const facets = Object.keys(liveFacets).length > 0 ? liveFacets : undefined;
  const networks: Record<string, NetworkEntry> = {
    [store.network]: entryOf({ chainId: snapshot.chainId, address, facets }, here),
  };
  const read = readGemforgeConfig(project.root);
  const config = read && "targets" in read ? read : undefined;
  const deployed = deployedTargets(project.root, config);
  const isGemforges = deployed.some(({ diamonds }) => diamonds.some((diamond) => diamond.address === address));
  // Another diamond of the project has nothing to do with Gemforge's targets.
  if (!isGemforges && (deployed.length > 0 || !read)) return { networks, notes: [] };

  const initializer = steps.find(
    ({ entry, name }) =>
      contractName(entry.contract) === config?.init?.contract && name === (config.init.function ?? "init"),
  );
  const [live, forks, withoutUrl, withoutArgs]: [string[], string[], string[], string[]] = [[], [], [], []];
  for (const name of new Set([
    ...(config?.targets ?? []).map((one) => one.name),
    ...deployed.map((one) => one.network),
  ])) {
    const target = config?.targets.find((one) => one.name === name) ?? { name };
    const [url, initArgs] = [publicUrl(target), target.initArgs];
    const { chainId, diamonds: [diamond] = [] } = deployed.find(({ network }) => network === name) ?? {};
    if (name === store.network && diamond?.address === address) networks[name] = { url, ...networks[name] };
    const isTaken = Object.keys(networks).some((other) => other.toLowerCase() === name.toLowerCase());
    if (isTaken || readFileName(name) instanceof Problem) continue;
    if (isForkTarget(name, chainId, config?.targets ?? [])) {
      forks.push(name);
      continue;
    }
    const isSame = diamond?.address === address && chainId === snapshot.chainId;
    // What was deployed on a development chain is gone once it restarts.
    const other = isSame || (chainId && !DEVELOPMENT_CHAINS.has(chainId)) ? diamond?.address : undefined;
    const overrides = steps.flatMap(({ entry }): Overrides => {
      const args = entry === initializer?.entry && initArgs?.length === entry.args?.length ? initArgs : undefined;
      if (entry === initializer?.entry && entry.args && !args && !other) withoutArgs.push(name);
      return args || other ? [{ id: entry.id, args, doneOn: other ? [other] : undefined }] : [];
    });
    networks[name] = entryOf(
      { chainId, url, address: other, facets: isSame ? facets : undefined },
      isSame ? here : overrides,
    );
    if (other && !isSame) live.push(name);
    if (!url) withoutUrl.push(name);
  }

  const names = (some: string[]): string => listOf(some.map(quoted), 12);
  const notes = [
    read &&
      "failure" in read &&
      `${GEMFORGE_CONFIG} was not read, because ${read.failure}. Add its targets to \`networks\` yourself.`,
    live.length > 0 &&
      `Gemforge also has a diamond on ${names(live)}. Run \`diamond import --network NAME\` for each. The manifest takes every init step as done there; remove it from \`doneOn\` where it is not.`,
    forks.length > 0 &&
      `Gemforge's targets on forks are left out: ${names(forks)}. \`diamond fork\` tries a cut on one.`,
    withoutUrl.length > 0 &&
      `Give ${names(withoutUrl)} a \`url\`, such as "\${RPC_URL}". Gemforge's is copied only if it is local or has its key in a variable.`,
    withoutArgs.length > 0 &&
      `Gemforge's \`initArgs\` for ${names(withoutArgs)} could not be read, so ${quoted(initializer!.entry.id)} would get the imported diamond's. Override its \`args\` there.`,
    config?.init?.contract !== undefined &&
      !initializer &&
      `${GEMFORGE_CONFIG} initializes new diamonds with ${config.init.contract}, for which the diamond's history gave no step. Add one under \`init\`, with this diamond in its \`doneOn\`.`,
  ];
  return { networks, notes: notes.filter((note) => typeof note === "string") };
}

function entryOf(settings: NetworkEntry, init: Overrides): NetworkEntry {
  return init.length > 0 ? { ...settings, init } : settings;
}

function deployedTargets(root: string, config: GemforgeConfig | undefined): Deployments[] {
  const file = path.resolve(root, config?.deployments ?? GEMFORGE_FILE);
  try {
    return statOf(file)?.isFile() ? readGemforge(file, GEMFORGE_FILE) : [];
  } catch (error) {
    if (error instanceof DiamondError) return []; // the search for the diamond has said so
    throw error;
  }
}
