import { expect } from "chai";
import { AbiCoder } from "ethers";
import { execFile } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { loupe } from "../../src/actions/inspect/loupe";
import { Compilers, compileWith } from "../../src/sources/solc";
import { changeList, labels, mined, rules, useChain, vault, VAULT_ABI } from "../support/diamond";
import { runDiamond, scratch } from "../support/project";
import { PREAMBLE, REPOSITORY } from "../support/solc";
import { ToolchainProject } from "../support/toolchains";
import { App, failure, INSERTED, storing, VAULT_INIT, WITH_FEE } from "./support";

const SOLC = path.join(REPOSITORY, "node_modules/solc");
/** Its argument cannot be read from its code. */
const LABEL_FACET = `contract LabelFacet {
  bytes32 public immutable label;
  constructor(string memory text, uint256 salt) { label = keccak256(abi.encode(text, salt)); }
}`;
const LABEL_ARGS = ["costs ${5}", 2n ** 200n];
const WRITTEN_ARGS = ["costs ${$}{5}", String(2n ** 200n)];

/** Upgrades an imported diamond by an appended field, after an inserted one is refused. */
async function expectUpgrades(app: App, address: string, rest: string, warnings: string[] = []) {
  const diamond = await app.at(address, VAULT_ABI);
  await mined(diamond.set(1000, 2000));
  expect(rules(await app.rebuild(INSERTED + rest).plan(), "error")).to.eql(["storage-moved"]);
  const manifest = app.manifest();
  manifest.facets.VaultFacet = { selectors: "*" };
  const upgrade = await app.build(WITH_FEE + rest, manifest).apply();
  expect([changeList(upgrade), rules(upgrade)]).to.eql([
    ["+ setFee(uint256)", "~ cap()", "~ set(uint256,uint256)", "~ total()"],
    warnings,
  ]);
  expect([await diamond.total(), await diamond.cap()]).to.eql([1000n, 2000n]);
}

