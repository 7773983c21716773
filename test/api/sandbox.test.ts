import fs from "node:fs";
import { expect } from "chai";
import { bind } from "../../src/api/bind";
import { hostOf } from "../../src/hardhat/host";
import { createSandbox, cut, deployDiamond } from "../../src/index";
import { startAnvil } from "../support/anvil";
import { mined, rules, useChain } from "../support/diamond";
import { TestProject } from "../support/project";
import { MockExplorer } from "../verify/explorer";
import { failure, filesOf, INSERTED, RAISE, V1, V2 } from "./support";

const onWarning = () => undefined;

describe("the library on a development chain", () => {
  const chain = useChain();

  it("gives a new diamond each time, though the manifest has a salt and the calls overlap, and leaves no record", async () => {
    const project = new TestProject().build(V1, { networks: { test: { salt: "one", confirmations: 6, chainId: 1 } } });
    const diamond = createSandbox({ root: project.dir, rpcUrl: chain.url, network: "test" });
    const [first, second] = await Promise.all([diamond.deployDiamond(), diamond.deployDiamond()]);
    await mined(first.set(1, 2));
    expect(await second.total()).to.equal(0n);

    project.build(INSERTED, { networks: { test: {} } });
    const refusal = await failure(diamond.upgradeDiamond({ address: first }));
    expect(rules(refusal, "error")).to.deep.equal(["storage-moved"]);
    expect(fs.existsSync(project.path(".diamond"))).to.equal(false);
    expect((await failure(diamond.loupe({ network: "tset" }))).message).to.include("no network `tset`");
    expect((await failure(diamond.loupe({ rpcUrl: chain.url }))).message).to.include("bound to a chain");
  });

  it("forgets an upgrade that `evm_revert` has undone", async () => {
    const project = new TestProject().build(V1);
    const diamond = createSandbox({ root: project.dir, provider: chain.provider });
    await diamond.deployDiamond();
    const snapshot = await chain.provider.send("evm_snapshot", []);
    project.build(V2);
    await diamond.upgradeDiamond({ call: RAISE });
    await chain.provider.send("evm_revert", [snapshot]);
    await chain.provider.send("anvil_mine", [20]);

    // This field lands where the undone upgrade had `fee`.
    project.build(V2.replace("uint256 fee;", "uint64 fee;").replace("uint256 by", "uint64 by"));
    expect((await diamond.plan()).findings).to.deep.equal([]);
    expect(await (await diamond.upgradeDiamond({ call: RAISE })).fee()).to.equal(5n);
  });

  it("starts its record afresh when a chain that was reset repeats an address", async () => {
    const project = new TestProject().build(V1);
    const at = { root: project.dir, rpcUrl: chain.url, onWarning };
    const snapshot = await chain.provider.send("evm_snapshot", []);
    const { target } = await deployDiamond(at);
    await cut({ ...at, root: project.build(V2).dir });
    await chain.provider.send("evm_revert", [snapshot]);

    expect((await deployDiamond({ ...at, root: project.build(V1).dir })).target).to.equal(target);
    expect(await cut(at)).to.deep.include({ findings: [], transactions: [] });
  });

  it("upgrades a fork from the forked network's record and settings, and leaves both alone", async () => {
    const real = await startAnvil("--chain-id", "11155111");
    const owner = `0x${"12".repeat(20)}`;
    const networks = { sepolia: { chainId: 11155111, owner, confirmations: 1 } };
    const project = new TestProject().build(V1, { networks });
    const { address } = await cut({ root: project.dir, rpcUrl: real.url, network: "sepolia", onWarning });
    const before = filesOf(project.path(".diamond"));
    const fork = await startAnvil("--fork-url", real.url, "--auto-impersonate", "--no-storage-caching");
    try {
      await fork.provider.send("anvil_setBalance", [owner, "0xffffffffffffffffff"]);
      const diamond = createSandbox({ root: project.dir, rpcUrl: fork.url });
      project.build(INSERTED, { networks });
      expect(rules(await failure(diamond.validateUpgrade()), "error")).to.deep.equal(["storage-moved"]);

      project.build(V2, { networks: { sepolia: { ...networks.sepolia, confirmations: 6 } } });
      const upgraded = await diamond.upgradeDiamond({ from: owner, call: RAISE });
      expect([upgraded.target, await upgraded.fee()]).to.deep.equal([address, 5n]);
      expect(await (await diamond.deployDiamond()).owner()).to.equal(fork.accounts[0]);
      expect((await diamond.plan({ address })).changes).to.deep.equal([]);
      expect(filesOf(project.path(".diamond"))).to.deep.equal(before);
    } finally {
      [fork, real].forEach((node) => node.stop());
    }
  });

  it("throws if a contract is not verified, and names it", async () => {
    const explorer = await new MockExplorer(chain).start();
    try {
      const diamond = createSandbox({ root: new TestProject().build(V1).dir, rpcUrl: chain.url });
      const { target } = await diamond.deployDiamond();
      for (const { address } of (await diamond.loupe()).facets) explorer.verified.set(`sourcify:${address}`, "match");
      explorer.intercept = ({ action }) =>
        action === "submit" ? { status: 400, body: { message: "No." } } : undefined;
      const urls = { sourcify: explorer.urls.sourcify };
      expect((await failure(diamond.verify({ urls, pollingInterval: 1, rateLimit: 1000 }))).message).to.include(target);
    } finally {
      explorer.stop();
    }
  });

  it("takes the build of a coverage run as it is, though it differs from the sources", async () => {
    const project = new TestProject().build(V2).write("contracts/Case.sol", V1);
    const provider = { request: ({ method, params }) => chain.provider.send(method, params) };
    const network = { root: project.dir, name: "hardhat", isSimulated: true, provider, ethers: () => undefined };
    const deploy = (isInstrumented: boolean) => bind(hostOf({ ...network, isInstrumented })).deployDiamond();
    expect((await failure(deploy(false))).message).to.include("stale");
    expect(await (await deploy(true)).fee()).to.equal(0n);
  });

  it("is no sandbox on a node that is not a development one", async () => {
    const request = ({ method, params }) =>
      method.startsWith("eth_")
        ? chain.provider.send(method, params)
        : Promise.reject({ code: -32601, message: "method not found" });
    const diamond = createSandbox({ root: new TestProject().build(V1).dir, provider: { request } });
    expect((await failure(diamond.deployDiamond())).message).to.include("needs Hardhat's network or anvil");
    expect(await chain.sent()).to.equal(0);
  });
});
