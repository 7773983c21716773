import { expect } from "chai";
import { ChainProject, labels, rules, useChain } from "../support/diamond";

const CAP = 16_777_216;
const range = (length) => Array.from({ length }, (_, index) => index);
const SOURCE =
  range(100)
    .map(
      (facet) =>
        `contract F${facet}Facet { ${range(10)
          .map((one) => `function f${facet}_${one}() external {}`)
          .join(" ")} }`,
    )
    .join("\n") +
  `contract Init { event Ready(); function init() external { F99Facet(address(this)).f99_9(); F0Facet(address(this)).f0_0(); emit Ready(); } }`;
const init = [{ id: "first", contract: "Init", function: "init" }];

describe("a diamond of 100 facets and 1,000 selectors", () => {
  const chain = useChain("--enable-tx-gas-limit");
  const routed = async (app) => (await app.json("loupe")).json.facets.flatMap((facet) => facet.selectors).length;

  it("deploys with every transaction under the gas cap, and its init step last", async () => {
    const app = new ChainProject(chain).build(SOURCE, { init });
    const result = await app.cut();
    expect([rules(result), result.rehearsal.status]).to.eql([[], "passed"]);
    expect(labels(result).filter((label) => label.startsWith("cut"))).to.have.length.above(2);
    for (const { hash } of result.transactions)
      expect((await chain.provider.getTransaction(hash)).gasLimit <= CAP).to.equal(true);
    expect(await routed(app)).to.equal(1008);
    expect(labels(await app.cut())).to.eql([]);
    expect(JSON.parse(app.read(".diamond/31337/Example.json")).states).to.have.length(1);
  });

  it("splits an upgrade of that size only when allowed", async () => {
    const app = new ChainProject(chain).build(SOURCE, { facets: { F0Facet: {} } });
    await app.cut();
    const sent = await chain.sent();
    const refused = await app.build(SOURCE, { init }).json("cut", "--yes");
    expect([refused.code, rules(refused.json), await chain.sent()]).to.eql([1, ["cut-too-large"], sent]);
    expect((await app.cut("--allow-split")).rehearsal.status).to.equal("passed");
    expect(await routed(app)).to.equal(1008);
  });
});