describe("a diamond of hardhat-deploy", () => {
  const chain = useChain();
  const REST = LABEL_FACET + VAULT_INIT;
  let hardhat: ToolchainProject;
  let address: string;

  // Deployed with a SideFacet, and then upgraded to be without it.
  before(async () => {
    hardhat = new ToolchainProject("hardhat2", { networks: { dev: chain.url } }).link("hardhat-deploy");
    hardhat.write("hardhat.config.js", `require("hardhat-deploy");${hardhat.read("hardhat.config.js")}`);
    for (const extra of [["SideFacet"], []]) {
      const label = { name: "LabelFacet", args: [LABEL_ARGS[0], String(LABEL_ARGS[1])] };
      const execute = { contract: "VaultInit", methodName: "init", args: [500] };
      const options = { from: chain.accounts[0], facets: ["VaultFacet", label, ...extra], execute };
      hardhat
        .source("Case.sol", PREAMBLE + vault() + REST + extra.map((name) => storing(name, "uint256")).join(""))
        .write(
          "deploy/bank.js",
          `module.exports = (hre) => hre.deployments.diamond.deploy("Bank", ${JSON.stringify(options)}).then(() => {});`,
        );
      const cli = hardhat.path("node_modules/hardhat/internal/cli/bootstrap.js");
      const env = { ...process.env, CI: "true" };
      await promisify(execFile)(process.execPath, [cli, "deploy", "--network", "dev"], { cwd: hardhat.dir, env });
    }
    ({ address } = JSON.parse(hardhat.read("deployments/dev/Bank.json")));
    // The former facet's file would be gone had it been replaced by one of the same name.
    hardhat.remove("deployments/dev/SideFacet.json");
  });

  /** A project that has hardhat-deploy's folder, and a build that matches none of the live code. */
  function withFolder(source = INSERTED + REST) {
    const app = new App(chain).build(source).remove("diamond.json");
    fs.cpSync(hardhat.path("deployments"), app.path("deployments"), { recursive: true });
    // What an earlier test has compiled is not compiled again.
    const compiled = "cache/diamond-facet-manager/imported";
    if (fs.existsSync(hardhat.path(compiled)))
      fs.cpSync(hardhat.path(compiled), app.path(compiled), { recursive: true });
    return app;
  }

  it("is imported in its own project without a flag but the network, and the plan is then empty", async () => {
    const { code, json } = await hardhat.link("solc").run("import", "--network", "dev", "--json");
    expect([code, json.address, json.name, json.findings, json.notes.length, json.states]).to.eql([
      0,
      address,
      "Bank",
      [],
      1,
      2,
    ]);
    const { facets, init, networks } = JSON.parse(hardhat.read("diamond.json"));
    const done = ["VaultInit.init", "VaultInit.init-2"].map((id) => ({ id, doneOn: [address] }));
    expect(init.map(({ contract }) => contract)).to.eql(["VaultInit", "VaultInit"]);
    expect(facets).to.have.keys("VaultFacet", "LabelFacet");
    expect([facets.LabelFacet.args, networks]).to.eql([WRITTEN_ARGS, { dev: { chainId: 31337, address, init: done } }]);
    const plan = await hardhat.run("plan", "--network", "dev", "--json", "--exit-code");
    expect([plan.code, plan.json.findings]).to.eql([0, []]);
  });

  it("takes layouts from the stored compiler input, is upgraded, and keeps a former facet's data reserved", async () => {
    const app = withFolder();
    expect((await app.import({ solc: SOLC })).findings).to.eql([]);
    expect(await app.plan()).to.deep.include({ steps: [], findings: [] });
    const manifest = app.manifest();
    delete manifest.networks[31337].facets.VaultFacet;
    app.write("diamond.json", JSON.stringify(manifest));
    // Hardhat compiled the deployed facets for Paris, and this build leaves the EVM version to solc.
    await expectUpgrades(app, address, REST, ["build-changed"]);

    const reusing = app.build(WITH_FEE + storing("NewFacet", "address"), { name: "Bank" });
    expect(rules(await reusing.plan(), "error").join()).to.match(/^storage-\w+$/);
    expect(labels(await app.rollback({ to: 1 }))).to.eql(["cut"]);
  });

  it("says which compiler is missing, takes the names all the same, and finds one in Foundry's cache", async () => {
    const app = withFolder();
    const home = scratch();
    const run = () => runDiamond(app.dir, ["import", "--rpc-url", chain.url, "--json"], { HOME: home });
    const { json } = await run();
    const { version } = JSON.parse(fs.readFileSync(path.join(SOLC, "package.json"), "utf8"));
    expect(json.findings.find(({ rule }) => rule === "import-compiler").message).to.include(`solc ${version}`);
    expect(json.facets.filter((facet) => !facet.identified).map(({ name }) => name)).to.eql([
      "VaultFacet",
      "LabelFacet",
    ]);
    expect(app.manifest().facets.VaultFacet.selectors).to.eql(["cap()", "set(uint256,uint256)", "total()"]);

    const binary = path.join(home, `.svm/${version}/solc-${version}`);
    fs.mkdirSync(path.dirname(binary), { recursive: true });
    fs.copyFileSync(new ToolchainProject("foundry").path("solc.cjs"), binary);
    expect((await run()).json.findings).to.eql([]);
  });

  it("reads the folder of version 2, whose sources are in each contract's metadata", async () => {
    const app = withFolder().remove("deployments/dev/.chainId").remove("deployments/dev/solcInputs");
    app.write("deployments/dev/.chain", JSON.stringify({ chainId: "31337", genesisHash: "0x00" }));
    const file = "deployments/dev/LabelFacet.json";
    const argsData = AbiCoder.defaultAbiCoder().encode(["string", "uint256"], LABEL_ARGS);
    const label = { ...JSON.parse(app.read(file)), args: undefined, solcInputHash: undefined, argsData };
    app.write(file, JSON.stringify(label));
    fs.renameSync(app.path("deployments"), app.path("elsewhere"));

    const result = await app.import({ deployments: app.path("elsewhere/dev"), solc: SOLC });
    expect([result.address, rules(result)]).to.eql([address, ["history-unknown"]]);
    expect(JSON.parse(app.read(`.diamond/31337/contracts/${label.address}.json`)).constructorArgs).to.equal(argsData);
  });
});

describe("the compiler for a stored input", () => {
  it("is found by its exact version among the project's packages and in Hardhat's cache, and may be old", async () => {
    const packaged = await Compilers.open([REPOSITORY], undefined);
    expect([packaged.find("0.5.16"), packaged.find("0.5.1")]).to.eql([`${SOLC}-0.5/soljson.js`, undefined]);

    const cache = scratch();
    const file = path.join(cache, "hardhat-nodejs/compilers-v2/wasm/soljson-v0.5.16+commit.9c3226ce.js");
    fs.cpSync(packaged.find("0.5.16"), file);
    const { env } = process;
    process.env = { ...env, XDG_CACHE_HOME: cache };
    const found = (await Compilers.open([scratch()], undefined)).find("0.5.16");
    process.env = env;
    expect(found).to.equal(file);
    const settings = { outputSelection: { "*": { "*": ["abi"] } } };
    const input = { language: "Solidity", sources: { "A.sol": { content: "contract A {}" } }, settings };
    expect(JSON.parse(await compileWith(found, JSON.stringify(input))).contracts["A.sol"]).to.have.keys("A");
  });
});

