import { expect } from "chai";
import { toBeHex, ZeroAddress } from "ethers";
import { App, selector } from "../history/support";
import { mined, rules, useChain, vault } from "../support/diamond";
import { startProxy } from "../support/proxy";
import { deployHelper, deployShipped } from "./support";

const LEAN = { core: "lean" };
const [CUT, REPLACE] = ["0x1f931c1c", 1];
const LOUPE = ["facets()", "facetAddresses()", "facetAddress(bytes4)", "facetFunctionSelectors(address)"].map(selector);
const facet = (name: string, numbers: number[]) =>
  `contract ${name} { ${numbers.map((n) => `function f${n}() external pure returns (uint256) { return ${n}; }`).join("")} }`;

describe("a lean diamond over time", () => {
  const chain = useChain();
  const gasOf = (to: string, signature: string) => chain.provider.estimateGas({ to, data: selector(signature) });

  for (const [name, later] of Object.entries({
    "one function moves to a later facet": facet("AFacet", [1, 2, 3, 4, 5]) + facet("ZFacet", [0]),
    "one moves to an earlier facet, and one goes": facet("AFacet", [0]) + facet("ZFacet", [1, 2, 3, 4]),
  }))
    it(`keeps the price of most calls when ${name}`, async () => {
      const app = new App(chain).build(facet("AFacet", [0, 1, 2, 3, 4, 5]), LEAN);
      const { address } = await app.apply();
      const before = await gasOf(address, "f1()");
      expect(rules(await app.build(later, LEAN).apply(), "error")).to.eql([]);
      expect(await gasOf(address, "f1()")).to.be.closeTo(before, 500n);
      expect((await gasOf(address, "f0()")) - before > 1_500n).to.equal(true);
    });

  async function withForeign(name: "DiamondCutFacet" | "DiamondLoupeFacet", selectors: string[]) {
    const app = new App(chain).build(vault(), LEAN);
    const diamond = await app.at((await app.apply()).address);
    const former = await diamond.facetAddress(selectors[0]);
    const foreign = await deployShipped(diamond.runner, name);
    await mined(diamond.diamondCut([[foreign, REPLACE, selectors]], ZeroAddress, "0x"));
    const wayBack = [[[former, REPLACE, selectors]], ZeroAddress, "0x"];
    return { app, diamond, former, wayBack };
  }

  it("names a foreign cut facet, with a way back that works", async () => {
    const { app, diamond, former, wayBack } = await withForeign("DiamondCutFacet", [CUT]);
    const finding = (await app.plan()).findings.find(({ rule }) => rule === "core-mismatch");
    expect(finding).to.include({ severity: "error", at: "DiamondCutFacet" });
    expect((await app.json("history")).stdout).to.include(former);
    await mined(diamond.diamondCut([], former, diamond.interface.encodeFunctionData("diamondCut", wayBack)));
    expect(rules(await app.plan())).to.not.include("core-mismatch");
  });

  it("names a foreign loupe, with a way back that works", async () => {
    const { app, diamond, wayBack } = await withForeign("DiamondLoupeFacet", LOUPE);
    const { code, output } = await app.text("plan");
    expect([code === 0, output]).to.satisfy(
      ([isPassed, text]) => !isPassed && /lean diamond[^]*LeanLoupeFacet/.test(text),
      output,
    );
    await mined(diamond.diamondCut(...wayBack));
    expect(rules(await app.plan())).to.not.include("core-mismatch");
  });

  it("takes `transfer` at Ethereum's prices, and is warned where a first read costs more than the stipend leaves", async () => {
    const app = new App(chain).build(vault(), LEAN);
    const rulesAt = async (price: number) => {
      const proxy = await startProxy(chain.url, {
        fault: {
          async call(call, forward) {
            const answer: any = await forward();
            const isProbe = call.method === "eth_call" && call.params[0].data.startsWith("0x5a600054");
            return isProbe ? { result: toBeHex(BigInt(answer.result) - 2_100n + BigInt(price), 32) } : answer;
          },
        },
      });
      return rules(await app.plan({ rpcUrl: proxy.url }).finally(() => proxy.stop()));
    };
    expect([await rulesAt(2_142), await rulesAt(2_143)]).to.eql([[], ["transfer-refused"]]);

    const { address } = await app.apply();
    const prober: any = await deployHelper(await chain.provider.getSigner(0), "Prober");
    const { hash } = await mined(prober.pay(address, { value: 1 }));
    const { calls } = await chain.provider.send("debug_traceTransaction", [hash, { tracer: "callTracer" }]);
    expect(Number(calls[0].gasUsed)).to.equal(2_258);
  });
});
