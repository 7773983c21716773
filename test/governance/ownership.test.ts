import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { labels, mined, rules, useChain } from "../support/diamond";
import { startProxy } from "../support/proxy";
import { deployArtifact, deploySafe, deployTimelock } from "../support/safe";
import { compile, PREAMBLE } from "../support/solc";
import { Checkout, errorsOf, failure, ownedBy, V1, V2, v2Manifest } from "./support";

const OTHER = { OtherFacet: { selectors: "*" } };
const TWO_STEP = `import "diamond-facet-manager/facets/Ownable2StepFacet.sol";\n${V1}`;
const SOLIDSTATE = `import "@solidstate/contracts/proxy/diamond/SolidStateDiamond.sol";
contract Solid is SolidStateDiamond {}\n${V1}`;

describe("ownership", () => {
  const chain = useChain();

  it("passes as the last step, flagged, after which the old owner cannot cut", async () => {
    const heir = chain.accounts[1];
    const app = new Checkout(chain).build(V1, { networks: { live: {} } });
    const diamond = await app.at((await app.apply()).address);
    const result = await app.build(V2, v2Manifest(ownedBy(heir))).apply();
    expect(labels(result).slice(-2)).to.eql(["cut", `transfer ownership to ${heir}`]);
    expect([rules(result), await diamond.owner(), app.record().owner]).to.eql([["owner-change"], heir, heir]);
    expect(await failure(app.build(V2, v2Manifest({ ...ownedBy(heir), rate: 8 })).apply())).to.include("--prepare");
  });

  it("passes from a timelock in one batch with a cut", async () => {
    const [proposer, heir] = [await chain.provider.getSigner(5), chain.accounts[1]];
    const timelock = await deployTimelock(chain, 0, [proposer.address]);
    const app = new Checkout(chain).build(V1, ownedBy(timelock.target));
    const diamond = await app.at((await app.apply()).address);
    const prepared = await app.build(V2, v2Manifest(ownedBy(heir))).prepare();
    expect([prepared.calls.length, errorsOf(await app.review({ file: prepared.safeFile }))]).to.eql([2, ""]);
    await mined(proposer.sendTransaction(prepared.timelock.schedule));
    await mined(proposer.sendTransaction(prepared.timelock.execute));
    expect([await diamond.owner(), (await app.plan()).steps, app.record().pending]).to.eql([heir, [], []]);
  });

  /** Each gives a deployed diamond, and a function that checks out a manifest with that owner and further facets. */
  const TWO_STEP_DIAMONDS = {
    async "the ready facet"() {
      const app = new Checkout(chain);
      const declare = (owner, facets = {}) =>
        app.build(TWO_STEP, { facets: { Ownable2StepFacet: { selectors: "*" }, ...facets }, ...ownedBy(owner) });
      return { declare, diamond: await app.at((await declare(chain.accounts[0]).apply()).address) };
    },
    async Solidstate() {
      const app = new Checkout(chain);
      const { abi, evm } = compile({ "contracts/Case.sol": PREAMBLE + SOLIDSTATE }).output.contracts[
        "contracts/Case.sol"
      ].Solid;
      const diamond = await deployArtifact(chain, { abi, bytecode: evm.bytecode.object });
      const declare = (owner, facets = {}) =>
        app.build(SOLIDSTATE, {
          facets: { OldFacet: { selectors: "*" }, ...facets },
          ...ownedBy(owner, { address: diamond.target }),
        });
      await declare(chain.accounts[0]).apply();
      return { declare, diamond };
    },
  };

  for (const [name, deploy] of Object.entries(TWO_STEP_DIAMONDS)) {
    describe(`in two steps, with ${name}`, () => {
      it("is offered once, and accepted by the new owner's own cut", async () => {
        const { declare, diamond } = await deploy();
        const [deployer, heir] = chain.accounts;
        expect(errorsOf(await declare(ZeroAddress).plan())).to.include("uses two-step ownership");
        expect(labels(await declare(heir).apply())).to.eql([`offer ownership to ${heir}`]);
        const waiting = await declare(heir).apply();
        expect([labels(waiting), rules(waiting), await diamond.owner()]).to.eql([[], ["owner-pending"], deployer]);
        expect((await declare(deployer).plan()).findings[0].message).to.include(
          `${heir} has been offered the diamond and can take it`,
        );

        const accepted = await declare(heir, OTHER).apply({ from: heir });
        expect(labels(accepted)).to.eql(["deploy OtherFacet", "accept ownership", "cut"]);
        expect([await diamond.owner(), (await declare(heir, OTHER).plan()).findings]).to.eql([heir, []]);
      });

      it("is accepted by a Safe through a proposal", async () => {
        const { declare, diamond } = await deploy();
        const safe = await deploySafe(chain, chain.accounts.slice(1, 4), 2);
        const app = declare(safe.address);
        await app.apply();
        const accepting = await app.prepare();
        expect([accepting.governance.kind, accepting.ownership.step]).to.eql(["safe", "accept"]);
        expect((await app.plan()).pending.map(({ status }) => status)).to.eql(["current"]);
        expect((await app.review({ file: accepting.safeFile })).findings).to.eql([]);

        const withCut = await declare(safe.address, OTHER).prepare();
        expect((await app.review({ calldata: safe.execData(safe.batched(withCut.calls)) })).findings).to.eql([]);
        await safe.execute(withCut.calls);
        expect(await app.plan()).to.deep.include({ steps: [], findings: [], owner: safe.address });
        expect([await diamond.owner(), app.record().pending]).to.eql([safe.address, []]);
      });
    });
  }

  it("draws no warning of a single key on a development chain", async () => {
    expect((await new Checkout(chain).build(V1, ownedBy(chain.accounts[0])).apply()).findings).to.eql([]);
  });
});

describe("ownership on a chain that is not for development", () => {
  const chain = useChain("--chain-id", "11155111");

  it("warns of an owner that one key controls, and still plans in three round trips", async () => {
    const keys = chain.accounts.slice(1, 4);
    const strong = await deploySafe(chain, keys, 2);
    const owners = [
      [keys[0], "is a single key"],
      [(await deploySafe(chain, keys.slice(0, 1), 1)).address, "is a 1-of-1 Safe"],
      [(await deploySafe(chain, keys, 1)).address, "is a 1-of-3 Safe"],
      [strong.address],
      [(await deploySafe(chain, [strong.address], 1)).address],
      [(await deployTimelock(chain, 60, [strong.address])).target],
    ];
    const proxy = await startProxy(chain.url);
    try {
      for (const [owner, warning] of owners) {
        const app = new Checkout(chain).build(V1, ownedBy(owner));
        await app.apply({ new: true });
        proxy.reset();
        const { findings } = await app.plan({ rpcUrl: proxy.url });
        expect(rules({ findings })).to.eql(warning ? ["owner-single-key"] : []);
        if (warning) expect(findings[0].message).to.include(warning);
        expect(proxy.trips).to.be.at.most(3);
      }
    } finally {
      proxy.stop();
    }
  });
});
