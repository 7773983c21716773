import { expect } from "chai";
import fs from "node:fs";
import { App } from "../history/support";
import { rulesWhere } from "../structure/support";
import { rules, useChain, vault } from "../support/diamond";
import { networks, SCENES } from "./chainless";

describe("check and plan", () => {
  const chain = useChain();

  async function both(app: App) {
    // A diamond that was imported without a network's name is recorded under its chain id.
    if (fs.existsSync(app.path(".diamond/31337")))
      fs.renameSync(app.path(".diamond/31337"), app.path(".diamond/local"));
    return [await app.run("check", "--network", "local", "--json"), await app.json("plan", "--network", "local")];
  }

  it("are tried on each rule that needs no chain", () => {
    expect(Object.keys(SCENES)).to.have.members(rulesWhere(({ only, partly }) => !only || partly));
  });

  for (const [rule, scenes] of Object.entries(SCENES)) {
    for (const [title, scene] of Object.entries(typeof scenes === "function" ? { "": scenes } : scenes)) {
      it(`give the same ${rule}${title && `, for ${title}`}`, async () => {
        const [offline, online] = await both(await scene(chain));
        const [checked, planned] = [offline, online].map(({ json }) =>
          json.findings.filter((one) => one.rule === rule),
        );
        expect(planned, online.output).not.to.eql([]);
        expect(checked, offline.output).to.eql(planned);
        expect(offline.code).to.equal(online.code);
      });
    }
  }

  for (const [title, manifest, says] of [
    ["a probe of a function that the diamond lacks", { probes: [{ function: "missing", args: [] }] }, "missing"],
    ["a probe with a wrong argument", { probes: [{ function: "cap", args: [1] }] }, "cap"],
    ["`beacon` for an ordinary diamond", { beacon: true }, "ordinary diamond"],
  ] as const) {
    it(`give the same error for ${title}`, async () => {
      const app = new App(chain).build(vault(), networks());
      await app.cut("--network", "local");
      const [offline, online] = await both(app.build(vault(), { ...networks(), ...manifest }));
      expect([offline.code, offline.json.error]).to.eql([2, online.json.error]);
      expect(offline.json.error.message).to.include(says);
    });
  }

  describe("for a facet that keeps the chain's id in an immutable", () => {
    const bridge = (limit: number, home = "block.chainid") => `contract BridgeFacet {
      uint256 immutable HOME = ${home};
      mapping(uint256 => mapping(address => uint256)) deposits;
      function deposit(uint256 x) external { require(x < ${limit}e30); deposits[HOME][msg.sender] = x; }
      function depositOf(address who) external view returns (uint256) { return deposits[HOME][who]; } }`;
    async function verdicts(next: string) {
      const app = new App(chain).build(bridge(1), networks());
      await app.cut("--network", "local");
      return (await both(app.build(next, networks()))).map(({ json }) => rules(json));
    }

    it("pass an edit that leaves its data alone", async () => {
      expect(await verdicts(bridge(2))).to.eql([[], []]);
    });

    it("refuse one that keys the data by another chain", async () => {
      expect(await verdicts(bridge(1, "1"))).to.eql([["storage-misread"], ["storage-misread"]]);
    });
  });

  it("warn of another owner than the other checkout's", async () => {
    const [before, after] = chain.accounts
      .slice(1, 3)
      .map((owner) => new App(chain).build(vault(), networks({ owner })));
    const { json } = await after.run("check", "--against", before.dir, "--network", "local", "--json");
    expect([rules(json), json.ownership.from]).to.eql([["owner-change"], chain.accounts[1]]);
  });

  it("refuse an edit of the other checkout's frozen diamond once it is deployed", async () => {
    const manifest = { ...networks(), frozen: true };
    const before = new App(chain).build(vault(), manifest);
    const app = new App(chain).build(vault(), manifest);
    const check = async () => {
      app.build(vault(undefined, "function more() external {}"), manifest);
      return rules((await app.run("check", "--against", before.dir, "--json")).json);
    };
    expect(await check()).to.eql([]);
    await app.build(vault(), manifest).cut("--network", "local");
    expect(await check()).to.eql(["cut-impossible"]);
  });
});
