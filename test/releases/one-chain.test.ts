import { expect } from "chai";
import { cutAllNetworks } from "../../src/actions/networks/rollout";
import { ChainProject, rules, useChain } from "../support/diamond";
import { ALL_SET, market, MARKET_ABI, SETTINGS, valuesOf } from "./settings-sources";

describe("two networks on one chain", () => {
  const chain = useChain("--chain-id", "9001");
  function project(staging: object = {}, production: object = {}, version = 2, app = new ChainProject(chain)) {
    const node = { url: chain.url, chainId: 9001 };
    const networks = { staging: { ...node, ...staging }, production: { ...node, ...production } };
    return app.build(market(version), { settings: SETTINGS, networks });
  }
  const rollOut = (app: ChainProject) => app.run("cut", "--all-networks", "--yes", "--json");

  for (const deploy of ["create2", "create"]) {
    it(`are two diamonds, each where its plan said, deployed by ${deploy}`, async () => {
      const app = project({ deploy }, { deploy });
      for (const version of [2, 3]) {
        const json: any = await cutAllNetworks({ root: project({ deploy }, { deploy }, version, app).dir });
        expect(json.networks.map(({ state, error }) => error ?? state)).to.eql(["cut", "cut"]);
        for (const { plan, result } of json.networks) {
          expect(plan.steps.map(({ label, address }) => label + address)).to.eql(
            result.steps.map(({ label, address }) => label + address),
          );
          expect(await valuesOf(await app.at(result.address, MARKET_ABI))).to.eql(ALL_SET);
        }
        expect(new Set(json.networks.map(({ result }) => result.address)).size).to.equal(2);
      }
    });
  }

  it("are refused before anything is sent if they share a salt, or the balance covers only one", async () => {
    const salted = await rollOut(project({ salt: "one" }, { salt: "one" }));
    expect([salted.code, salted.output.includes("the same `salt`")]).to.eql([2, true]);
    const app = project({ deploy: "create" }, { deploy: "create" });
    const { cost } = (await app.json("plan", "--network", "staging")).json.gas;
    await chain.provider.send("anvil_setBalance", [
      chain.accounts[0],
      `0x${((BigInt(cost) * 17n) / 10n).toString(16)}`,
    ]);
    expect([(await rollOut(app)).json.networks.map(({ state }) => state), await chain.sent()]).to.eql([
      ["planned", "failed"],
      0,
    ]);
  });

  it("do not hide a lost record, or a network that was renamed", async () => {
    const app = project();
    await rollOut(app);
    const production = async () => rules((await app.json("plan", "--network", "production")).json, "error");
    const record = app.read(".diamond/production/Example.json");
    app.remove(".diamond/production");
    expect(await production()).to.eql(["diamond-exists"]);
    app.write(".diamond/prod/Example.json", record);
    expect(await production()).to.eql(["diamond-exists"]);
  });
});
