import { expect } from "chai";
import { HDNodeWallet, id, Wallet } from "ethers";
import { forWindowsShell } from "../../src/actions/fork/run-command";
import { isTestAccount } from "../../src/common/test-accounts";
import { KEY, MNEMONIC } from "../chain/support";
import { foundryBinary } from "../support/anvil";
import { rules, useChain, vault } from "../support/diamond";
import { CLI, runDiamond, spawnDiamond, TestProject } from "../support/project";
import { refusal, startProxy, type Proxy } from "../support/proxy";
import { PREAMBLE } from "../support/solc";
import { ToolchainProject } from "../support/toolchains";

describe("on a real chain", () => {
  const chain = useChain("--chain-id", "10");
  let node: Proxy;
  before(async () => {
    const call = ({ method }, forward) =>
      /^(anvil|hardhat)_|clientVersion/.test(method) ? refusal("the method does not exist", -32601) : forward();
    node = await startProxy(chain.url, { fault: { call } });
  });
  after(() => node.stop());

  describe("a test account", () => {
    const run = (key: string, args: string[], manifest = {}) =>
      runDiamond(new TestProject().build(vault(), manifest).dir, [...args, "--rpc-url", node.url, "--json"], {
        PRIVATE_KEY: key,
      });

    it("is named as the owner or as the signer, and another key is not", async () => {
      const named = async (key: string, owner?: string) => {
        const { json } = await run(key, ["plan", "--network", "main"], { networks: { main: { owner } } });
        return json.findings
          .filter(({ rule }) => rule === "account-public")
          .map(({ message }) => message.split(",")[0]);
      };
      const own = new Wallet(id("own key"));
      expect(await named(KEY)).to.eql(["The owner"]);
      expect(await named(KEY, own.address)).to.eql(["The signer"]);
      expect(await named(own.privateKey, chain.accounts[4])).to.eql(["The owner"]);
      expect(await named(own.privateKey)).to.eql([]);
    });

    it("is never to be funded", async () => {
      await chain.provider.send("anvil_setBalance", [chain.accounts[0], "0x0"]);
      expect((await run(KEY, ["cut", "--yes"])).json.error.hint).to.include("send it nothing");
      expect((await run(id("own key"), ["cut", "--yes"])).json.error.hint).to.include("Send it funds");
    });

    it("is any of those that Hardhat and anvil print", () => {
      const parent = HDNodeWallet.fromPhrase(MNEMONIC, "", "m/44'/60'/0'/0");
      const known = Array.from({ length: 21 }, (_, index) => isTestAccount(parent.deriveChild(index).address as any));
      expect(known.indexOf(false)).to.equal(20);
    });
  });

  describe("ETH_RPC_URL", () => {
    const env = () => ({ ETH_RPC_URL: chain.url, PRIVATE_KEY: KEY });

    it("is named when it is used, and `init` then promises no throwaway chain", async () => {
      const { dir } = new TestProject().build(vault()).remove("diamond.json");
      expect((await runDiamond(dir, ["init"], env())).stdout)
        .to.include("ETH_RPC_URL")
        .and.not.include("throwaway");
      expect((await runDiamond(dir, ["plan"], env())).stderr).to.match(/uses ETH_RPC_URL: .*chain id 10\./);
    });

    it("does not stand for several networks of a rollout", async () => {
      const { dir } = new TestProject().build(vault(), { networks: { east: {}, west: {} } });
      const { code, output } = await runDiamond(dir, ["cut", "--all-networks", "--yes"], env());
      expect([code > 0, await chain.sent()], output).to.eql([true, 0]);
      expect(output).to.include("ETH_RPC_URL is one node");
    });

    it("inside `diamond fork` leads to no write of the record, and no real cut", async () => {
      const networks = { networks: { main: { chainId: 10 } } };
      const app = new TestProject();
      for (const functions of ["", "function more() external {}"]) {
        app.build(vault(undefined, functions), networks);
        expect((await runDiamond(app.dir, ["cut", "--network", "main", "--yes"], env())).code).to.equal(0);
      }
      const before = [app.textUnder(".diamond"), await chain.sent()];
      const PATH = `${foundryBinary("anvil").replace(/anvil$/, "")}:${process.env.PATH}`;
      const rollback = [process.execPath, CLI, "rollback", "--network", "main", "--yes"];
      const inFork = (...more: string[]) =>
        spawnDiamond(app.dir, ["fork", "--network", "main", "--", ...rollback, ...more], { ...env(), PATH });
      const [tried, real] = [await inFork(), await inFork("--rpc-url", chain.url)];
      expect([tried.code, real.code], tried.output + real.output).to.eql([0, 2]);
      expect(real.stderr).to.include("is not the fork");
      expect([app.textUnder(".diamond"), await chain.sent()]).to.eql(before);
    });
  });

  it("names the settings of a Hardhat network that have no effect", async () => {
    const extra = `networks: { live: { url: "${chain.url}", gasPrice: 7e9, gasMultiplier: 2 } },`;
    const project = new ToolchainProject("hardhat2", { extra }).source("Vault.sol", PREAMBLE + vault());
    project.write("diamond.json", '{ "name": "Example", "facets": { "VaultFacet": {} } }');
    const { code, stderr } = await project.run("plan", "--network", "live");
    expect(code, stderr).to.equal(0);
    expect(stderr).to.match(/sets `gasPrice` and `gasMultiplier` for live, which this command does not use/);
  });
});

describe("habits from other tools", () => {
  for (const [args, hint] of [
    [["--account", "deployer"], "--keystore"],
    [["--ledger"], "--signer-url"],
    [["--rpc-url", "sepolia"], "--network"],
  ] as const) {
    it(`meet ${args.join(" ")} with a hint that names ${hint}`, async () => {
      const { code, stderr } = await new TestProject().build(vault()).run("cut", ...args);
      expect([code, stderr.includes(hint)], stderr).to.eql([2, true]);
    });
  }

  for (const kept of ["releases/v1", "ignition/deployments/chain-10/build-info"]) {
    it(`compare with the build-info files in ${kept}`, async () => {
      const app = new TestProject().build(vault());
      app.write(`${kept}/first.json`, app.textUnder("artifacts/build-info"));
      const check = async () =>
        rules((await app.run("check", "--against", kept.replace("/build-info", ""), "--json")).json);
      expect(await check()).to.eql([]);
      app.build(vault("uint256 fee; uint256 total; uint256 cap;"));
      expect(await check()).to.include("storage-moved");
    });
  }

  it("keep an argument whole for cmd.exe", () => {
    expect(["--bail", "two words", "a&b", "", 'say "hi"', "C:\\my dir\\"].map(forWindowsShell)).to.eql([
      "--bail",
      '^^^"two words^^^"',
      '^^^"a^^^&b^^^"',
      '^^^"^^^"',
      '^^^"say \\^^^"hi\\^^^"^^^"',
      '^^^"C:\\my dir\\\\^^^"',
    ]);
  });
});
