import { expect } from "chai";
import { Contract, id, toBeHex } from "ethers";
import { execFile } from "node:child_process";
import { initStepSlot } from "../../src/chain/abi/init-runner";
import { STANDARDS } from "../../src/rules/standards";
import { FACETS, INIT, STRUCT, V1 } from "../cores/sources";
import { market, SETTINGS, TREASURY } from "../releases/settings-sources";
import { foundryBinary } from "../support/anvil";
import { useChain, vault } from "../support/diamond";
import { modernNode } from "../support/modern-node";
import { TestProject } from "../support/project";
import { PREAMBLE } from "../support/solc";
import { ToolchainProject } from "../support/toolchains";
import { baseIn, manifestIn, ORACLE, OTHER, SHOP, testIn, TITLE, TYPES, VM } from "./sources";

function run(project: TestProject, file: string, ...args: string[]) {
  return new Promise<{ code: unknown; output: string }>((resolve) =>
    execFile(file, args, { cwd: project.dir, env: { ...process.env, CI: "true" } }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, output: stdout + stderr }),
    ),
  );
}
const forge = (project: TestProject, ...args: string[]) => run(project, foundryBinary("forge"), ...args);

async function passes(running: Promise<{ code: unknown; output: string }>) {
  const { code, output } = await running;
  expect(code, output).to.equal(0);
  return output;
}

async function shop(toolchain: "foundry" | "hardhat3") {
  const app = new ToolchainProject(toolchain).source("Types.sol", TYPES).source("Shop.sol", SHOP);
  app.source("Other.sol", OTHER).write("diamond.json", JSON.stringify(manifestIn(app.sources)));
  await passes(app.run("solidity"));
  return app.write("test/Base.sol", baseIn(app.sources)).write("test/Shop.t.sol", testIn(app.sources));
}

/** A facet is renamed, a signature changes and a constructor gains an argument. */
async function regenerates(app: ToolchainProject) {
  const manifest = manifestIn(app.sources);
  const facets = { ShopFacet: { args: ["${ORACLE}", 7, true] }, RenamedFacet: {} };
  app.remove(`${app.sources}/Other.sol`).source("Renamed.sol", OTHER.replace("ShopFacet", "RenamedFacet"));
  app.source("Shop.sol", SHOP.replace("uint256 limit_)", "uint256 limit_, bool)").replace("title()", "title(uint8)"));
  app.write("diamond.json", JSON.stringify({ ...manifest, facets }));
  const before = app.read("test/ShopDeployer.sol");
  const stale = await app.run("solidity", "--exit-code");
  expect([stale.code, app.read("test/ShopDeployer.sol")], stale.output).to.eql([4, before]);
  await passes(app.run("solidity"));
  await passes(app.run("solidity", "--exit-code"));
  expect(app.read("test/ShopDeployer.sol")).to.include("new RenamedFacet()").and.include("title(uint8)");
}

