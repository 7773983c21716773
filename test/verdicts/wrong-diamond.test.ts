import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { expect } from "chai";
import { storing, WITH_FEE } from "../history/support";
import { rules, useChain, vault } from "../support/diamond";
import { skipWithout } from "../support/programs";
import { isSend, refusal, startProxy } from "../support/proxy";
import { App, only, places } from "./support";

describe("cut --new", () => {
  const chain = useChain();

  it("deploys another diamond, and leaves the live one and its record as they are", async () => {
    const app = new App(chain).build(vault());
    const { address } = await app.apply();
    const [routes, record] = [await (await app.at(address!)).facets(), app.record()];
    const second = await app.build(WITH_FEE).cut("--new");
    expect([second.isNew, app.record().address]).to.deep.equal([true, second.address]);
    expect([await (await app.at(address!)).facets(), app.record(`Example.${address}`)]).to.deep.equal([routes, record]);
  });

  it("finishes the diamond that it began when it is run again", async () => {
    const app = new App(chain).build(vault());
    await app.apply();
    const proxy = await startProxy(chain.url, {
      fault: {
        call: (call, forward) =>
          isSend(call) && call.params[0].data.startsWith("0x1f931c1c") ? refusal("not today") : forward(),
      },
    });
    const begun = await app.run("cut", "--yes", "--new", "--rpc-url", proxy.url).finally(proxy.stop);
    expect([begun.code, (await app.cut("--new")).transactions.map(({ label }) => label)]).to.deep.equal([3, ["cut"]]);
  });

  it("is refused where the manifest's address or salt leaves no room for another", async () => {
    const salted = { networks: { live: { salt: "one" } } };
    const app = new App(chain).build(vault(), salted);
    const { address } = await app.cut("--network", "live");
    const sent = await chain.sent();
    for (const manifest of [salted, { networks: { live: { address } } }])
      expect((await app.build(WITH_FEE, manifest).json("cut", "--yes", "--new", "--network", "live")).code).to.equal(2);
    expect(await chain.sent()).to.equal(sent);
  });
});

describe("a second manifest of the same name", () => {
  const chain = useChain();
  const FILE = ".diamond/31337/Example.json";

  async function two() {
    const app = new App(chain).build(vault() + storing("SideFacet", "uint256")).remove("diamond.json");
    app.write("vault.json", JSON.stringify({ name: "Example", facets: { VaultFacet: {} } }));
    app.write("side.json", JSON.stringify({ name: "Example", facets: { SideFacet: {} } }));
    return { app, address: (await app.cut("--manifest", "vault.json")).address };
  }

  it("is refused online and offline, also with a record of an earlier release", async () => {
    const { app } = await two();
    for (const manifest of ["vault.json", undefined]) {
      app.write(FILE, JSON.stringify({ ...app.record(), manifest }));
      expect(places((await app.json("cut", "--yes", "--manifest", "side.json")).json)).to.include(
        "error record-shared Example",
      );
      expect(
        places((await app.run("check", "--manifest", "side.json", "--network", "31337", "--json")).json),
      ).to.include("error record-shared Example");
      expect((await app.json("plan", "--manifest", "vault.json")).json.findings).to.deep.equal([]);
    }
  });

  it("gets the diamond by its address, by an import, or once the first is renamed", async () => {
    const { app, address } = await two();
    const shared = async (...args: string[]) => rules((await app.json("plan", ...args)).json).includes("record-shared");
    expect(await shared("--manifest", "side.json", "--address", address)).to.equal(false);
    fs.renameSync(app.path("vault.json"), app.path("moved.json"));
    expect(await shared("--manifest", "moved.json")).to.equal(false);
    await app.json("import", "--manifest", "side.json");
    expect([await shared("--manifest", "side.json"), await shared("--manifest", "moved.json")]).to.deep.equal([
      false,
      true,
    ]);
  });

  it("is not what init writes, since it names a manifest after its file", async () => {
    const app = new App(chain).build(vault());
    const name = async (file: string) => (await app.run("init", "--manifest", file, "--json")).json.name;
    expect([await name("my-vault.json"), await name("market/diamond.json")]).to.deep.equal(["MyVault", "Market"]);
  });
});

describe("a run that leaves out the manifest's network", () => {
  const chain = useChain("--chain-id", "777");

  it("warns that its settings do not apply", async () => {
    const app = new App(chain).build(vault(), { networks: { live: { chainId: 777, owner: chain.accounts[2] } } });
    for (const args of [[], ["--network", "liev"]])
      expect(only((await app.json("plan", ...args)).json, "network-unlisted").hint).to.include("--network live");
    expect(rules((await app.json("plan", "--network", "live")).json)).not.to.include("network-unlisted");
  });
});

describe("two branches that cut one diamond", () => {
  const chain = useChain();
  before(function () {
    skipWithout(this, "git");
  });
  const git = (app: App, ...args: string[]) =>
    execFileSync("git", ["-c", "user.name=t", "-c", "user.email=t@localhost", ...args], {
      cwd: app.dir,
      stdio: "pipe",
    });
  const commit = (app: App) => void [git(app, "add", ".diamond"), git(app, "commit", "-m", "record")];

  /** The first branch adds a facet, takes it back and prepares a proposal. The second makes a cut of its own. */
  async function conflicted() {
    const [first, second] = [new App(chain).build(vault()), new App(chain)];
    await first.apply();
    git(first, "init", "-b", "main");
    commit(first);
    fs.cpSync(first.dir, second.dir, { recursive: true });
    await first.build(vault() + storing("SideFacet", "uint256")).apply();
    await first.rollback();
    const { proposalId } = await first.build(vault() + storing("OtherFacet", "bool", "example.other")).cut("--prepare");
    commit(first);
    expect(only(await second.build(WITH_FEE).apply(), "drift").message).to.include("changed back");
    commit(second);
    expect(() => git(second, "pull", "--no-rebase", first.dir, "main")).to.throw();
    return { app: second, proposalId };
  }

  const ways = {
    "the conflict is left as the hint says": () => undefined,
    "one side was checked out": (app: App) => git(app, "checkout", "--ours", ".diamond"),
    "only the markers are left": (app: App) => app.remove(".git"),
  };
  for (const [way, resolve] of Object.entries(ways)) {
    it(`keep both sides' storage, states and proposals after an import, when ${way}`, async () => {
      const { app, proposalId } = await conflicted();
      expect((await app.json("plan")).json.error.hint).to.include("diamond import");
      resolve(app);
      const imported = await app.json("import");
      expect(imported.code, imported.output).to.equal(0);
      const { states, pending } = app.record();
      expect([states.map(({ restores }) => restores), pending.map(({ id }) => id)]).to.deep.equal([
        [undefined, undefined, 1, undefined],
        [proposalId],
      ]);
      expect((await app.plan()).findings).to.deep.equal([]);
      expect(rules(await app.build(WITH_FEE + storing("SideFacet", "address")).plan(), "error")).to.have.length(1);
    });
  }
});
