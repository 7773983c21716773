import path from "node:path";
import { entriesOf, statOf } from "../../build/disk";
import { DiamondError, inputError } from "../../common/errors";
import { displayPath } from "../../common/files";
import type { Address } from "../../common/hex";
import { listOf } from "../../common/words";
import { gemforgeConfigOrEmpty, isForkTarget } from "../../project/gemforge-config";
import type { Session } from "../../project/session";
import type { Deployments } from "../../sources/deployed";
import { GEMFORGE_FILE, readGemforge } from "./gemforge";
import { chainIdOf, HARDHAT_DEPLOY_FOLDER, readHardhatDeploy } from "./hardhat-deploy";

/** What hardhat-deploy and Gemforge know of the session's chain: at `named`, or else where they keep it by default. */
export function findDeployments(session: Session, named: string | undefined): Deployments[] {
  const { project, snapshot } = session;
  if (named !== undefined) {
    const found = readAt(session, named);
    if (found.length > 0) return found;
    throw inputError(
      `${named} holds no deployments on chain id ${snapshot.chainId}.`,
      `Name a network's folder of hardhat-deploy, such as deployments/sepolia, or a ${GEMFORGE_FILE}, and check the network.`,
    );
  }
  const { deployments = GEMFORGE_FILE, targets } = gemforgeConfigOrEmpty(project.root);
  // What was deployed on a fork has the chain's id, and is not on the chain.
  const isOnChain = ({ network, chainId }: Deployments): boolean =>
    network === session.network || !isForkTarget(network, chainId, targets);
  return [HARDHAT_DEPLOY_FOLDER, deployments].flatMap((name) => {
    try {
      const found = readAt(session, path.resolve(project.root, name));
      return name === deployments && found.some(isOnChain) ? found.filter(isOnChain) : found;
    } catch (error) {
      if (!(error instanceof DiamondError)) throw error;
      project.progress(`${name} is ignored: ${error.message}`);
      return [];
    }
  });
}

/** The one diamond that the files can mean; undefined where they hold none. */
export function pickDiamond(all: readonly Deployments[], network?: string, name?: string): Address | undefined {
  const prefer = <T>(items: T[], test: (item: T) => boolean): T[] => (items.some(test) ? items.filter(test) : items);
  const listed = all.flatMap((one) => one.diamonds.map((diamond) => ({ ...diamond, network: one.network })));
  const candidates = prefer(
    prefer(listed, (diamond) => diamond.network === network),
    (diamond) => name !== undefined && diamond.name === name,
  );
  if (new Set(candidates.map(({ address }) => address)).size <= 1) return candidates[0]?.address;
  const choices = candidates.map((diamond) => `${diamond.name ?? diamond.network} at ${diamond.address}`);
  throw inputError(`There are several diamonds on this chain: ${listOf(choices, 8)}.`, "Pick one with --address.");
}

function readAt({ project, snapshot }: Session, place: string): Deployments[] {
  const labelOf = (file: string): string => displayPath(project.root, path.resolve(file));
  const stats = statOf(place);
  if (!stats) return [];
  if (!stats.isDirectory())
    return readGemforge(place, labelOf(place)).filter(({ chainId }) => chainId === snapshot.chainId);
  return [place, ...entriesOf(place).map(({ name }) => path.join(place, name))]
    .filter((folder) => chainIdOf(folder) === snapshot.chainId)
    .map((folder) => readHardhatDeploy(path.resolve(folder), labelOf(folder)));
}
