import { expect } from "chai";
import { App } from "../history/support";
import { startAnvil } from "../support/anvil";
import { changeList, useChain, vault } from "../support/diamond";

const fees = (divisor: number, more = "") =>
  `contract FeeFacet { function fee() external view returns (uint256) { return Store.get().total / ${divisor}; } ${more} }`;
const HIDDEN = "function hidden() external pure {}";
const GONE = "contract OldFacet { function old() external pure {} }";

/** The last command that a text names, as its words after `diamond`. */
const lastCommand = (text: string) => [...text.matchAll(/`diamond ([^`]*)`/g)].at(-1)[1].split(" ");

describe("adopting a diamond", () => {
  const chain = useChain();

  /** A checkout without a manifest, which has edited FeeFacet and given it a function since the diamond was deployed. */
  async function ahead(more = "") {
    const facets = { VaultFacet: {}, FeeFacet: { exclude: ["hidden"] }, ...(more && { OldFacet: {} }) };
    const old = new App(chain).build(vault() + fees(10, HIDDEN) + more, { facets });
    const { address } = await old.apply();
    const app = new App(chain).build(vault() + fees(20, `${HIDDEN} function rate() external pure {}`));
    return { app: app.remove("diamond.json"), address, against: old.dir };
  }

  it("pins an older facet on the imported network only, and says so in each plan until it is released", async () => {
    const { app, address, against } = await ahead();
    await app.import({ address, against, network: "live" });
    const manifest = app.manifest();
    expect(manifest.facets.FeeFacet).to.eql({ selectors: ["fee()", "rate()"], exclude: ["hidden()"] });
    expect(manifest.networks.live.facets).to.have.keys("FeeFacet");

    for (const run of [await app.text("plan", "--network", "live"), await app.run("check", "--network", "live")]) {
      const [, line] = /FeeFacet stays at its `address` \(diamond.json:(\d+)\)/.exec(run.stdout);
      expect([run.code, app.read("diamond.json").split("\n")[Number(line) - 1].includes('"address"')]).to.eql([
        0,
        true,
      ]);
    }
    expect((await app.run("sync", "--json")).json.changed).to.equal(false);

    delete manifest.networks.live.facets.FeeFacet.address;
    await app.write("diamond.json", JSON.stringify(manifest)).run("sync");
    const released = await app.apply({ network: "live" });
    expect([changeList(released), released.notes]).to.eql([["+ rate()", "~ fee()"], undefined]);
  });

  it("keeps the pin of a network that has no name, and gives another chain the build's facets", async () => {
    const { app, address, against } = await ahead(GONE);
    const { notes } = await app.import({ address, against });
    expect(notes).to.include("A diamond on another network would lack OldFacet.");
    expect(await app.plan()).to.deep.include({ changes: [], findings: [] });

    // The second stands for the imported chain after a restart.
    for (const id of ["1337", "31337"]) {
      const other = await startAnvil("--chain-id", id);
      const planned = await app.plan({ rpcUrl: other.url }).finally(() => other.stop());
      expect(changeList(planned)).to.include.members(["+ fee()", "+ rate()"]).and.not.include("+ old()");
    }
  });

  it("names what other networks would lack, and takes a renamed facet's arguments along", async () => {
    const priced = (name: string, sum: string) =>
      `contract ${name} { uint256 immutable P; constructor(uint256 p) { P = p; } function price() external view returns (uint256) { return ${sum}; } }`;
    const facets = { VaultFacet: {}, CostFacet: { args: [30] } };
    const old = new App(chain).build(vault(undefined, HIDDEN) + priced("CostFacet", "P"), { facets });
    const { address } = await old.apply();
    const app = new App(chain).build(`${vault()} ${priced("PriceFacet", "P + 1")} contract NewFacet { ${HIDDEN} }`);
    const { notes } = await app.remove("diamond.json").import({ address, against: old.dir, network: "live" });
    expect(notes).to.include("A diamond on another network would lack CostFacet and `hidden()`.");

    const manifest = app.manifest();
    for (const entry of Object.values<any>(manifest.networks.live.facets)) delete entry.address;
    const { stdout } = await app.write("diamond.json", JSON.stringify(manifest)).run("sync");
    expect(stdout).to.include("PriceFacet is listed only on `live`").and.include("NewFacet is listed only on `live`");
    await app.apply({ network: "live" });
    expect(await (await app.at(address, ["function price() view returns (uint256)"])).price()).to.equal(31n);
  });

  it("says nothing of a facet whose address holds the build's code", async () => {
    const app = new App(chain).build(vault());
    app.build(vault(), { facets: { VaultFacet: { address: await app.deploy("VaultFacet") } } });
    expect((await app.plan()).notes).to.equal(undefined);
  });

  it("names a next command that works as it is printed", async () => {
    const { address } = await new App(chain).build(vault()).apply();
    const app = new App(chain).build(vault()).remove("diamond.json");
    const imported = await app.text("import", "--address", address, "--network", "live", "--manifest", "v.json");
    expect((await app.run(...lastCommand(imported.stdout))).stdout).to.include("Nothing to do");
  });

  describe("from Gemforge", () => {
    async function project() {
      const { address } = await new App(chain).build(vault()).apply();
      const target = (chainId: number, at = chain.accounts[5]) => ({
        chainId,
        contracts: [{ name: "DiamondProxy", onChain: { address: at } }],
      });
      const targets = {
        local: target(31337, address),
        localFork: target(31337),
        shadow: target(1),
        base: target(8453),
      };
      const config = `module.exports = {
        paths: { generated: { deployments: "deployed.json" } },
        networks: { node: { rpcUrl: "${chain.url}" }, base: { rpcUrl: () => process.env.BASE_NODE } },
        targets: { local: { network: "node" }, localFork: { network: "node" }, shadow: { network: "node" }, base: { network: "base" } },
      };`;
      const app = new App(chain).build(vault()).remove("diamond.json");
      return { address, app: app.write("gemforge.config.cjs", config).write("deployed.json", JSON.stringify(targets)) };
    }

    it("needs only the target's name, and leaves out the targets on forks", async () => {
      const { app } = await project();
      const { stdout } = await app.run("import", "--network", "local");
      expect(stdout).to.include("forks are left out: `localFork` and `shadow`");
      expect(app.manifest().networks).to.have.keys("local", "base");
      expect(lastCommand(stdout)).to.eql(["plan", "--network", "local"]);
      expect((await app.run(...lastCommand(stdout))).stdout).to.include("Nothing to do");
    });

    it("does not take a fork's diamond for the chain's", async () => {
      const { app, address } = await project();
      expect((await app.import()).address).to.equal(address);
    });

    it("names the variable that a target's URL lacks, and the target that was meant", async () => {
      const { app } = await project();
      expect((await app.run("import", "--network", "base")).stderr).to.include("BASE_NODE, which is not set");
      expect((await app.run("import", "--network", "locl")).stderr).to.include("Did you mean `local`?");
    });
  });
});
