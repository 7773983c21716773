// Every function here takes one object of options, and a host such as Hardhat can bind it.
export { check, plan, validateUpgrade } from "./checks";
export { deployDiamond } from "./deploy";
export { transferOwnership } from "./ownership";
export { forceImport, history, rollback } from "./past";
export { createDiamonds, migrate, proposeMigration, upgradeFleet } from "./proxies";
export {
  getAbi,
  getAdminAddress,
  getBeaconAddress,
  getDiamond,
  getFacetAddress,
  getImplementationAddress,
  loupe,
} from "./reads";
export { cut, prepareUpgrade, proposeUpgrade, upgradeDiamond } from "./upgrade";
export { verify } from "./verify";
