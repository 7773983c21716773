import { expect } from "chai";
import { id, Transaction, Wallet } from "ethers";
import { createRpc } from "../../src/chain/rpc/rpc";
import { readQuote } from "../../src/chain/read/fees";
import { scanLogs } from "../../src/chain/read/logs";
import { readHead } from "../../src/chain/read/snapshot";
import { ChainProject, rules, useChain, vault } from "../support/diamond";
import { everyLimit } from "../support/limits";
import { refusal, startProxy, type Fault, type Proxy } from "../support/proxy";
import { spawnDiamond } from "../support/run";

const FIRST_KEPT = 40;

describe("a node with its default limits", () => {
  const chain = useChain();
  let proxy: Proxy;
  const behind = async (fault: Fault) => {
    proxy = await startProxy(chain.url, { fault });
    return new ChainProject({ ...chain, url: proxy.url });
  };
  const mine = (blocks: number) => chain.provider.send("anvil_mine", [blocks]);
  afterEach(() => proxy.stop());

  const art = (version: number) =>
    vault(
      undefined,
      `function version() external pure returns (uint256) { return ${version}; }
      function huge() external pure returns (bytes memory) { return new bytes(120000); }
      ${[1, 2, 3, 4, 5, 6, 7, 8].map((n) => `function art${n}() external pure returns (bytes memory) { return new bytes(20000); }`).join(" ")}`,
    ) + "contract NoticeFacet { event Announced(); function announce() external { emit Announced(); } }";

  it("takes cut, plan, review, history and import", async () => {
    await mine(60);
    const app = (await behind(everyLimit(FIRST_KEPT))).build(art(1));
    const { address } = await app.cut();
    await mine(1200);
    const { rehearsal } = await app.build(art(2)).cut();
    expect(rehearsal.changed).to.eql([{ signature: "version()", before: "1", after: "2" }]);

    const cut = "diamondCut((address facet, uint8 action, bytes4[] selectors)[] cuts, address init, bytes initData)";
    const upgrade = { steps: [{ call: "announce()" }, { wait: 3600 }, { call: cut }] };
    const waiting = (await app.build(art(3), { upgrade }).json("plan")).json;
    expect(waiting.rehearsal.changed).to.deep.include({ signature: "version()", before: "2", after: "3" });

    const { proposal } = await app.build(art(3)).cut("--prepare");
    const review = await app.json("review", "--calldata", proposal.data);
    expect([review.code, rules(review.json).includes("proposal-unchecked")], review.output).to.eql([0, false]);

    const history = await app.json("history");
    expect([history.json.cuts.length >= 2, rules(history.json)]).to.eql([true, []]);
    const imported = await app.remove(".diamond").json("import", "--address", address, "--no-explorers");
    expect(rules(imported.json), imported.output).not.to.include("history-incomplete");
  });

  it("is said to have dropped the blocks in which a diamond began", async () => {
    const app = new ChainProject(chain).build(vault());
    const { address } = await app.cut();
    await mine(200);
    const { proposal } = await app.build(vault(undefined, "function more() external {}")).cut("--prepare");
    await behind(everyLimit(FIRST_KEPT));
    const snapshot = await readHead(createRpc({ url: proxy.url }), 31337);
    const { unseen } = await scanLogs(snapshot, { address }, { mostQueries: 10 });
    expect([unseen?.kind, unseen?.reason.endsWith(`before block ${FIRST_KEPT}.`)]).to.eql(["expired", true]);
    const review = await app.run("review", "--calldata", proposal.data, "--rpc-url", proxy.url, "--json", "--strict");
    expect([review.code, rules(review.json).includes("proposal-unchecked")]).to.eql([1, true]);
  });

  it("gets the highest tip that the user has set, if it refuses the one that it suggests", async () => {
    const tips: bigint[] = [];
    const app = await behind({
      call({ method, params }, forward) {
        if (method !== "eth_sendRawTransaction") return forward();
        const tip = Transaction.from(params[0]).maxPriorityFeePerGas!;
        tips.push(tip);
        return tip < 25n * 10n ** 9n ? refusal("transaction underpriced: minimum needed 25000000000") : forward();
      },
    });
    const { address, privateKey } = new Wallet(id("tipper"));
    await chain.provider.send("anvil_setBalance", [address, `0x${"f".repeat(18)}`]);
    const cut = (...flags: string[]) =>
      spawnDiamond(app.dir, ["cut", "--yes", "--json", "--rpc-url", proxy.url, ...flags], { PRIVATE_KEY: privateKey });
    app.build(vault());
    const refused = await cut();
    expect([refused.code, refused.json.error.message.includes("minimum needed")]).to.eql([3, true]);
    expect((await cut("--max-priority-fee", "30", "--max-fee", "100")).code).to.equal(0);
    expect(tips.every((tip) => tip <= 30n * 10n ** 9n)).to.equal(true);
  });

  it("is asked again for the tip after one lost reply", async () => {
    await behind({ trip: (_, forward) => (proxy.trips === 1 ? "hang" : forward()) });
    expect((await readQuote(createRpc({ url: proxy.url }, { requestTimeout: 300 }))).tip).to.be.a("bigint");
  });
});
