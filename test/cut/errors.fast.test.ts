import { expect } from "chai";
import { Wallet } from "ethers";
import net from "node:net";
import { ChainProject, useChain, vault } from "../support/diamond";
import { spawnDiamond } from "../support/project";

async function closedPort() {
  const server = net.createServer().listen(0, "127.0.0.1");
  await new Promise((resolve) => server.once("listening", resolve));
  const { port } = server.address() as net.AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

describe("bad input", () => {
  const chain = useChain();
  const project = (manifest?) => new ChainProject(chain).build(vault(), manifest);

  async function expectFailure(start, code, ...texts) {
    const block = await chain.provider.getBlockNumber();
    const run = await start();
    expect(run.code, run.output).to.equal(code);
    for (const text of texts) expect(run.stderr).to.include(text);
    expect(run.stderr.match(/^error/gm)).to.have.length(1);
    expect(run.output).not.to.match(/^\s+at .*:\d+/m);
    expect(await chain.provider.getBlockNumber()).to.equal(block);
    return run;
  }

  const MANIFESTS = {
    "a misspelt key": [{ facets: { VaultFacet: { selector: "*" } } }, "diamond.json:5", "Did you mean `selectors`?"],
    "an unknown facet": [{ facets: { ValtFacet: {} } }, "diamond.json:4", "Did you mean `VaultFacet`?"],
    "an unknown function": [
      { facets: { VaultFacet: { selectors: ["set", "totl", "cap"] } } },
      "diamond.json:7",
      "Did you mean `total",
    ],
    "a wrong chain id": [{ networks: { dev: { chainId: 1 } } }, "should have chain id 1", "has chain id 31337"],
    "a facet address without code": [{ facets: { VaultFacet: { address: `0x${"12".repeat(20)}` } } }, "has no code"],
    "arguments that a constructor does not take": [
      { facets: { VaultFacet: { args: [1] } } },
      "constructor of VaultFacet",
    ],
  };
  for (const [name, [manifest, ...texts]] of Object.entries(MANIFESTS)) {
    it(`names ${name}`, () =>
      expectFailure(() => project(manifest).text("cut", "--yes", "--network", "dev"), 2, ...texts));
  }

  it("names a misspelt network, command and flag", async () => {
    const app = project({ networks: { sepolia: {} } });
    await expectFailure(() => app.run("plan", "--network", "sepolai"), 2, "Did you mean `sepolia`?");
    await expectFailure(() => app.run("plna"), 2, "Did you mean plan?");
    const { json } = await expectFailure(() => app.run("plan", "--netwrk", "--json"), 2, "Did you mean --network?");
    expect(json.error.message).to.include("--netwrk");
  });

  it("names an address that is no diamond", async () => {
    const app = project();
    const facet = (await app.cut()).steps.find(({ label }) => label === "deploy VaultFacet").address;
    for (const address of [chain.accounts[5], facet]) {
      await expectFailure(() => app.text("cut", "--yes", "--address", address), 2, `${address} is not a diamond`);
    }
  });

  it("names a signer who is not the owner", async () => {
    const app = project();
    await app.cut();
    app.build(vault(undefined, "function more() external {}"));
    await expectFailure(
      () => app.text("cut", "--yes", "--from", chain.accounts[1]),
      2,
      "is not the owner",
      chain.accounts[0],
    );
  });

  it("names a dead URL without its credentials", async () => {
    const url = `http://user:hunter2@127.0.0.1:${await closedPort()}/v3/secret-key`;
    const run = await expectFailure(() => project().run("cut", "--yes", "--json", "--rpc-url", url), 3, "127.0.0.1");
    expect(run.json.error.message).to.include("127.0.0.1");
    expect(run.output).not.to.match(/hunter2|secret-key/);
    expect((await project().run("plan", `--rpc-ur=${url}`)).output).not.to.match(/hunter2|secret-key/);
  });

  it("finds too little balance before the first send, and never shows the key", async () => {
    const { privateKey, address } = new Wallet(`0x${"42".repeat(32)}`);
    await chain.provider.send("anvil_setBalance", [address, `0x${(10n ** 15n).toString(16)}`]);
    const start = () =>
      spawnDiamond(project().dir, ["cut", "--yes", "--rpc-url", chain.url], { PRIVATE_KEY: privateKey });
    expect((await expectFailure(start, 1, address, "too low")).output).not.to.include(privateKey.slice(2));
  });

  it("needs --yes without a terminal", () => expectFailure(() => project().text("cut"), 2, "--yes"));

  it("names a truncated, conflicted or newer record, and leaves it as it is", async () => {
    const app = project();
    await app.cut();
    const file = ".diamond/31337/Example.json";
    const whole = app.read(file);
    app.build(vault(undefined, "function more() external {}"));
    for (const [text, cause] of [
      [whole.slice(0, 200), "damaged"],
      [`<<<<<<< HEAD\n${whole}=======\n${whole}>>>>>>> main\n`, "merge conflict"],
      [whole.replace(/^ {2}"format": 1/m, '  "format": 99'), "format 99"],
      ["{}", "damaged"],
    ]) {
      await expectFailure(() => app.write(file, text).text("cut", "--yes"), 2, file, cause);
      expect(app.read(file)).to.equal(text);
    }
  });
});
