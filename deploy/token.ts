import { isDeepStrictEqual } from "node:util";
import type { DeployFunction } from "hardhat-deploy/types";
import type { HardhatRuntimeEnvironment } from "hardhat/types";

const NAME = "Token";
const MARKS = { add: "+", replace: "~", remove: "-" };

const deployToken: DeployFunction = async (hre) => {
  const { diamond, deployments, getNamedAccounts, network } = hre;
  // Where `owner` is not a named account, the manifest says who owns the diamond.
  const { deployer: from, owner } = await getNamedAccounts();
  const saved = await deployments.getOrNull(NAME);

  // A fixture starts without deployments and wants a new diamond. A live network keeps the one that it has on record.
  let address: string;
  if (saved || network.live) {
    const result = await diamond.cut({ from, owner, address: saved?.address });
    address = result.address;
    for (const { action, facet, signature, selector } of result.changes)
      deployments.log(`  ${MARKS[action]} ${facet}.${signature ?? selector}`);
    for (const { label, hash } of result.transactions) deployments.log(`  ${label} (tx: ${hash})`);
    deployments.log(
      `${NAME} is ${result.transactions.length === 0 ? "unchanged" : result.isNew ? "deployed" : "upgraded"} at ${address}`,
    );
  } else {
    address = await (await diamond.deployDiamond({ from, owner })).getAddress();
    deployments.log(`${NAME} is deployed at ${address}`);
  }
  await saveDeployments(hre, address, saved?.facets?.map(({ facetAddress }) => facetAddress) ?? []);
};

/** Saves the diamond and each of its facets, and deletes the deployments of the facets that it no longer has. */
async function saveDeployments(
  { diamond, deployments }: HardhatRuntimeEnvironment,
  address: string,
  formerFacets: string[],
): Promise<void> {
  const [abi, { facets }, all] = await Promise.all([
    diamond.getAbi({ address }),
    diamond.loupe({ address }),
    deployments.all(),
  ]);
  const routes = facets.map((facet) => ({
    facetAddress: facet.address,
    functionSelectors: facet.selectors.map(({ selector }) => selector),
  }));
  const saved = all[NAME];
  if (!isDeepStrictEqual([saved?.address, saved?.abi, saved?.facets], [address, abi, routes]))
    await deployments.save(NAME, { address, abi, facets: routes });

  for (const [name, deployment] of Object.entries(all)) {
    const isDropped =
      formerFacets.includes(deployment.address) && !facets.some((facet) => facet.address === deployment.address);
    if (isDropped) await deployments.delete(name);
  }
  for (const { name, address: at, immutable } of facets) {
    if (name === null || immutable || all[name]?.address === at) continue;
    // The core's facets are not in the project's build.
    const artifact = await deployments.getArtifact(name).catch(() => undefined);
    if (artifact) await deployments.save(name, { address: at, abi: artifact.abi });
  }
}

deployToken.tags = [NAME];
export default deployToken;
