import { expect } from "chai";
import { Interface } from "ethers";
import { prepareCut } from "../../src/actions/governance/prepare";
import { review } from "../../src/actions/review/review";
import { App } from "../history/support";
import { startAnvil } from "../support/anvil";
import { mined, useChain, VAULT_ABI } from "../support/diamond";
import { FACETS, INIT, ON_SOLIDSTATE, STRUCT, TEAM, V1, V2 } from "./sources";

const TOKEN = "0x00000000000000000000000000000000000000A1";
const CALLS = new Interface(["function init(uint256)", "function link(address,address,address)"]);

describe("the manifest that import writes", () => {
  const chain = useChain();
  const forget = (app: App) => app.remove(".diamond").remove("diamond.json");

  async function runOutside(app: App, address: string, init: string, name: string, ...args: unknown[]) {
    await mined((await app.at(address)).diamondCut([], init, CALLS.encodeFunctionData(name, args)));
  }

  it("names the project's core, with arguments that hold on any network", async () => {
    for (const core of [TEAM, STRUCT]) {
      const app = new App(chain).build(V1, { core, facets: FACETS, init: INIT });
      const { address } = await app.apply({ new: true });
      await forget(app).import({ address });
      const manifest = app.manifest();
      expect([manifest.core, manifest.init]).to.eql([core, INIT]);
      expect(manifest.facets).to.have.all.keys(Object.keys(FACETS));
      expect((await app.plan()).steps).to.eql([]);
    }
  });

  it("names a core without arguments by itself", async () => {
    const app = new App(chain).build(ON_SOLIDSTATE);
    await forget(app).import({ address: await app.deploy("SolidDiamond") });
    expect(app.manifest().core).to.equal("SolidDiamond");
  });

  it("turns the constructor's init call into a step", async () => {
    const app = new App(chain).build(V1);
    const cuts = [[await app.deploy("CutFacet"), 0, ["0x1f931c1c"]]];
    const args = [chain.accounts[0], await app.deploy("VaultInit"), CALLS.encodeFunctionData("init", [9])];
    await forget(app).import({ address: await app.deploy("StructDiamond", cuts, args) });
    const { core, init } = app.manifest();
    expect([core, init]).to.eql([
      STRUCT,
      [{ id: "VaultInit.init", contract: "VaultInit", function: "init", args: [9] }],
    ]);
  });

  it("repeats another tool's init calls on a new network, and never on this one", async () => {
    const app = new App(chain).build(V1, { core: TEAM, facets: FACETS });
    const address = (await app.apply()).address!;
    const init = await app.deploy("VaultInit");
    await runOutside(app, address, init, "init", 7);
    await runOutside(app, address, init, "link", address, chain.accounts[0], TOKEN);
    await chain.provider.send("anvil_setCode", [TOKEN, "0x00"]);
    await runOutside(app, address, TOKEN, "init", 1);
    const { findings, notes } = await forget(app).import({ address, network: "live" });
    expect(findings.filter(({ rule }) => rule === "import-init").map(({ at }) => at)).to.eql([TOKEN]);
    expect(notes.join()).to.include("VAULT_INIT_TOKEN");
    expect(app.manifest().init[1].args).to.eql(["${diamond}", "${owner}", "${VAULT_INIT_TOKEN}"]);

    expect((await app.run("check", "--json", "--network", "live")).json.init).to.eql([]);
    app.remove(".diamond");
    for (const options of [{ network: "live" }, { address }]) expect((await app.plan(options)).steps).to.eql([]);
    expect((await app.import({ network: "live" })).notes).to.eql([]);

    const other = await startAnvil("--chain-id", "1337");
    try {
      const elsewhere = Object.assign(new App(other), { dir: app.dir });
      const refused = await elsewhere.text("cut", "--yes");
      expect([refused.code, await other.sent()]).to.eql([2, 0]);
      expect(refused.output).to.include("VAULT_INIT_TOKEN");
      const created = await elsewhere.write(".env", `VAULT_INIT_TOKEN=${TOKEN.replace("A1", "05")}`).apply();
      const diamond = await elsewhere.at(created.address!, VAULT_ABI);
      expect([created.address, await diamond.cap(), await diamond.total()]).to.eql([address, 7n, 5n]);
    } finally {
      other.stop();
    }
  });

  it("leaves a step that is done out of a proposal and of its review", async () => {
    const app = new App(chain).build(V1, { core: TEAM, facets: FACETS });
    const address = (await app.apply()).address!;
    await runOutside(app, address, await app.deploy("VaultInit"), "init", 7);
    await forget(app).import({ address, network: "live" });
    await app.rebuild(V2).run("sync");
    const proposed = await prepareCut(app.options({ network: "live" }));
    const [{ data }] = JSON.parse(app.read(proposed.record!)).pending[0].calls;
    const reviewed = await review(app.options({ network: "live", calldata: data }));
    expect([proposed.init, proposed.changes.length > 0, reviewed.init, reviewed.findings]).to.eql([[], true, [], []]);
  });

  it("has Gemforge's targets, and none of its secrets", async () => {
    const app = new App(chain).build(V1, { core: { contract: "DiamondProxy", args: ["${owner}"] }, facets: FACETS });
    const address = (await app.apply()).address!;
    await runOutside(app, address, await app.deploy("VaultInit"), "init", 7);
    const target = (chainId: number, at: string) => ({
      chainId,
      contracts: [{ name: "DiamondProxy", onChain: { address: at } }],
    });
    app.write(
      "gemforge.deployments.json",
      JSON.stringify({ local: target(31337, address), base: target(8453, TOKEN) }),
    );
    app.write(".env", "BASE_RPC=https://base.example/hunter2").write(
      "gemforge.config.cjs",
      `require("dotenv").config();
      const words = require("fs").readFileSync("mnemonic.txt").toString().trim();
      module.exports = {
        version: 2,
        diamond: { init: { contract: "VaultInit", function: "init" } },
        wallets: { main: { type: "mnemonic", config: { words } }, key: { type: "private-key", config: { key: "hunter2" } } },
        networks: {
          local: { rpcUrl: "${chain.url}" },
          base: { rpcUrl: () => process.env.BASE_RPC },
          keyed: { rpcUrl: "https://eth.example/v2/hunter2" },
          templated: { rpcUrl: \`https://eth.example/v2/\${process.env.NODE_KEY}\` },
        },
        targets: {
          local: { network: "local", initArgs: [7] },
          base: { network: "base", initArgs: [8] },
          mainnet: { network: "keyed", initArgs: [require("ethers").parseEther("1")] },
          sepolia: { network: "templated", initArgs: [10n ** 18n] },
        },
      };`,
    );
    const result = await forget(app).import({ network: "local" });
    const id = "VaultInit.init";
    expect(app.manifest().networks).to.eql({
      local: { url: chain.url, chainId: 31337, address, init: [{ id, doneOn: [address] }] },
      base: { chainId: 8453, url: "${BASE_RPC}", address: TOKEN, init: [{ id, args: [8], doneOn: [TOKEN] }] },
      mainnet: {},
      sepolia: { url: "https://eth.example/v2/${NODE_KEY}", init: [{ id, args: ["1000000000000000000"] }] },
    });
    expect(result.notes.join()).to.include("`initArgs` for `mainnet` could not be read");
    expect(app.read("diamond.json") + JSON.stringify(result)).not.to.include("hunter2");
    const { steps, findings } = await app.plan({ network: "local" });
    expect([steps, findings]).to.eql([[], []]);
  });
});
