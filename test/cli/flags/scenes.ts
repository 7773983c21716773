import fs from "node:fs";
import path from "node:path";
import { Contract } from "ethers";
import { CORE_ABI, mined, vault } from "../../support/diamond";
import { TestProject } from "../../support/project";
import { REPOSITORY } from "../../support/solc";
import { notOk } from "../../verify/explorer";
import type { Scene, Stage } from "./trace";
import { send, sources } from "./world";

/** The least `--timeout` that ends, in milliseconds. */
const SHORTEST_TIMEOUT = 1000;

function amend({ app }: Stage, change: (manifest: any) => unknown): void {
  const manifest = JSON.parse(app.read("diamond.json"));
  change(manifest);
  app.write("diamond.json", JSON.stringify(manifest));
}

export const noManifest: Scene = ({ app }) => app.remove("diamond.json");

export const noRecord: Scene = ({ app }) => app.remove("diamond.json").remove(".diamond");

export const emptyFolder: Scene = ({ app }) => app.remove("diamond.json").remove("contracts").remove("artifacts");

export const foreignFile: Scene = ({ app }) => app.write("abi.ts", "export const mine = 1;\n");

export const foreignDeployer: Scene = ({ app }) => app.write("test/ExampleDeployer.sol", "contract Mine {}\n");

export const outdatedList: Scene = (stage) => amend(stage, ({ facets }) => (facets.VaultFacet.selectors = ["cap"]));

export const gemforgeFile: Scene = (stage) => {
  noRecord(stage);
  const contracts = [{ name: "DiamondProxy", onChain: { address: stage.world.diamond, constructorArgs: [] } }];
  stage.app.write("old/gemforge.deployments.json", JSON.stringify({ dev: { chainId: 31337, contracts } }));
};

/** A waiver that matches nothing is a warning. */
export const warning: Scene = (stage) =>
  amend(stage, (manifest) => (manifest.allow = [{ rule: "delegatecall", at: "Nowhere", reason: "It is unused." }]));

/** Adding `WideFacet` takes more than one transaction. */
export const lowGasCap: Scene = (stage) => amend(stage, ({ networks }) => (networks.dev.maxTransactionGas = 1_000_000));

/** Neither the record nor the build has the code of the live `VaultFacet`. */
export const lostSource: Scene = ({ app }) => {
  const manifest = app.read("diamond.json");
  app.build(sources(vault(undefined, "function added() external {}"))).write("diamond.json", manifest);
  app.remove(".diamond/dev/contracts");
};

/** The manifest no longer has the vault. */
export const droppedVault: Scene = (stage) => amend(stage, ({ facets }) => delete facets.VaultFacet);

/** A source has changed since the build, and the project has a Hardhat that fails at once. */
function makeStale(project: TestProject): TestProject {
  const hardhat = { name: "hardhat", version: "2.0.0", bin: { hardhat: "cli.js" } };
  return project
    .write("contracts/Case.sol", `${project.read("contracts/Case.sol")}\ncontract Later {}`)
    .write("hardhat.config.js", "")
    .write("node_modules/hardhat/package.json", JSON.stringify(hardhat))
    .write("node_modules/hardhat/cli.js", "process.exit(1);");
}

export const staleBuild: Scene = ({ app }) => makeStale(app);

export const staleCheckout: Scene = ({ app, world }) => {
  fs.cpSync(world.live.dir, app.path("checkout"), { recursive: true });
  makeStale(new TestProject(app.path("checkout")));
};

/** `proposal.json` adds a facet whose code holds its deployer, the stranger. */
export const strangersProposal: Scene = async (stage) => {
  amend(stage, ({ facets }) => (facets.SenderFacet = { selectors: "*", deploy: "create" }));
  await send(stage.app, "cut", "--prepare", "--from", stage.world.stranger, "--safe-file", "proposal.json");
};

/** The record lists a proposal that the manifest no longer asks for. */
export const staleProposal: Scene = (stage) => {
  fs.cpSync(stage.world.proposed.path(".diamond"), stage.app.path(".diamond"), { recursive: true });
  amend(stage, ({ facets }) => delete facets.WideFacet);
};

export const ownedBySafe: Scene = async ({ world: { chain, diamond, safe } }) =>
  mined(new Contract(diamond, CORE_ABI, await chain.provider.getSigner(0)).transferOwnership(safe));

export const blockAfterEachPoll: Scene = (stage) =>
  (stage.afterPoll = () => stage.world.chain.provider.send("evm_mine", []));

/** Whether a wait is over, by the times of its polls. */
type Wait = (polls: number[]) => boolean;

const threePolls: Wait = (polls) => polls.length >= 3;

/** Two polls must come after the time-out, because on a busy machine the first may have set out before it. */
const pastTimeout: Wait = (polls) => polls.filter((at) => at - polls[0] > SHORTEST_TIMEOUT).length >= 2;

function notePoll({ polls }: Stage, isOver: Wait): boolean {
  if (!isOver(polls)) polls.push(Date.now());
  return isOver(polls);
}

/** The chain mines nothing until the wait is over. */
function holdingChain(isOver: Wait): Scene {
  return async (stage) => {
    const { provider } = stage.world.chain;
    await provider.send("evm_setAutomine", [false]);
    stage.afterPoll = async () => notePoll(stage, isOver) && provider.send("evm_mine", []);
  };
}

const NOT_VERIFIED = { body: { status: "1", result: [{ SourceCode: "" }] } };

/** Etherscan lacks the source of the diamond itself, and keeps it in its queue until the wait is over. */
function holdingExplorer(isOver: Wait): Scene {
  return (stage) =>
    (stage.answer = ({ action, address }) => {
      if (action === "lookup") return address === stage.world.diamond ? NOT_VERIFIED : undefined;
      if (action === "submit") return { body: { status: "1", result: "job" } };
      if (isOver(stage.polls)) return { body: { status: "1", result: "Pass - Verified" } };
      notePoll(stage, isOver);
      return notOk("Pending in queue");
    });
}

export const busyChain = holdingChain(threePolls);
export const slowChain = holdingChain(pastTimeout);
export const busyExplorer = holdingExplorer(threePolls);
export const slowExplorer = holdingExplorer(pastTimeout);

/** Etherscan has no source, and can reproduce none. */
export const mismatch: Scene = (stage) =>
  (stage.answer = ({ action }) => (action === "lookup" ? NOT_VERIFIED : notOk("Fail - Unable to verify")));

export const nodeInEnvironment: Scene = ({ app, world }) => app.write(".env", `ETH_RPC_URL=${world.node.url}`);

export const anvilInstalled: Scene = ({ app }) => {
  fs.mkdirSync(app.path("node_modules"));
  fs.symlinkSync(path.join(REPOSITORY, "node_modules/@foundry-rs"), app.path("node_modules/@foundry-rs"));
};

/** Nothing here knows the facets. Etherscan has a source for each, and the project's npm registry is that mock too. */
export const onlyExplorers: Scene = (stage) => {
  emptyFolder(stage);
  stage.app.remove(".diamond").write(".npmrc", `registry=${stage.world.explorer.url}/npm/\nfetch-retries=0\n`);
  const entry = { SourceCode: "contract Told {}", ContractName: "Told", CompilerVersion: "v0.8.37", ABI: "[]" };
  stage.answer = ({ service }) =>
    service === "etherscan" ? { body: { status: "1", result: [entry] } } : { status: 404, body: {} };
};
