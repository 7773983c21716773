import { expect } from "chai";
import { Wallet } from "ethers";
import fs from "node:fs";
import path from "node:path";
import { Adopted } from "../dialects/support";
import { FEE_SETTING, Gem } from "../releases/support";
import { useChain, vault } from "../support/diamond";
import { TestProject } from "../support/project";
import { startProxy } from "../support/proxy";
import { REPOSITORY } from "../support/solc";

/** Prints what the fork says of `fee()` and of itself, then exits with its argument or, without one, waits. */
const PROBE = `
const { DIAMOND_FORK_URL: url, DIAMOND_ADDRESS: to } = process.env;
const ask = (method, ...params) =>
  fetch(url, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }) })
    .then((response) => response.text());
Promise.all([ask("eth_call", { to, data: "0xddca3f43" }, "latest"), ask("anvil_nodeInfo")]).then(([fee, info]) => {
  console.log("probe", url, JSON.parse(fee).result ? "has fee" : "lacks fee", info);
  if (process.argv[2]) process.exit(Number(process.argv[2]));
  setInterval(() => {}, 1000);
});`;
const WITH_FEE = vault(undefined, "function fee() external pure returns (uint256) { return 5; }");

function withAnvil<P extends TestProject>(app: P): P {
  app.write("probe.cjs", PROBE).write("node_modules/.keep", "");
  fs.symlinkSync(path.join(REPOSITORY, "node_modules/@foundry-rs"), app.path("node_modules/@foundry-rs"));
  return app;
}

const probe = (...args: string[]) => ["--", process.execPath, "probe.cjs", ...args];

describe("diamond fork", () => {
  const chain = useChain("--chain-id", "11155111");

  async function upgradable(source = WITH_FEE, url = chain.url) {
    const manifest = { networks: { live: { url, owner: Wallet.createRandom().address } } };
    const app = withAnvil(new TestProject().build(vault(), manifest));
    expect((await app.run("cut", "--network", "live", "--yes")).code).to.equal(0);
    return app.build(source, manifest);
  }

  it("gives the approval of a hash and sends the settings, each as the account that has to", async () => {
    const app = withAnvil((await Gem.deployed(chain, "approved")).checkOut(2, FEE_SETTING(7)));
    const sent = await chain.sent();
    const run = await app.spawn("fork", "--rpc-url", chain.url, ...probe("0"));
    expect([run.code, await chain.sent()], run.output).to.eql([0, sent]);
    expect(run.output).to.include(`call approveCut, as ${chain.accounts[1]}`).and.include("set fee(), as");
  });

  it("cuts as the owner, gives the command's exit code, and leaves the chain, the record and the URL's key alone", async () => {
    const node = await startProxy(chain.url);
    try {
      const app = await upgradable(WITH_FEE, `${node.url}/v2/a-secret-key`);
      const state = async () => [
        await chain.provider.getBlockNumber(),
        fs.readdirSync(app.path(".diamond"), { recursive: true }),
        app.read(".diamond/live/Example.json"),
      ];
      const before = await state();
      const { code, output } = await app.spawn("fork", "--network", "live", ...probe("7", "--help"));
      expect(code, output).to.equal(7);
      expect(output).to.include("has fee").and.include("forkUrl").and.not.include("a-secret-key");
      expect(await state()).to.eql(before);
    } finally {
      node.stop();
    }
  });

  it("does not run the command if the cut is refused", async () => {
    const app = await upgradable(vault("uint256 cap; uint256 total;"));
    const { code, output } = await app.spawn("fork", "--network", "live", ...probe("0"));
    expect(code, output).to.equal(1);
    expect(output).to.include("error storage-").and.not.include("probe http");
  });

  it("passes over a dialect's delay, and keeps stdout for the JSON", async () => {
    const app = withAnvil((await Adopted.of(chain, "connext", { owner: chain.accounts[3] })).next());
    const { code, json, stderr } = await app.spawn("fork", "--rpc-url", chain.url, "--json", ...probe("0"));
    expect([code, json.exitCode, json.transactions.at(-1).label], stderr).to.eql([0, 0, "cut"]);
    expect([stderr.includes("has fee"), await app.isUpgraded()]).to.eql([true, false]);
  });

  it("stops the command and the fork on a signal", async () => {
    const app = withAnvil(new TestProject().build(WITH_FEE));
    const running = app.spawn("fork", "--rpc-url", chain.url, ...probe());
    running.child.stdout!.on("data", (text) => /probe http/.test(text) && running.child.kill("SIGTERM"));
    const { code, stdout, output } = await running;
    expect(code, output).to.equal(143);
    const answered = await fetch(/probe (\S+) has fee/.exec(stdout)![1]).catch(() => "closed");
    expect(answered).to.equal("closed");
  });

  it("asks for a command", async () => {
    const { code, stderr } = await new TestProject().build(vault()).run("fork", "--rpc-url", chain.url, "--");
    expect([code, stderr.includes("no command to run")]).to.eql([2, true]);
  });
});
