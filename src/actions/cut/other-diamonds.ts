import path from "node:path";
import { readLoupe } from "../../chain/index";
import { filterAsync } from "../../common/concurrency";
import { DiamondError, inputError } from "../../common/errors";
import type { Address } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import type { DiamondCore } from "../../cut/cores/core";
import { saltedAddress } from "../../cut/deployments/new-diamond";
import { findRecord } from "../../live/live";
import { argumentsOf, diamondsNamedIn, type OtherDiamond, type OtherDiamonds } from "../../manifest/index";
import { manifestNamed } from "../../project/manifests";
import { openProject } from "../../project/project";
import type { ManifestSession } from "../../project/session";

/** The core of a session's manifest, given the diamonds that its arguments name. */
type CoreOf = (session: ManifestSession, others: () => Promise<OtherDiamonds>) => DiamondCore;

/**
 * What each `${diamond:Name}` stands for on the session's chain. One that is not found is an error only where it is
 * encoded, since an init step that has run needs no arguments.
 */
export async function findOtherDiamonds(
  session: ManifestSession,
  names: readonly string[],
  coreOf: CoreOf,
  waiting: readonly string[] = [session.spec.name],
): Promise<OtherDiamonds> {
  const entries = names.map(async (name): Promise<[string, OtherDiamond]> => {
    try {
      return [name, await findDiamond(session, name, coreOf, waiting)];
    } catch (error) {
      if (!(error instanceof DiamondError) || error.kind !== "input") throw error;
      return [name, { problem: error.message, hint: error.hint }];
    }
  });
  return new Map(await Promise.all(entries));
}

async function findDiamond(
  own: ManifestSession,
  name: string,
  coreOf: CoreOf,
  waiting: readonly string[],
): Promise<OtherDiamond> {
  if (name === own.spec.name) throw inputError("That is this manifest's own name.", "Write `${diamond}` instead.");
  if (waiting.includes(name)) {
    throw inputError(
      `A core cannot take an address that depends on its own: ${[...waiting, name].join(" needs ")}.`,
      "Pass one of these addresses in an init step instead.",
    );
  }
  const session = openOther(own, name);
  const { project, spec, snapshot, network, store, throwaway } = session;
  const cutFirst = throwaway
    ? `A throwaway chain starts empty, so name a --network on which ${name} is deployed.`
    : `Cut it first, with \`diamond cut --manifest ${project.manifestFile}${network ? ` --network ${network}` : ""}\`.`;
  const isDiamond = async (address: Address): Promise<boolean> => (await readLoupe(snapshot, address)) !== undefined;

  const address = spec.network.address ?? findRecord(session)?.address;
  if (address) {
    const source = spec.network.address ? "manifest" : "record";
    if (await isDiamond(address)) return { address, source };
    throw inputError(
      `${source === "manifest" ? project.manifestFile : store.displayName(`${name}.json`)} says that ${name} is at ${address}, but chain ${snapshot.chainId} has no diamond there.`,
      source === "manifest" ? "Correct that manifest's `address`." : cutFirst,
    );
  }

  const others = (): Promise<OtherDiamonds> =>
    findOtherDiamonds(session, diamondsNamedIn(argumentsOf(spec)), coreOf, [...waiting, name]);
  const salted = await filterAsync(await saltedCandidates(session, coreOf(session, others)), isDiamond);
  if (salted.length === 1) return { address: salted[0]!, source: "salt" };
  throw salted.length === 0
    ? inputError(`${name} is not deployed on chain ${snapshot.chainId}.`, cutFirst)
    : inputError(
        `Several accounts have deployed ${name} with its salt: ${listOf(salted)}.`,
        `Give the right one as the network's \`address\` in ${project.manifestFile}.`,
      );
}

/** The same connection, for the manifest of that name. */
function openOther(session: ManifestSession, name: string): ManifestSession {
  const { network, snapshot } = session;
  const { root, records } = session.project;
  const file = manifestNamed(root, name);
  if (typeof file !== "string") throw inputError(file.problem, file.hint);
  const project = {
    ...openProject({ manifest: path.join(root, file), root, records }),
    catalog: () => session.project.catalog(),
  };
  // Its URL and its arguments may need variables that this run has no use for.
  const spec = project.spec(network, { offline: true });
  const { address, chainId = snapshot.chainId } = spec.network;
  if (!address && network !== undefined && project.manifest().manifest.networks?.[network]?.address) {
    throw inputError(
      `The \`address\` in ${project.manifestFile} needs a variable that is not set.`,
      "Set it in the environment or in .env.",
    );
  }
  if (chainId !== snapshot.chainId) {
    throw inputError(
      `In ${project.manifestFile}, the network ${quoted(network!)} has chain id ${chainId}, but this run is on chain ${snapshot.chainId}.`,
      "Give each chain the same name in both manifests.",
    );
  }
  return { ...session, project, spec, address };
}

/** A salted address follows from its deployer: this run's signer, or an account that a record names. */
function saltedCandidates({ project, spec, sender, store }: ManifestSession, core: DiamondCore): Promise<Address[]> {
  const { salt } = spec.network;
  if (!salt) return Promise.resolve([]);
  const recorded = project.records.list("").map((network) => store.ofNetwork(network).readDiamond(spec.name)?.deployer);
  const accounts = [...new Set([sender?.address, ...recorded])].filter((one) => one !== undefined);
  const addresses = Promise.all(accounts.map((account) => saltedAddress(core, salt, account)));
  return addresses.then((all) => [...new Set(all)]);
}
