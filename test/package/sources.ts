export function boxFacet(version: 1 | 2) {
  return `
import {DiamondGuards} from "diamond-facet-manager/facets/DiamondGuards.sol";

contract BoxFacet is DiamondGuards {
    uint256 public value;
    function store(uint256 next) external onlyOwner whenNotPaused { value = next; }
    ${version === 2 ? "function doubled() external view returns (uint256) { return 2 * value; }" : ""}
}`;
}

export const MANIFEST = {
  name: "Box",
  facets: { BoxFacet: {}, PausableFacet: {} },
  init: [{ id: "pause", contract: "PausableInit", function: "initPausable", args: ["${owner}"] }],
};

// ethers' `wait` can miss a block that anvil mines at once, and then never returns.
const PAUSE =
  "box.pause().then(async () => { while (!(await box.paused())) await new Promise((go) => setTimeout(go, 50)); })";

/** Each upgrades the diamond, then pauses it through the contract that comes back. */
export const UPGRADE_SCRIPTS = {
  hardhat2: {
    runner: ["node_modules/hardhat/internal/cli/bootstrap.js", "run"],
    file: "upgrade.js",
    text: `require("hardhat").diamond.upgradeDiamond().then(async (box) => ${PAUSE});`,
  },
  hardhat3: {
    runner: ["node_modules/hardhat/dist/src/cli.js", "run"],
    file: "upgrade.js",
    text: `import { network } from "hardhat";
      const box = await (await network.create()).diamond.upgradeDiamond();
      await ${PAUSE};`,
  },
  foundry: {
    runner: [],
    file: "upgrade.mjs",
    text: `import { upgradeDiamond } from "diamond-facet-manager";
      const box = await upgradeDiamond({ network: "local" });
      await ${PAUSE};`,
  },
};

/** Each `@ts-expect-error` fails to compile if the type beneath it has decayed to `any`. */
export const CONSUMER = `
import { JsonRpcProvider, Wallet, type Contract } from "ethers";
import * as library from "diamond-facet-manager";
import { createSandbox, deployDiamond, DiamondError, upgradeDiamond, type Manifest } from "diamond-facet-manager";

export async function use(key: string) {
  const provider = new JsonRpcProvider();
  const signer = new Wallet(key, provider);
  const manifest: Manifest = { name: "Box", facets: { BoxFacet: { selectors: "*" } } };
  const box: Contract = await deployDiamond({ signer, manifest });
  const typed = await upgradeDiamond<{ value(): Promise<bigint> }>({ provider, address: box, from: signer });
  const value: bigint = await typed.value();
  const fresh: Contract = await createSandbox({ provider }).deployDiamond();
  const { changes, findings } = await library.plan({ address: fresh.connect(signer) });
  const rule: string | undefined = new DiamondError("input", "").findings[0]?.rule;
  // @ts-expect-error
  await deployDiamond({ records: {} });
  // @ts-expect-error
  await deployDiamond({ manifest: { name: 1, facets: {} } });
  // @ts-expect-error
  changes[0]?.action === "rename";
  // @ts-expect-error
  findings[0]?.severity === "fatal";
  return [value, rule];
}`;

const WITH_DIAMOND = `
  const box: Contract = await diamond.deployDiamond();
  // @ts-expect-error
  await diamond.upgradeDiamond({ adress: box });`;

export const CONSUMER_OF_PLUGIN = {
  hardhat2: `
import type { Contract } from "ethers";
import "diamond-facet-manager/hardhat";
import { diamond } from "hardhat";
export async function use() { ${WITH_DIAMOND} }`,
  hardhat3: `
import type { Contract } from "ethers";
import plugin from "diamond-facet-manager/hardhat3";
import { network } from "hardhat";
import { defineConfig } from "hardhat/config";
export default defineConfig({ plugins: [plugin] });
const { diamond } = await network.create();
${WITH_DIAMOND}`,
};