describe("diamond solidity", () => {
  const chain = useChain("--enable-tx-gas-limit");

  /** Broadcasts `call`, and gives the diamond. */
  async function broadcast(app: TestProject, name: string, call: string, imports = "") {
    const script = `${PREAMBLE}import {${name}Deployer} from "../test/${name}Deployer.sol"; ${imports} ${VM}
      contract Deploy { function run() external returns (address) { vm.startBroadcast(); return ${call}; } }`;
    const flags = ["--rpc-url", chain.url, "--broadcast", "--unlocked", "--slow", "--sender", chain.accounts[0]];
    const output = await passes(
      forge(app.write("script/Deploy.s.sol", script), "script", "script/Deploy.s.sol", ...flags),
    );
    return /0: address (0x\w{40})/.exec(output)![1];
  }

  const ABI = [
    "function facets() view returns ((address, bytes4[])[])",
    "function supportsInterface(bytes4) view returns (bool)",
    ...["owner", "oracle"].map((name) => `function ${name}() view returns (address)`),
    ...["limit", "cap"].map((name) => `function ${name}() view returns (uint256)`),
    "function title() view returns (string)",
  ];
  const at = (address: string) => new Contract(address, ABI, chain.provider);
  const routesOf = async (address: string) =>
    (await at(address).facets()).toArray(true).map(([, selectors]) => selectors);

  it("makes the settings before the handover, with variables, structs and another account", async () => {
    const keeper = chain.accounts[2];
    const settings = [
      ...SETTINGS,
      ...["${ONE}", "${TWO}"].map((token, index) => ({ get: "capOf", set: "setCap", keys: [token], value: index + 1 })),
      { get: "limits", set: "setLimits", value: { fee: 7, mode: 1 } },
      { get: "title", set: "setTitle", value: "Markt" },
      { get: "band", set: "setBand", value: [2, 9], from: keeper },
    ];
    const app = new ToolchainProject("foundry").source("Market.sol", market(2, keeper));
    app.write("diamond.json", JSON.stringify({ name: "Market", facets: { MarketFacet: {} }, settings }));
    await passes(app.run("solidity"));
    const test = `${PREAMBLE}import {MarketDeployer, IMarket} from "./MarketDeployer.sol";
      contract MarketTest { function test_settings() external {
        IMarket it = IMarket(MarketDeployer.deploy(address(7), MarketDeployer.Variables(address(1), address(2))));
        (, uint64 high) = it.band();
        require(it.owner() == address(7) && it.treasury() == ${TREASURY} && it.capOf(address(2)) == 2 && it.fee() == 7 && high == 9);
      } }`;
    expect(await passes(forge(app.write("test/Market.t.sol", test), "test")))
      .to.include("1 passed")
      .and.not.include("MarketDeployer.sol");
  });

  describe("in Foundry", () => {
    let app: ToolchainProject;
    before(async () => (app = await shop("foundry")));

    it("builds the diamond in setUp, with the project's types and a test's own arguments", async () => {
      const output = await passes(forge(app, "test"));
      expect(output).to.include("2 passed").and.not.include("ShopDeployer.sol");
    });

    it("broadcasts the routes, owner, interfaces and storage that cut makes", async () => {
      const owner = chain.accounts[1];
      const variables = `ShopDeployer.Variables(IOracle(${ORACLE}))`;
      const imports = 'import {IOracle} from "../src/Types.sol";';
      const scripted = await broadcast(app, "Shop", `ShopDeployer.deploy(${owner}, ${variables})`, imports);
      const networks = { local: { url: chain.url, owner } };
      app.write(".env", `ORACLE=${ORACLE}`).write("diamond.json", JSON.stringify({ ...manifestIn("src"), networks }));
      const cut = await app.run("cut", "--network", "local", "--yes");
      expect(cut.stdout, cut.output).to.include("keep its record, .diamond/local/, out of version control");

      const slots = [...Array(4).keys()].map((index) => toBeHex(BigInt(id("shop")) + BigInt(index)));
      const stateOf = async (address: string) => ({
        routes: await routesOf(address),
        views: await Promise.all(["owner", "oracle", "limit", "title"].map((name) => at(address)[name]())),
        interfaces: await Promise.all(STANDARDS.map((standard) => at(address).supportsInterface(standard.id))),
        storage: await Promise.all(
          [...slots, initStepSlot("set up")].map((one) => chain.provider.getStorage(address, one)),
        ),
      });
      const state = await stateOf(scripted);
      expect(state).to.eql(await stateOf(JSON.parse(app.read(".diamond/local/Shop.json")).address));
      expect([state.views, BigInt(state.storage.at(-1))]).to.eql([[owner, ORACLE, 7n, TITLE], 1n]);
      // The variable is set now, and the file does not depend on that.
      await passes(app.run("solidity", "--exit-code"));
    });

    it("generates a file again that no longer compiles", () => regenerates(app));
  });

  it("works in Hardhat 3's Solidity tests, and generates a file again there", async () => {
    const app = await shop("hardhat3");
    const hardhat = app.path("node_modules/hardhat/dist/src/cli.js");
    expect(await passes(run(app, modernNode(), hardhat, "test", "solidity"))).to.include("2 passing");
    await regenerates(app);
  });

  it("makes the project's own core", async () => {
    const app = new ToolchainProject("foundry").source("Case.sol", PREAMBLE + V1);
    app.write("diamond.json", JSON.stringify({ name: "Own", core: STRUCT, facets: FACETS, init: INIT }));
    await passes(app.run("solidity"));
    const scripted = await broadcast(app, "Own", `OwnDeployer.deploy(${chain.accounts[1]})`);
    const { json } = await app.run("cut", "--rpc-url", chain.url, "--yes", "--json");
    expect(await routesOf(scripted)).to.eql(await routesOf(json.address));
    expect([await at(scripted).cap(), await at(scripted).owner()]).to.eql([500n, chain.accounts[1]]);
  });
  it("makes the lean core, and asks the caller for another diamond's address", async () => {
    const app = new ToolchainProject("foundry").source("Types.sol", TYPES).source("Shop.sol", SHOP);
    const manifest = JSON.stringify({ ...manifestIn("src"), core: "lean" });
    app.source("Other.sol", OTHER).write("diamond.json", manifest.replace("${ORACLE}", "${diamond:Oracle}"));
    await passes(app.run("solidity"));
    const call = `ShopDeployer.deploy(${chain.accounts[1]}, ShopDeployer.Variables(IOracle(${ORACLE})))`;
    const scripted = await broadcast(app, "Shop", call, 'import {IOracle} from "../src/Types.sol";');
    app.write(".env", `ORACLE=${ORACLE}`).write("diamond.json", manifest);
    const { json } = await app.run("cut", "--rpc-url", chain.url, "--yes", "--json");
    expect(await routesOf(scripted)).to.eql(await routesOf(json.address));
    expect(await chain.provider.getCode(scripted)).to.equal(await chain.provider.getCode(json.address));
    expect([await at(scripted).oracle(), await at(scripted).title()]).to.eql([ORACLE, TITLE]);
  });

  it("keeps 100 facets within the limits of the stack and of a transaction", async () => {
    const names = [...Array(100).keys()].map((index) => `F${index}`);
    const functions = (name: string) => [..."abcd"].map((one) => `function ${one}${name}() external {}`).join(" ");
    const app = new ToolchainProject("foundry");
    app.write("foundry.toml", app.read("foundry.toml").replace("optimizer = true", "optimizer = false"));
    app.source("Many.sol", PREAMBLE + names.map((name) => `contract ${name} { ${functions(name)} }`).join("\n"));
    app.write(
      "diamond.json",
      JSON.stringify({ name: "Many", facets: Object.fromEntries(names.map((name) => [name, {}])) }),
    );
    await passes(app.run("solidity"));
    expect(await routesOf(await broadcast(app, "Many", "ManyDeployer.deploy(msg.sender)"))).to.have.length(103);
  });

  it("lets a test replace a facet that the manifest gives by address", async () => {
    const app = new TestProject().build(vault(), { facets: { VaultFacet: { address: ORACLE } } });
    await passes(app.run("solidity"));
    const text = app.read("test/ExampleDeployer.sol");
    expect(text).to.include(`args.VaultFacet = ${ORACLE};`).and.include("require(d.args.VaultFacet.code.length > 0");
  });

  const REFUSALS: [string, object, string[], RegExp][] = [
    ["a beacon", { beacon: true }, [], /is a beacon/],
    ["a file among the contracts", {}, ["--out", "contracts/Deployer.sol"], /could not be generated again/],
    ["a file that is not Solidity", {}, ["--out", "test"], /not the name of a Solidity file/],
    ["someone else's file", {}, ["--out", "test/Mine.sol"], /`diamond solidity` did not write it/],
    [
      "a wrong argument",
      { init: [{ id: "a", contract: "VaultFacet", function: "set", args: ["many", 1] }] },
      [],
      /must be a whole number/,
    ],
  ];
  for (const [what, manifest, flags, message] of REFUSALS) {
    it(`refuses ${what}`, async () => {
      const app = new TestProject().build(vault(), manifest).write("test/Mine.sol", "contract Mine {}");
      const { code, stderr } = await app.run("solidity", ...flags);
      expect(stderr).to.match(message);
      expect([code, app.read("test/Mine.sol")]).to.eql([2, "contract Mine {}"]);
    });
  }
});
