import { expect } from "chai";
import { Interface } from "ethers";
import { deployDiamond, upgradeDiamond } from "../../src/index";
import { passTime } from "../support/anvil";
import { ChainProject, labels, mined, rules, useChain } from "../support/diamond";
import { refusal, startProxy } from "../support/proxy";
import { deploySafe, deployTimelock, multiSendData } from "../support/safe";
import { ALL_SET, DAI, market, MARKET_ABI, MINTER, SETTINGS, TREASURY, USDC, valuesOf } from "./settings-sources";
import { FEE_SETTING, Gem } from "./support";

const LABELS = ["set treasury()", `set capOf(${USDC})`, `set hasRole(${MINTER}, ${DAI})`];
const FEE = { get: "fee", set: "setFee", value: 30 };
const WITH_REBATE = {
  settings: [...SETTINGS, { get: "rebate", set: "setRebate", value: 30 }],
  init: [{ id: "rebate", contract: "RebateInit", function: "init", args: [30] }],
};

describe("settings", () => {
  const chain = useChain();
  async function live(manifest: object = {}, ...flags: string[]) {
    const app = new ChainProject(chain).build(market(1, chain.accounts[2]), manifest);
    const diamond = await app.at((await app.cut(...flags)).address, MARKET_ABI);
    const next = (more: object, version = 2) => app.build(market(version, chain.accounts[2]), { ...manifest, ...more });
    return { app, diamond, next };
  }

  it("follow a first cut, come before the handover, and are never sent twice", async () => {
    const networks = { main: { owner: chain.accounts[3] } };
    const app = new ChainProject(chain).build(market(2), { settings: SETTINGS, networks });
    const first = await app.cut("--network", "main");
    expect(labels(first).slice(-5)).to.eql(["cut", ...LABELS, `transfer ownership to ${chain.accounts[3]}`]);
    expect(await valuesOf(await app.at(first.address, MARKET_ABI))).to.eql(ALL_SET);
    const again = await app
      .remove(".diamond")
      .json("plan", "--network", "main", "--address", first.address, "--exit-code");
    expect([again.code, again.json.settings]).to.eql([0, undefined]);
  });

  it("are judged after the cut, which may empty a getter or set a value in an init step", async () => {
    const { app, diamond, next } = await live({ settings: SETTINGS });
    const { json } = await next(WITH_REBATE).json("plan");
    const [before, after] = [`0x${"0".repeat(40)}`, TREASURY];
    expect(json.settings).to.eql([
      { get: "treasury()", keys: [], set: "setTreasury(address)", args: [after], before, after },
    ]);
    expect(json.notes.join()).to.include("runs the new code with `treasury()` not set yet");
    expect((await app.text("plan")).output).to.include(`treasury()  ${before} → ${after}`);
    expect((await app.text("plan", "--format", "markdown")).stdout).to.include("### Settings");
    expect(labels(await app.cut()).slice(-2)).to.eql(["cut", "set treasury()"]);
    expect(await valuesOf(diamond)).to.eql(ALL_SET);
  });

  it("skip what an init step has set also on a node without state overrides", async () => {
    const { app, diamond, next } = await live({ settings: SETTINGS });
    const call = (one, forward) =>
      one.params.length > 2 && /call|estimate/i.test(one.method) ? refusal("too many arguments", -32602) : forward();
    const proxy = await startProxy(chain.url, { fault: { call } });
    try {
      next(WITH_REBATE);
      const { json } = await app.run("cut", "--yes", "--json", "--rpc-url", proxy.url);
      expect([labels(json).slice(-2), await valuesOf(diamond)]).to.eql([["cut", "set treasury()"], ALL_SET]);
    } finally {
      proxy.stop();
    }
  });

  it("show drift, and put the value back with no cut", async () => {
    const { app, diamond } = await live({ settings: SETTINGS });
    await mined(diamond.setCap(USDC, 5));
    const { code, json } = await app.json("plan", "--exit-code");
    expect([code, json.notes, json.settings.map(({ before, after }) => [before, after])]).to.eql([
      4,
      undefined,
      [["5", "1000000000000"]],
    ]);
    expect((await app.text("cut", "--yes")).output).to.include("has the manifest's settings");
    expect(await valuesOf(diamond)).to.eql(ALL_SET);
  });

  it("take text, structs and several values, and wait for an account of their own", async () => {
    const settings = [
      { get: "title", set: "setTitle", value: "Großer Markt" },
      { get: "limits", set: "setLimits", value: { fee: 7, mode: 1 } },
      { get: "band", set: "setBand", value: { high: 9, low: 2 }, from: chain.accounts[2] },
    ];
    const { app, diamond, next } = await live();
    const first = await next({ settings }, 1).json("cut", "--yes");
    expect([first.code, labels(first.json), first.json.waiting]).to.eql([
      4,
      ["set title()", "set limits()"],
      { calls: ["set band()"], from: chain.accounts[2] },
    ]);
    const prepared = await app.cut("--prepare");
    const review = await app.json("review", prepared.safeFile);
    expect([review.code, review.json.governance.address]).to.eql([0, chain.accounts[2]]);
    await app.cut("--from", chain.accounts[2]);
    expect([...(await diamond.band()), (await app.json("plan")).json.pending]).to.eql([2n, 9n, undefined]);
  });

  it("call a setter once that serves several getters", async () => {
    const { app, next } = await live();
    const fee = { set: "setFee", args: [30] };
    const settings = [FEE, { get: "limits", value: [30, 1], ...fee }];
    const { json } = await next({ settings }, 1).json("plan");
    expect([json.settings.length, json.steps.length]).to.eql([2, 1]);
    next({ settings: [FEE, { get: "limits", set: "setLimits", value: [30, 1] }] }, 1);
    expect(labels(await app.cut())).to.eql(["set fee()"]);
  });

  it("are overridden by a network through their getter and keys, however those are spelled", async () => {
    const settings = [
      { ...SETTINGS[0], value: "${UNSET_TREASURY}" },
      SETTINGS[1],
      { ...SETTINGS[1], keys: [DAI] },
      FEE,
    ];
    const own = [
      { get: "treasury()", value: DAI },
      { get: "capOf(address)", keys: [` ${USDC}`], value: 8 },
      { get: "fee", skip: true },
      SETTINGS[2],
    ];
    const app = new ChainProject(chain).build(market(2), { settings, networks: { main: { settings: own } } });
    const { json } = await app.json("plan", "--network", "main");
    expect(json.settings.map(({ after }) => after)).to.eql([DAI, "8", "1000000000000", "true"]);
    expect((await app.text("plan")).output).to.match(/diamond\.json:\d+.*needs the variable `UNSET_TREASURY`/s);
  });

  it("are refused by the rehearsal if a setter reverts, misses its value or undoes another", async () => {
    const { app, next } = await live({ settings: [FEE] });
    const sent = await chain.sent();
    for (const [settings, message] of [
      [[{ ...FEE, value: 5000 }], "`setFee` reverts when"],
      [[{ ...FEE, set: "setFeePercent", value: 3 }], "`fee()` returns 300, but the manifest asks for 3"],
      [[FEE, { ...SETTINGS[1], set: "setCapAndWaiveFee" }], "`fee()` returns 0, but the manifest asks for 30"],
      [[{ get: "band", set: "setBand", value: [1, 2] }], "not the keeper"],
    ] as const) {
      const { code, json } = await next({ settings }).json("cut", "--yes");
      expect([code, rules(json, "error"), json.findings[0].message.includes(message)], json.findings[0].message).to.eql(
        [1, ["setting-failed"], true],
      );
    }
    expect([await chain.sent(), (await app.run("check")).code]).to.eql([sent, 0]);
  });

  it("are refused with the line of their fault, offline too", async () => {
    const app = new ChainProject(chain);
    for (const [manifest, message, marked] of [
      [{ settings: [{ ...FEE, get: "feee" }] }, "has no function `feee`. Did you mean `fee`?", "feee"],
      [{ settings: [{ ...FEE, set: "setFeee" }] }, "has no function `setFeee`", "setFeee"],
      [{ settings: [{ ...FEE, get: "setFee" }] }, "is not a view", '"get"'],
      [{ settings: [{ ...FEE, set: "version" }] }, "is a view, so it sets nothing", "version"],
      [{ settings: [{ ...FEE, value: "high" }] }, "must be a whole number", "high"],
      [{ settings: [{ ...SETTINGS[1], keys: ["usdc"] }] }, "must be an address", "usdc"],
      [{ settings: [{ ...SETTINGS[1], keys: undefined }] }, "takes 1 argument", '"get"'],
      [
        { settings: [{ ...SETTINGS[2], args: undefined }] },
        "takes 2 arguments, but `keys` and `value` give 3",
        "grantRole",
      ],
      [{ settings: [{ get: "band", set: "setBand", value: 4 }] }, "must be a list or an object", '"value"'],
      [
        { settings: [{ get: "owner", set: "transferOwnership", value: DAI }] },
        "cannot be a setter",
        "transferOwnership",
      ],
      [{ settings: [{ get: "fee", set: "setFee" }] }, "needs `value`", "{"],
      [{ settings: [FEE, { ...FEE, get: "fee()", value: 31 }] }, "names the same place as the one on line", "{"],
      [{ settings: [FEE], beacon: true }, "A beacon has no state", "{"],
    ] as const) {
      app.build(market(2), manifest);
      for (const { code, output } of [await app.run("check"), await app.text("cut", "--yes")]) {
        const line = app.read("diamond.json").split("\n")[Number(/diamond\.json:(\d+)/.exec(output)?.[1]) - 1];
        expect([code, output.includes(message), line?.includes(marked)], output).to.eql([2, true, true]);
      }
    }
    expect(await chain.sent()).to.equal(0);
  });

  it("go through a Safe and a timelock in one operation with the cut, and are reviewed", async () => {
    const safe = await deploySafe(chain, chain.accounts.slice(4, 7), 2);
    const timelock = await deployTimelock(chain, 3600, [safe.address]);
    const { app, diamond, next } = await live({ networks: { main: { owner: timelock.target } } }, "--network", "main");
    const run = async (...args: [string, ...string[]]) => (await app.json(...args, "--network", "main")).json;
    next({ settings: SETTINGS });
    const prepared = await run("cut", "--prepare", "--yes");
    expect([prepared.calls.length, prepared.notes, prepared.later]).to.eql([4, undefined, undefined]);
    const review = await run("review", prepared.safeFile);
    expect([review.approved, review.findings, review.settings.length]).to.eql([true, [], 3]);

    const batch = timelock.interface.decodeFunctionData("scheduleBatch", prepared.timelock.schedule.data).toArray(true);
    const [cut, treasury, cap, role] = batch[2];
    const setCap = (...args: unknown[]) => new Interface(MARKET_ABI).encodeFunctionData("setCap", args);
    for (const [payloads, message] of [
      [
        [cut, treasury, setCap(USDC, 1e13), role],
        "passes 10000000000000 as `cap`, where the manifest has 1000000000000",
      ],
      [[cut, treasury, setCap(DAI, 1e12), role], `passes ${DAI} as \`token\``],
      [[cut, treasury, `${cap}00`, role], "trailing or non-canonical"],
      [[cut, treasury, role], "the manifest asks for"],
      [[treasury, cut, cap, role], "the manifest asks for"],
      [[cut, treasury, cap, role, setCap(DAI, 1)], "the manifest asks for"],
    ] as const) {
      const lists = [payloads.map(() => diamond.target), payloads.map(() => 0), payloads];
      const data = timelock.interface.encodeFunctionData("scheduleBatch", [...lists, ...batch.slice(3)]);
      const { approved, findings } = await run("review", "--calldata", data, "--to", timelock.target);
      expect([approved, findings[0].rule, findings[0].message.includes(message)], findings[0].message).to.eql([
        false,
        "proposal-differs",
        true,
      ]);
    }

    await safe.execute([prepared.timelock.schedule]);
    await passTime(chain, 3600);
    expect((await run("plan")).pending.map(({ status }) => status)).to.eql(["current"]);
    await safe.execute([prepared.timelock.execute]);
    const after = await run("plan");
    expect([await valuesOf(diamond), after.steps, after.pending, after.findings]).to.eql([ALL_SET, [], undefined, []]);
  });

  it("make a proposal of their own, which is pending until the getter shows it, and stale afterwards", async () => {
    const safe = await deploySafe(chain, chain.accounts.slice(4, 6), 2);
    const { app, next } = await live({ networks: { main: { owner: safe.address } } }, "--network", "main");
    const run = async (...args: [string, ...string[]]) => (await app.json(...args, "--network", "main")).json;
    next({ settings: [FEE, SETTINGS[1]] }, 1);
    const { calls, safeFile } = await run("cut", "--prepare", "--yes");
    expect((await run("plan")).pending.map(({ status }) => status)).to.eql(["current"]);
    const elsewhere = multiSendData([calls[0], { ...calls[1], to: DAI }]);
    expect((await run("review", "--calldata", elsewhere, "--to", safe.multiSend)).approved).to.equal(false);
    await safe.execute(calls.slice(0, 1));
    expect((await run("review", safeFile)).approved).to.equal(true);
    await safe.execute(calls);
    expect([(await run("plan")).pending, rules(await run("review", safeFile))]).to.eql([undefined, ["proposal-stale"]]);
  });

  it("are left by a rollback, which review approves with a warning", async () => {
    const { app, next } = await live({ settings: [FEE] });
    await next({ settings: [{ ...FEE, value: 40 }] }).cut();
    const { json } = await app.json("rollback", "--prepare", "--yes");
    expect([json.calls.length, json.notes.join().includes("Settings are not rolled back")]).to.eql([1, true]);
    const review = await next({ settings: [FEE] }, 1).json("review", json.safeFile);
    expect([review.code, review.json.findings.some(({ message }) => message.includes("`fee()`"))]).to.eql([0, true]);
  });

  it("are made while the diamond is paused, if it lets them", async () => {
    for (const [kind, order, isUnset] of [
      ["lenient", ["cut", "set fee()", "call unpause"], false],
      ["pausing", ["cut", "call unpause", "set fee()"], true],
    ] as const) {
      const app = await Gem.deployed(chain, kind, { guardian: chain.accounts[0] });
      const result = await app.checkOut(2, FEE_SETTING(5)).cut();
      expect([labels(result).slice(-3), result.notes !== undefined]).to.eql([order, isUnset]);
    }
  });

  it("work in the library, and in a fleet after the creation that leaves them", async () => {
    const app = new ChainProject(chain).build(market(2), { settings: SETTINGS });
    const at = { root: app.dir, rpcUrl: chain.url, onWarning: () => undefined };
    expect(await valuesOf(await deployDiamond(at))).to.eql(ALL_SET);
    app.build(market(3), { settings: [...SETTINGS, FEE] });
    expect(await (await upgradeDiamond(at)).fee()).to.equal(30n);

    const created = (await app.json("create", "a,b", "--yes")).json;
    expect(rules(created)).to.eql(["setting-unsent", "setting-unsent"]);
    await app.cut();
    for (const { address } of created.diamonds)
      expect(await valuesOf(await app.at(address, MARKET_ABI))).to.eql(ALL_SET);
  });
});
