import "hardhat/types/network";
import type { HardhatPlugin } from "hardhat/types/plugins";
import type { DiamondApi } from "../dist/index.mjs";

declare module "hardhat/types/network" {
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- declarations merge only if their parameters agree
  interface NetworkConnection<ChainTypeT extends ChainType | string = DefaultChainType> {
    /** The functions of diamond-facet-manager, on this project and this connection. */
    readonly diamond: DiamondApi;
  }
}

declare const plugin: HardhatPlugin;
export default plugin;
