import { expect } from "chai";
import { getAddress } from "ethers";
import { mined, rules, useChain } from "../support/diamond";
import { everyLimit, standardOnly } from "../support/limits";
import { refusal, startProxy, type Fault, type Proxy } from "../support/proxy";
import { deploySafe } from "../support/safe";
import { deployAirdrop, EDITS, sourceWith, type Airdrop, type Edit } from "./airdrop";

const CLAIM = "claim(address,uint256,bytes32[])";
const GRANT = "grant(address,uint256,uint8,bytes32,bytes32)";

const withoutAccessLists: Fault = {
  call: (call, forward) =>
    call.method === "eth_createAccessList" ? refusal("Method not found", -32601) : standardOnly.call!(call, forward),
};
const NODES: Record<string, Fault> = { "that traces": {}, "with only the standard methods": standardOnly };

const reverts = ({ findings }) => findings.filter(({ rule }) => rule === "traffic-reverts");
const hashes = (entries) => entries.map(({ hash }) => hash).sort();

describe("traffic", () => {
  const chain = useChain();
  let proxy: Proxy;
  let drop: Airdrop;
  before(async () => (proxy = await startProxy(chain.url)));
  after(() => proxy.stop());
  beforeEach(async () => {
    proxy.fault = {};
    drop = await deployAirdrop({ ...chain, url: proxy.url });
  });
  const plan = async (edits: Edit[], manifest = {}, ...flags: string[]) =>
    (await drop.edit(edits, manifest).json("plan", ...flags)).json;

  /** Mines what `send` sends in one block, in that order. */
  async function inOneBlock(...sends: (() => Promise<any>)[]) {
    await chain.provider.send("evm_setAutomine", [false]);
    const sent = [];
    for (const send of sends) sent.push((await send()).hash);
    await chain.provider.send("evm_mine", []);
    await chain.provider.send("evm_setAutomine", [true]);
    return sent;
  }
  const GAS = { gasLimit: 300_000, gasPrice: 10n ** 10n };

  for (const [name, fault] of Object.entries(NODES))
    describe(`on a node ${name}`, () => {
      let claims: string[];
      let grants: string[];
      beforeEach(async () => {
        claims = [await drop.direct(drop.claim(0)), await drop.routed(drop.claim(1))].sort();
        grants = [await drop.direct(await drop.grant("ann")), await drop.routed(await drop.grant("ann", 1))].sort();
        proxy.fault = fault;
      });

      it("warns of a changed leaf and of a changed signing domain, once for each function", async () => {
        const result = await plan([EDITS.leaf, EDITS.domain]);
        const [ofClaim, ofGrant] = [CLAIM, GRANT].map((one) =>
          reverts(result).find(({ at }) => at === `DropFacet.${one}`),
        );
        expect([reverts(result).length, ofClaim.severity]).to.eql([2, "warning"]);
        expect(ofClaim.message).to.match(
          /^2 recent transactions .* after this cut: BadProof\(0x\w+\)\. One of them is 0x/,
        );
        expect(ofGrant.message).to.contain("bad signature");
        expect(hashes(result.traffic.differs)).to.eql([...claims, ...grants].sort());
      });

      it("warns of a missing setting, until a setting or an init step gives the value", async () => {
        expect(reverts(await plan([EDITS.treasury]))[0].message).to.contain("no treasury");
        const settings = [{ get: "treasury", set: "setTreasury", value: chain.accounts[3] }];
        const init = [{ id: "treasury", contract: "DropInit", function: "init" }];
        for (const manifest of [{ settings }, { init }]) {
          const { traffic } = await plan([EDITS.treasury], manifest);
          expect([traffic.ran >= 4, traffic.differs, traffic.notRun]).to.eql([true, [], []]);
        }
      });

      it("lists a doubled credit with its field and both values", async () => {
        const result = await plan([EDITS.doubled]);
        const { differences } = result.traffic.differs.find(({ block }, _, all) =>
          all.every((one) => one.block >= block),
        );
        expect(differences).to.eql([
          { kind: "result", name: "", before: "100", after: "200" },
          { kind: "write", name: `accounts[${getAddress(drop.claimant(0))}].credit`, before: "100", after: "200" },
        ]);
        expect([reverts(result), hashes(result.traffic.differs)]).to.eql([[], claims]);
      });

      it("has nothing to say of a refactoring, and adds at most six round trips", async () => {
        drop.edit([EDITS.refactored]);
        const tripsOf = async (...flags: string[]) => {
          proxy.reset();
          return { ...(await drop.app.json("plan", ...flags)).json, trips: proxy.trips };
        };
        const [without, result] = [await tripsOf("--traffic", "0"), await tripsOf()];
        expect([reverts(result), without.traffic]).to.eql([[], undefined]);
        expect(result.traffic).to.deep.include({ ran: 5, differs: [], notRun: [], unreached: [] });
        expect(result.trips - without.trips).to.be.within(1, 6);
        expect(proxy.log.flat().filter((method) => /send|^(evm|anvil)_/.test(method))).to.eql([]);
      });

      it("runs a transaction on what the earlier ones of its block left", async () => {
        const stranger = await drop.app.at(drop.address, ["function vote()"], 2);
        const second = await drop.grant("bob", 1);
        const first = await drop.grant("bob");
        const send = (data: string) => () => drop.diamond.runner.sendTransaction({ to: drop.address, data, ...GAS });
        const [, , , , unjoined] = await inOneBlock(
          send(first),
          send(second),
          () => drop.diamond.join(GAS),
          () => drop.diamond.vote(GAS),
          () => stranger.vote(GAS),
        );
        // With today's state, both would be members.
        await mined(drop.diamond.connect(stranger.runner).join());
        const { traffic } = await plan([EDITS.membersOnly], {}, "--traffic", "20");
        expect([traffic.ran, traffic.notRun, hashes(traffic.differs)]).to.eql([11, [], [unjoined]]);
      });

      it("finds a call that emits nothing and that its transaction does not name", async () => {
        const { hash } = await mined(drop.router.voteQuietly());
        const result = await plan([EDITS.membersOnly]);
        expect([reverts(result)[0].at, hashes(result.traffic.differs)]).to.eql(["DropFacet.vote()", [hash]]);
      });
    });

  it("follows a Safe, a multicall, and a bundler that outlives the revert", async () => {
    const safe = await deploySafe(chain, chain.accounts.slice(2, 4), 2);
    const sent = [
      await safe.execute([{ to: drop.address, data: drop.claim(0) }]),
      await mined(drop.diamond.multicall([drop.claim(1)])),
      await mined(drop.router.bundle(drop.claim(2), 100_000, GAS)),
    ];
    for (const fault of [{}, withoutAccessLists]) {
      proxy.fault = fault;
      const result = await plan([EDITS.leaf]);
      expect([hashes(result.traffic.differs), result.traffic.notRun]).to.eql([hashes(sent), []]);
      expect(reverts(result).map(({ at }) => at)).to.eql([`DropFacet.${CLAIM}`]);
    }
  });

  it("takes no gas limit from before the release for a revert, but does take a loop without end", async () => {
    await mined(drop.router.bundle(drop.claim(0), 60_000, GAS));
    const burning = (rounds: number): Edit => [
      "/* claim */",
      `for (uint256 i; i < ${rounds}; ++i) s.members[address(uint160(i % 2))];`,
    ];
    expect((await plan([burning(500)])).traffic).to.deep.include({ differs: [], notRun: [] });
    expect(reverts(await plan([burning(1e9)]))[0].message).to.contain("it runs out of gas");
  });

  it("warns where the diamond succeeds and its caller rejects the result", async () => {
    await mined(drop.router.expectCredit(drop.claim(0), 100));
    expect(reverts(await plan([EDITS.doubled]))[0].message).to.contain("its caller rejects the result: slippage");
  });

  it("lists a changed event and a changed payment, in the text and in a pull request's comment", async () => {
    const claim = await drop.direct(drop.claim(0));
    await mined(drop.diamond.join({ value: 1000 }));
    const { hash } = await mined(drop.diamond.leave());
    drop.edit([
      ["emit Claimed(account, amount)", "emit Claimed(account, amount / 2)"],
      ["balance / 2", "balance / 4"],
    ]);
    const { stdout } = await drop.app.text("plan");
    expect(stdout).to.contain(`${CLAIM} emits Claimed.amount 100 → 50  (${claim})`);
    expect(stdout).to.contain(`leave() calls receive.value 500 → 250  (${hash})`);
    expect((await drop.app.text("plan", "--format", "markdown")).stdout).to.contain(
      `| \`leave()\` | 1 | \`calls receive.value 500 → 250\` | \`${hash}\` |`,
    );
  });

  it("warns of a removed function that is in use, and takes a waiver", async () => {
    await mined(drop.diamond.vote());
    const removal: Edit = ["function vote() external {", "function vote() internal {"];
    expect(reverts(await plan([removal]))[0].message).to.contain("this cut removes the function");
    const allow = [{ rule: "traffic-reverts", at: "DropFacet.vote", reason: "Voting is over." }];
    const [waived, unsampled] = [await plan([removal], { allow }), await plan([removal], { allow }, "--traffic", "0")];
    expect([reverts(waived), waived.waived.length, rules(unsampled).includes("allow-unused")]).to.eql([[], 1, false]);
    expect(rules(await plan([], { allow }))).to.include("allow-unused");
  });

  it("does not blame the release for a value that has been set since, and says so", async () => {
    await drop.direct(drop.claim(0));
    await mined(drop.diamond.setTreasury(chain.accounts[3]));
    const result = await plan([EDITS.treasury]);
    expect([reverts(result), result.traffic.differs[0].differences]).to.eql([
      [],
      [{ kind: "state", name: "treasury", after: chain.accounts[3] }],
    ]);
    expect(
      reverts(await plan([EDITS.treasury, ["emit Claimed(account, amount);", "require(amount > 100);"]])),
    ).to.have.length(1);
  });

  it("counts no transaction that the live code does not repeat, or on whose state the release cannot be made", async () => {
    const old = await drop.direct(drop.claim(0));
    const halved: Edit = ["emit Claimed(account, amount)", "emit Claimed(account, amount / 2)"];
    await drop.edit([halved]).cut();
    const recent = await drop.direct(drop.claim(1));
    const { traffic } = await plan([halved, EDITS.leaf]);
    expect([traffic.notRun, hashes(traffic.differs)]).to.eql([[{ hash: old, reason: "not-repeated" }], [recent]]);

    await mined(drop.diamond.vote());
    const init = [{ id: "late", contract: "DropInit", function: "init" }];
    const late = await plan([halved, ["/* init */", 'require(Store.get().root != 0, "not open");']], { init });
    expect(late.traffic.notRun.map(({ reason, detail }) => [reason, detail])).to.deep.include([
      "release-failed",
      "the init step `late` reverts: not open",
    ]);
  });

  it("spreads a small sample over the edited functions, and names those that nothing reached", async () => {
    const rare = await drop.routed(await drop.grant("ann"));
    for (let index = 0; index < 6; index++) await drop.direct(drop.claim(index));
    await mined(drop.diamond.vote());
    const unreachable: Edit = ["/* redeem */", "Store.get().round = 0;"];
    const { traffic } = await plan([EDITS.leaf, EDITS.domain, unreachable], {}, "--traffic", "2");
    expect(traffic.differs.map(({ signature }) => signature)).to.have.members([CLAIM, GRANT]);
    expect([traffic.ran, hashes(traffic.differs).includes(rare), traffic.unreached]).to.eql([
      2,
      true,
      ["redeem(bytes)"],
    ]);
  });

  it("tries today's state on a node without old state, and says what it could not run", async () => {
    await chain.provider.send("anvil_mine", [60]);
    const claim = await drop.direct(drop.claim(0));
    const { hash } = await mined(drop.diamond.multicall([drop.diamond.interface.encodeFunctionData("vote")]));
    await chain.provider.send("anvil_mine", [130]);
    proxy.fault = everyLimit(0);
    const { traffic } = await plan([EDITS.leaf, EDITS.membersOnly], {}, "--traffic", "200");
    expect(traffic.notRun).to.eql([{ hash: claim, reason: "state-missing", detail: "No state available for block" }]);
    expect(traffic.differs.map((one) => [one.hash, one.onTodaysState])).to.eql([[hash, true]]);
  });

  it("goes on where a gateway forbids every batch that holds a trace, and says when it serves no logs", async () => {
    await drop.direct(drop.claim(0));
    proxy.fault = {
      trip: ({ calls }, forward) =>
        calls.some(({ method }) => /^(debug|trace)_/.test(method)) ? { status: 403, body: "Forbidden" } : forward(),
      call: ({ method }, forward) => (method === "eth_getLogs" ? refusal("Method not found", -32601) : forward()),
    };
    const { stdout } = await drop.edit([EDITS.leaf]).text("plan");
    expect(stdout).to.contain("warning traffic-reverts").and.contain("This node serves no logs");
    expect(stdout).to.contain("a cut that was made elsewhere and undone again would not show here");
  });

  it("refuses a strict cut and a strict review, and costs nothing where there is nothing to do", async () => {
    await drop.direct(drop.claim(0));
    proxy.reset();
    const idle = await drop.app.cut();
    expect([idle.traffic, proxy.trips]).to.eql([undefined, 2]);

    const sent = await chain.sent();
    const refused = await drop.edit([EDITS.leaf]).json("cut", "--yes", "--strict");
    expect([refused.code, reverts(refused.json).length, await chain.sent()]).to.eql([1, 1, sent]);
    const { proposal } = await drop.app.cut("--prepare");
    const review = await drop.app.text("review", "--calldata", proposal.data, "--strict");
    expect([review.code, /Traffic\n.* 1 would revert/.test(review.stdout)], review.output).to.eql([1, true]);
  });

  it("runs the transactions of a beacon's instances", async () => {
    const app = drop.app.remove(".diamond").build(sourceWith(), { beacon: true });
    await app.cut();
    const [{ address }] = (await app.json("create", "one", "--yes")).json.diamonds;
    const { hash } = await mined((await app.at(address, ["function vote()"])).vote());
    expect(hashes((await plan([EDITS.membersOnly], { beacon: true })).traffic.differs)).to.eql([hash]);
  });
});
