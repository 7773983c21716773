import { expect } from "chai";
import { AbiCoder, getAddress, toBeHex } from "ethers";
import fc from "fast-check";
import { cutArguments, encodeCall } from "../../src/chain/abi/diamond-abi";
import { applyCuts, CUT_TYPES } from "../../src/common/erc2535";
import { referenceTable } from "../../src/cut/cores/reference-table";

import { estimateRoutingGas, splitChanges, toFacetCuts } from "../../src/rules/facet-cuts";
import { diffRoutes, routesOf } from "../../src/rules/routes";
import { ChainProject, mined, useChain, vault } from "../support/diamond";

const FACETS = [1, 2, 3, 4].map((index) => getAddress(toBeHex(0xface00 + index, 20)));
const SELECTORS = [
  "0x00000000",
  "0xffffffff",
  ...Array.from({ length: 28 }, (_, index) => toBeHex(0x01010101 * (index + 1), 4)),
];
const routes = fc
  .array(fc.tuple(fc.constantFrom(...SELECTORS), fc.constantFrom(...FACETS)), { maxLength: 40, size: "max" })
  .map((pairs) => new Map(pairs));
const sorted = (map) => [...map].sort();

const PRICES = { codeByte: 200n, newSlot: 22_100n, newContract: 32_000n };

describe("the diff engine", () => {
  const chain = useChain();

  async function deploy() {
    const app = new ChainProject(chain).build(vault());
    const diamond = await app.at((await app.cut()).address);
    for (const facet of FACETS) await chain.provider.send("anvil_setCode", [facet, "0x00"]);
    const loupe = async () =>
      routesOf((await diamond.facets()).map(([address, selectors]) => ({ address, selectors })));
    const apply = (changes) =>
      mined(
        diamond.runner.sendTransaction({
          to: diamond.target,
          data: encodeCall("diamondCut", CUT_TYPES, cutArguments({ cuts: toFacetCuts(changes) })),
        }),
      );
    return { diamond, loupe, apply, core: await loupe() };
  }

  it("turns any live routes into any desired ones on the real contracts, touching only what differs", async () => {
    const { loupe, apply, core } = await deploy();
    const property = fc.asyncProperty(routes, routes, async (...both) => {
      const [live, desired] = both.map((own) => new Map([...core, ...own]));
      await apply(diffRoutes(await loupe(), live));
      const changes = diffRoutes(await loupe(), desired);
      const { gasUsed } = await apply(changes);
      expect(sorted(await loupe())).to.eql(sorted(desired));
      expect(changes).to.have.length(
        SELECTORS.filter((selector) => live.get(selector) !== desired.get(selector)).length,
      );
      expect(
        gasUsed <= estimateRoutingGas(changes, PRICES),
        `${gasUsed} gas for ${estimateRoutingGas(changes, PRICES)}`,
      ).to.equal(true);
    });
    await fc.assert(property, { seed: 2535, numRuns: 40 });
  });

  it("writes a state override that the reference loupe reads as the same routes", async () => {
    const { diamond, core } = await deploy();
    const property = fc.asyncProperty(routes, async (own) => {
      const desired = new Map([...core, ...own]);
      const call = { to: diamond.target, data: diamond.interface.encodeFunctionData("facets") };
      const answer = await chain.provider.send("eth_call", [
        call,
        "latest",
        { [diamond.target]: { stateDiff: referenceTable(desired, core) } },
      ]);
      const [facets] = AbiCoder.defaultAbiCoder().decode(["(address,bytes4[])[]"], answer);
      expect(sorted(routesOf(facets.map(([address, selectors]) => ({ address, selectors }))))).to.eql(sorted(desired));
    });
    await fc.assert(property, { seed: 2535, numRuns: 15 });
  });

  it("splits a cut into parts that fit, and that add up to it", () => {
    const property = fc.property(routes, routes, fc.bigInt(200_000n, 900_000n), (live, desired, budget) => {
      const parts = splitChanges(
        diffRoutes(live, desired),
        budget,
        PRICES,
        ({ selector }) => selector === "0xffffffff",
      );
      for (const part of parts) expect(estimateRoutingGas(part, PRICES) <= budget).to.equal(true);
      expect(
        parts
          .slice(0, -1)
          .flat()
          .map(({ selector }) => selector),
      ).not.to.include("0xffffffff");
      expect(sorted(parts.reduce((routes, part) => applyCuts(routes, toFacetCuts(part)), live))).to.eql(
        sorted(desired),
      );
    });
    fc.assert(property, { seed: 2535, numRuns: 200 });
  });
});