describe("a diamond on Solidstate", () => {
  const chain = useChain();
  const REST = `import {SolidStateDiamond} from "@solidstate/contracts/proxy/diamond/SolidStateDiamond.sol";
    contract Bank is SolidStateDiamond {}
    contract Usurper { function owner() external view returns (address) { return msg.sender; } }`;
  const source = (facets) => ({
    "contracts/Bank.sol": PREAMBLE + REST,
    "contracts/Case.sol": PREAMBLE + facets,
  });

  it("is imported, upgraded and rolled back, and its immutable functions are shown and kept", async () => {
    const app = new App(chain).build(source(vault())).remove("diamond.json");
    const address = await app.deploy("Bank");
    await app.addOutside(address, "VaultFacet");
    expect(await app.import({ address })).to.deep.include({ findings: [], notes: [], states: 1 });
    expect(app.manifest().facets).to.have.keys("VaultFacet");
    expect(await app.plan()).to.deep.include({ steps: [], findings: [] });

    const own = (await loupe(app.options())).facets.find(({ immutable }) => immutable);
    expect([own.name, own.selectors.length]).to.eql(["Bank", 12]);
    const usurping = { ...app.manifest(), facets: { VaultFacet: {}, Usurper: {} } };
    expect(rules(await app.plan({ manifest: usurping }), "error")).to.eql(["selector-immutable"]);

    await expectUpgrades(app, address, "");
    expect(rules(await app.rollback())).to.eql(["storage-retired"]);
  });
});

describe("a gemforge.deployments.json", () => {
  const chain = useChain();

  async function deployed() {
    const { address } = await new App(chain).build(vault()).apply();
    const app = new App(chain).build(vault() + LABEL_FACET).remove("diamond.json");
    const { facet } = await app.addOutside(address, "LabelFacet", "a label", 7);
    const contracts = (key: string, diamond = address) => [
      { name: "DiamondProxy", [key]: { address: diamond, constructorArgs: [chain.accounts[0]] } },
      { name: "LabelFacet", [key]: { address: facet, constructorArgs: ["a label", 7] } },
    ];
    return { app, address, contracts };
  }

  it("gives the address and the arguments of the target that is on this chain", async () => {
    const { app, address, contracts } = await deployed();
    const targets = {
      mainnet: { chainId: 1, contracts: contracts("onChain", chain.accounts[5]) },
      local: { chainId: 31337, contracts: contracts("onChain") },
    };
    const result = await app.write("gemforge.deployments.json", JSON.stringify(targets)).import();
    expect(result).to.deep.include({ address, deployments: ["gemforge.deployments.json"], findings: [] });
    expect(app.manifest().facets.LabelFacet.args).to.eql(["a label", 7]);
    expect((await app.plan()).steps).to.eql([]);
  });

  it("is read in its first format too, and arguments that do not yield the live code are not believed", async () => {
    const { app, address, contracts } = await deployed();
    app.write("old.json", JSON.stringify({ 31337: contracts("contract") }).replace("a label", "another"));
    expect((await app.import({ deployments: app.path("old.json") })).address).to.equal(address);
    expect(app.manifest().networks[31337].facets.LabelFacet).to.include.keys("selectors", "address");
  });

  it("asks which diamond is meant where there are several, and names a damaged file", async () => {
    const { app, address, contracts } = await deployed();
    const target = (diamond) => ({ chainId: 31337, contracts: contracts("onChain", diamond) });
    app.write("gemforge.deployments.json", JSON.stringify({ test: target(chain.accounts[5]), live: target(address) }));
    expect((await failure(app.import())).message)
      .to.include("several diamonds")
      .and.include(address);
    expect((await app.import({ network: "live" })).address).to.equal(address);
    const broken = app.write("broken.json", "{").path("broken.json");
    expect((await failure(app.import({ deployments: broken }))).message).to.include("broken.json is not valid JSON");
  });
});
