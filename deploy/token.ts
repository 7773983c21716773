import { isDeepStrictEqual } from "node:util";
import type { DeployFunction } from "hardhat-deploy/types";

const NAME = "Token";

const deployToken: DeployFunction = async ({ diamond, deployments, getNamedAccounts, network }) => {
  // Where `owner` is not a named account, the manifest says who owns the diamond.
  const { deployer: from, owner } = await getNamedAccounts();
  const saved = await deployments.getOrNull(NAME);

  // A fixture starts without deployments and wants a new diamond. A live network keeps the one that it has on record.
  const address =
    saved || network.live
      ? (await diamond.cut({ from, owner, address: saved?.address })).address
      : await (await diamond.deployDiamond({ from, owner })).getAddress();

  const abi = await diamond.getAbi({ address });
  if (!isDeepStrictEqual(saved?.abi, abi)) await deployments.save(NAME, { address, abi });
  deployments.log(`${NAME} is at ${address}`);
};

deployToken.tags = [NAME];
export default deployToken;
