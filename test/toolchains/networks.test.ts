import { spawn } from "node:child_process";
import { once } from "node:events";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { loadBuild } from "../../src/build/index";
import { listToolchainNetworks, readToolchainNetwork } from "../../src/build/networks";
import { startThrowawayChain } from "../../src/build/throwaway";
import { createRpc } from "../../src/chain/index";
import { failureOf } from "../build/failure";
import { scratch, TestProject } from "../support/project";
import { REPOSITORY } from "../support/solc";
import { ToolchainProject } from "../support/toolchains";

const KEY = `0x${"7".repeat(64)}`;
const URL = "http://127.0.0.1:9/secret-token";

async function call(url: string, method: string) {
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params: [] });
  const response = await fetch(url, { method: "POST", body, headers: { "content-type": "application/json" } });
  return ((await response.json()) as any).result;
}

const answers = (url: string) => call(url, "eth_chainId").then(Boolean, () => false);

describe("a network of the toolchain's config", () => {
  it("comes from a TypeScript config of Hardhat 2 with its accounts, whatever that prints or leaves running", async () => {
    const network = { url: URL, chainId: 5, httpHeaders: { "x-key": "k" }, accounts: [KEY.slice(2)] };
    const project = new ToolchainProject("hardhat2").remove("hardhat.config.js");
    project.write("tsconfig.json", '{ "compilerOptions": { "module": "nodenext", "target": "es2022" } }');
    project.write(
      "hardhat.config.ts",
      `console.log("noise" as string); setInterval(() => {}, 1000); export default { networks: { live: ${JSON.stringify(network)} } };`,
    );
    expect(await readToolchainNetwork(project.dir, "live")).to.deep.equal({
      url: URL,
      chainId: 5,
      headers: { "x-key": "k" },
      privateKeys: [KEY],
    });
  });

  it("is listed from both configs of a project that has two", async () => {
    const project = new ToolchainProject("hardhat2", { networks: { live: URL } });
    project.write("foundry.toml", `[rpc_endpoints]\nother = "${URL}"`);
    expect(await listToolchainNetworks(project.dir)).to.have.members(["localhost", "live", "other"]);
  });

  it("is refused without quoting a Hardhat config that is invalid", async () => {
    const extra = `networks: { live: { url: "${URL}", accounts: { mnemonic: ["${KEY}"] } } },`;
    const project = new ToolchainProject("hardhat2", { extra });
    const errors = await Promise.all([
      failureOf(() => readToolchainNetwork(project.dir, "live")),
      failureOf(() => loadBuild(project.dir, { compile: true })),
    ]);
    for (const { message } of errors)
      expect(message)
        .to.include("HH8")
        .and.not.match(/7777|secret/);
  });

  it("comes from foundry.toml with its variables filled in", async () => {
    const { dir } = new TestProject().write(
      "foundry.toml",
      '[rpc_endpoints]\nplain = "http://127.0.0.1:9/${TOKEN}"\ntable = { endpoint = "${URL}", auth = "Bearer ${TOKEN}" }',
    );
    const env = { TOKEN: "secret-token", URL };
    expect(await readToolchainNetwork(dir, "plain", env)).to.deep.equal({ url: URL });
    expect(await readToolchainNetwork(dir, "table", env)).to.deep.equal({
      url: URL,
      headers: { Authorization: "Bearer secret-token" },
    });
    expect(await readToolchainNetwork(dir, "constructor", env)).to.equal(undefined);
    expect((await failureOf(() => readToolchainNetwork(dir, "plain", {}))).message).to.include("variable TOKEN");
  });

  it("is the first of a list of endpoints, and foundry.toml's own before that of the file which it extends", async () => {
    const { dir } = new TestProject()
      .write("base.toml", `[rpc_endpoints]\nlive = "${URL}/base"\ninherited = "${URL}/inherited"`)
      .write(
        "foundry.toml",
        `[profile.default]\nextends = "base.toml"\n[rpc_endpoints]\nlive = { endpoints = ["${URL}", "\${UNSET}"] }\nnone = { endpoints = [] }`,
      );
    expect(await readToolchainNetwork(dir, "live", {})).to.deep.equal({ url: URL });
    expect(await readToolchainNetwork(dir, "inherited", {})).to.deep.equal({ url: `${URL}/inherited` });
    expect((await failureOf(() => readToolchainNetwork(dir, "none", {}))).message).to.include("has no URL");
  });

  it("points at the line of a broken foundry.toml without quoting it", async () => {
    const { dir } = new TestProject().write("foundry.toml", `[rpc_endpoints]\nlive = ${URL}`);
    const error = await failureOf(() => readToolchainNetwork(dir, "live"));
    expect(error).to.include({ file: "foundry.toml", line: 2, message: "foundry.toml is not valid TOML." });
    expect(error.cause).to.equal(undefined);
  });
});

describe("a throwaway chain", () => {
  it("is fresh and local even if the config forks, defaults to a live network or has deploy scripts", async () => {
    const extra = `defaultNetwork: "live", networks: { live: { url: "${URL}" }, hardhat: { forking: { url: "${URL}" } } },`;
    const project = new ToolchainProject("hardhat2", { extra }).link("hardhat-deploy");
    project.write(project.configFile, `require("hardhat-deploy");${project.read(project.configFile)}`);
    project.write("deploy/00.js", 'module.exports = (hre) => hre.network.provider.send("evm_mine");');
    const chain = await startThrowawayChain(project.dir);
    expect(await call(chain.url, "eth_blockNumber")).to.equal("0x0");
    await chain.stop();
    expect(await answers(chain.url)).to.equal(false);
  });

  for (const toolchain of ["foundry", "hardhat2"] as const) {
    it(`dies with a process that is killed (${toolchain}, without a config)`, async () => {
      const project = new ToolchainProject(toolchain);
      project.remove(project.configFile);
      const script = `require(process.argv[1]).startThrowawayChain(".").then(({ url }) => { console.log(url); process.stdin.resume(); })`;
      const module = path.join(REPOSITORY, "dist/build/throwaway.js");
      const parent = spawn(process.execPath, ["-e", script, module], { cwd: project.dir, env: {} });
      const url = String(await once(parent.stdout, "data")).trim();
      expect(await answers(url)).to.equal(true);
      parent.kill("SIGKILL");
      while (await answers(url)) await sleep(20);
    });
  }

  it("is not asked again once it is stopped", async () => {
    const chain = await startThrowawayChain(new ToolchainProject("foundry").dir);
    const retries = [];
    const rpc = createRpc(chain, { onRetry: (text) => retries.push(text) });
    expect(await rpc.request("eth_chainId")).to.equal("0x7a69");
    await chain.stop();
    expect([await rpc.request("eth_chainId").catch(() => "failed"), retries]).to.eql(["failed", []]);
  });

  it("is refused where there is nothing to run it", async () => {
    const { PATH } = process.env;
    process.env.PATH = "";
    const error = await failureOf(() => startThrowawayChain(scratch())).finally(() => (process.env.PATH = PATH));
    expect(error.kind).to.equal("input");
    expect(error.hint).to.include("--rpc-url");
  });
});
