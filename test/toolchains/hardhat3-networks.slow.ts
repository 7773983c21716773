import { execFile } from "node:child_process";
import path from "node:path";
import { promisify } from "node:util";
import { expect } from "chai";
import { readToolchainNetwork } from "../../src/build/networks";
import { failureOf } from "../build/failure";
import { modernNode } from "../support/modern-node";
import { runDiamond, scratch } from "../support/project";
import { installHardhat3, ToolchainProject } from "../support/toolchains";

const KEYSTORE = "@nomicfoundation/hardhat-keystore";
const URL = "http://127.0.0.1:9/secret-token";

describe("a network of Hardhat 3's config", () => {
  it("resolves Hardhat 3's configuration variables, and names one that is unset", async function () {
    this.timeout(600_000);
    const accounts = `{ mnemonic: configVariable("PHRASE"), count: 2 }`;
    const extra = `networks: { live: { type: "http", url: configVariable("LIVE_URL"), accounts: ${accounts} } },`;
    const { dir } = new ToolchainProject("hardhat3", { extra });
    const read = (env: object) => readToolchainNetwork(dir, "live", { ...process.env, ...env });
    const [whole, readOnly, noUrl] = await Promise.all([
      read({ LIVE_URL: URL, PHRASE: "some words" }),
      read({ LIVE_URL: URL }),
      failureOf(() => read({})),
    ]);
    expect(whole.url).to.equal(URL);
    expect(whole.mnemonic).to.include({ phrase: "some words", count: 2, initialIndex: 0, passphrase: "" });
    expect(readOnly.url).to.equal(URL);
    expect(readOnly.accountsProblem.failure).to.include("PHRASE");
    expect(noUrl.message).to.include("LIVE_URL is not set");
  });

  it("says what to do when Hardhat 3's keystore needs a password and there is no terminal", async function () {
    this.timeout(600_000);
    const extra = `plugins: [keystore], networks: { live: { type: "http", url: configVariable("LIVE_URL") } },`;
    const project = new ToolchainProject("hardhat3", { extra }).link(KEYSTORE, path.join(installHardhat3(), KEYSTORE));
    // The timer stands for a plugin that keeps the process alive, so that an unanswered prompt would wait for ever.
    const preamble = `import keystore from "${KEYSTORE}"; setInterval(() => {}, 1000);`;
    project.write(project.configFile, preamble + project.read(project.configFile));
    project.write(
      "store.mjs",
      `import { createHardhatRuntimeEnvironment } from "hardhat/hre";
      import keystore from "${KEYSTORE}";
      const hre = await createHardhatRuntimeEnvironment({ plugins: [keystore] });
      const typed = ["long password", "long password", "${URL}"];
      hre.hooks.registerHandlers("userInterruptions", { requestSecretInput: async () => typed.shift() });
      await hre.tasks.getTask(["keystore", "set"]).run({ key: "LIVE_URL" });`,
    );
    const env = { HOME: scratch() };
    await promisify(execFile)(modernNode(), ["store.mjs"], { cwd: project.dir, env });

    project.write("diamond.json", '{ "name": "Example", "facets": {} }');
    const { code, stderr } = await runDiamond(project.dir, ["history", "--network", "live"], { ...env, CI: undefined });
    expect(code).to.equal(2);
    expect(stderr).to.include("keystore needs its password").and.include("in a terminal").and.include("set LIVE_URL");
  });
});
