import { expect } from "chai";
import { Contract, encryptKeystoreJsonSync, id, Wallet } from "ethers";
import fs from "node:fs";
import { cutAllNetworks } from "../../src/actions/networks/rollout";
import { FACETS, V1 as OWN_CORES } from "../cores/sources";
import { Adopted, WEEK } from "../dialects/support";
import { passTime, startAnvil, type Anvil } from "../support/anvil";
import { CORE_ABI, mined, vault } from "../support/diamond";
import { TestProject } from "../support/project";
import { isSend, refusal, startProxy, type Proxy } from "../support/proxy";
import { MockExplorer } from "../verify/explorer";

const SOURCE = `${vault()}
contract LinkFacet {
    address public immutable market;
    constructor(address other) { market = other; }
    function isMarket(address one) external view returns (bool) { return one == market; }
}
contract NoteFacet { function note() external {} }
contract Setup { function open(address market) external { Store.get().cap = uint160(market); } }`;
const NAMES = ["one", "two", "three"];
const MARKET = "${diamond:Market}";

describe("many chains", () => {
  let chains: Anvil[], nodes: Proxy[], start: string[], app: TestProject;
  before(async () => {
    chains = await Promise.all(NAMES.map((_, index) => startAnvil("--chain-id", String(9001 + index))));
    nodes = await Promise.all(chains.map(({ url }) => startProxy(url)));
  });
  after(() => [...nodes, ...chains].forEach((one) => one.stop()));
  beforeEach(async () => {
    start = await Promise.all(chains.map(({ provider }) => provider.send("evm_snapshot", [])));
    app = new TestProject().build(SOURCE);
    declare("diamond.json", "Market", { VaultFacet: {} });
  });
  afterEach(async () => {
    nodes.forEach((node) => (node.fault = {}));
    await Promise.all(chains.map(({ provider }, index) => provider.send("evm_revert", [start[index]])));
  });

  function declare(file: string, name: string, facets: object, more: object = {}, overrides: object[] = [{}, {}, {}]) {
    const networks = overrides.map((own, at) => [NAMES[at], { url: nodes[at].url, chainId: 9001 + at, ...own }]);
    app.write(file, JSON.stringify({ name, facets, ...more, networks: Object.fromEntries(networks) }));
  }
  const declareRouter = (overrides?: object[]) => {
    const init = [{ id: "open", contract: "Setup", function: "open", args: [MARKET] }];
    const more = { init, probes: [{ function: "isMarket", args: [MARKET] }] };
    declare("diamonds/router.json", "Router", { VaultFacet: {}, LinkFacet: { args: [MARKET] } }, more, overrides);
  };
  const ROUTER = ["--manifest", "diamonds/router.json"];
  const cutAll = (...args: string[]) => app.run("cut", "--all-networks", "--yes", "--json", ...args);
  const onOne = (...args: string[]) => app.run(...args, "--network", "one", "--json");
  const sent = () => Promise.all(chains.map((chain) => chain.sent()));
  const states = ({ json }) => json.networks.map(({ state }) => state);
  const at = async (index: number, address: string) =>
    new Contract(
      address,
      [...CORE_ABI, "function market() view returns (address)", "function cap() view returns (uint256)"],
      await chains[index].provider.getSigner(0),
    );

  it("takes two diamonds to three chains, and finishes after a failure with no extra transaction", async () => {
    // So that the other diamond has another address on each chain.
    for (const [index, { provider, accounts }] of chains.entries())
      await provider.send("anvil_setNonce", [accounts[0], `0x${index}`]);
    declareRouter();
    const early = await cutAll(...ROUTER);
    expect([early.code, await sent()]).to.eql([2, [0, 1, 2]]);
    expect(early.json.networks[1].error.hint).to.include("diamond cut --manifest diamond.json --network two");

    const markets = await cutAll();
    expect([markets.code, states(markets)], markets.stderr).to.eql([0, ["cut", "cut", "cut"]]);
    const before = await sent();
    let sends = 0;
    nodes[1].fault = { call: (call, forward) => (isSend(call) && ++sends > 2 ? refusal("out of order") : forward()) };
    const broken = await cutAll(...ROUTER);
    expect([broken.code, states(broken)], broken.stderr).to.eql([3, ["cut", "failed", "planned"]]);
    const whole = broken.json.networks[0].transactions;
    expect(whole.map(({ label }) => label)).not.to.include("deploy VaultFacet");
    expect(await sent()).to.eql([before[0] + whole.length, before[1] + 2, before[2]]);

    nodes[1].fault = {};
    const resumed = await cutAll(...ROUTER);
    expect([resumed.code, states(resumed)], resumed.stderr).to.eql([0, ["current", "cut", "cut"]]);
    expect(await sent()).to.eql(before.map((count) => count + whole.length));
    for (const [index, { address }] of resumed.json.networks.entries()) {
      const [router, market] = [await at(index, address), markets.json.networks[index].address];
      expect([await router.market(), await router.cap()]).to.eql([market, BigInt(market)]);
    }
    const again = await app.run("cut", "--all-networks", ...ROUTER);
    expect(again.code, again.output).to.equal(0);
    expect(again.stdout).to.match(/three +9003 +up to date +0x\w+ +0\n\n3 up to date\.\n$/);
  });

  it("sends nothing anywhere if the last network is refused, has no funds or cannot prepare", async () => {
    declare("diamond.json", "Market", { VaultFacet: {} }, {}, [{}, {}, { maxCodeSize: 100 }]);
    const refused = await cutAll();
    expect([refused.code, states(refused)], refused.stderr).to.eql([1, ["planned", "planned", "refused"]]);
    declare("diamond.json", "Market", { VaultFacet: {} });
    expect((await cutAll("--prepare")).json.networks[0].error.message).to.include("no owner to prepare a cut for");
    await chains[2].provider.send("anvil_setBalance", [chains[2].accounts[0], "0x1"]);
    expect((await cutAll()).json.networks[2].error.message).to.include("is too low");
    expect(await sent()).to.eql([0, 0, 0]);
  });

  it("asks once for a password and for consent, and stops where the plan has changed since", async () => {
    const wallet = new Wallet(id("rollout"));
    app.write("key.json", encryptKeystoreJsonSync(wallet, "sesame", { scrypt: { N: 2 } }));
    for (const { provider } of chains) await provider.send("anvil_setBalance", [wallet.address, "0xde0b6b3a7640000"]);
    const asked: string[] = [];
    const { networks } = await cutAllNetworks({
      root: app.dir,
      keystore: { file: app.path("key.json"), password: async () => (asked.push("password"), "sesame") },
      async confirm() {
        // The diamond would now get another address than the one that was shown.
        await chains[2].provider.send("anvil_setNonce", [wallet.address, "0x7"]);
        return asked.push("consent") > 0;
      },
    });
    expect(asked).to.eql(["consent", "password"]);
    expect(networks.map(({ state }) => state)).to.eql(["cut", "cut", "failed"]);
    expect(networks[2].error.message).to.include("The plan has changed since it was shown");
    expect(await chains[2].sent(wallet.address)).to.equal(7);
  });

  it("gives another owner a proposal, in a fleet too, and exits 4 until it is executed", async () => {
    const owner = chains[0].accounts[1];
    declare("diamond.json", "Market", { VaultFacet: {} }, {}, [{ owner }]);
    await cutAll();
    declare("diamond.json", "Market", { VaultFacet: {} }, {}, [{ owner }, {}]);
    const made = await app.run("create", "a,b", "--network", "two", "--yes", "--json");
    await app.run("create", "c", "--network", "two", "--yes", "--owner", owner);
    expect(made.code, made.output).to.equal(0);
    declare("diamond.json", "Market", { VaultFacet: {}, NoteFacet: {} }, {}, [{ owner }, {}]);

    const first = await cutAll("--title", "Spring");
    expect([first.code, states(first)], first.stderr).to.eql([4, ["proposed", "proposed"]]);
    const [single, fleet] = first.json.networks;
    const proposals = fleet.diamonds.flatMap(({ proposal }) => proposal ?? []);
    expect([proposals.length, fleet.transactions.length]).to.eql([1, fleet.diamonds.length]);
    const before = await sent();
    const second = await app.run("cut", "--all-networks");
    expect([second.code, await sent()], second.stderr).to.eql([4, before]);
    expect(second.stdout).to.match(/one +9001 +pending as a proposal/);

    for (const [index, call] of [single.proposal, proposals[0]].entries())
      await mined((await chains[index].provider.getSigner(owner)).sendTransaction(call));
    const last = await cutAll("--verify");
    expect(last.json.networks[1].error.message).to.include("--verify works on only one diamond");
    expect(states(await cutAll())).to.eql(["current", "current"]);
  });

  it("goes on past a diamond that has to wait, and finishes it when the time has come", async () => {
    const adopted = (await Adopted.of(chains[0], "connext")).next();
    const networks = { one: { url: nodes[0].url, address: adopted.address }, two: { url: nodes[1].url } };
    adopted.edit((manifest) => {
      const own = Object.keys(manifest.facets).filter((name) => name !== "VaultFacet");
      const { core, upgrade } = manifest;
      const facets = Object.fromEntries(own.map((name) => [name, null]));
      Object.assign(manifest, { core: undefined, upgrade: undefined });
      manifest.networks = { one: { ...networks.one, core, upgrade }, two: { ...networks.two, facets } };
    });
    app = adopted;
    fs.renameSync(app.path(".diamond/9001"), app.path(".diamond/one"));
    const first = await cutAll();
    expect([first.code, states(first)], first.stderr).to.eql([4, ["waiting", "cut"]]);
    expect(first.json.networks[0].waiting.calls).to.eql(["cut"]);
    // A call that was shown as waiting has no consent, even if it falls due during the run.
    const ripen = () => passTime(chains[0], WEEK);
    let ripened: Promise<void> | undefined;
    const onPlan = () => (nodes[0].fault = { trip: async (_, forward) => (await (ripened ??= ripen()), forward()) });
    const overtaken = await cutAllNetworks({ root: app.dir, onPlan });
    expect(overtaken.networks[0].error.message).to.include("which was shown as waiting");
    const second = await cutAll();
    expect([second.code, states(second), await adopted.isUpgraded()]).to.eql([0, ["cut", "current"], true]);
  });

  it("upgrades a beacon's instances, whose init steps take another diamond", async () => {
    declare("diamond.json", "Market", { VaultFacet: {} }, {}, [{}]);
    const { address: market } = (await onOne("cut", "--yes")).json;
    const init = [{ id: "open", contract: "Setup", function: "open", args: [MARKET] }];
    declare("diamonds/router.json", "Router", { VaultFacet: {} }, { beacon: true, init }, [{}]);
    await cutAll(...ROUTER);
    const { json, stderr } = await onOne("create", "a", "--yes", ...ROUTER);
    expect(json.diamonds, stderr).to.have.length(1);
    const instance = await at(0, json.diamonds[0].address);
    declare(
      "diamonds/router.json",
      "Router",
      { VaultFacet: {}, LinkFacet: { args: [MARKET] } },
      { beacon: true, init },
      [{}],
    );
    expect(states(await cutAll(...ROUTER))).to.eql(["cut"]);
    expect([await instance.cap(), await instance.market()]).to.eql([BigInt(market), market]);
  });

  it("verifies each network once all are cut, and exits 5 if only that fails", async () => {
    declare("diamond.json", "Market", { VaultFacet: {} }, {}, [{}, {}]);
    const explorer = await new MockExplorer(chains[0]).start();
    const sentByThen = new Set<number>();
    explorer.intercept = () => (
      sentByThen.add(nodes[1].log.flat().filter((method) => isSend({ method })).length),
      { status: 400, body: {} }
    );
    nodes[1].reset();
    const flags = ["--verify", "--sourcify-url", explorer.urls.sourcify, "--rate-limit", "1000"];
    const run = await cutAll(...flags).finally(() => explorer.stop());
    expect([run.code, states(run)], run.stderr).to.eql([5, ["cut", "cut"]]);
    expect(run.json.networks.map(({ verification }) => verification.failed > 0)).to.eql([true, true]);
    expect([...sentByThen]).to.eql([run.json.networks[1].transactions.length]);
  });

  describe("${diamond:Name}", () => {
    it("serves a core's arguments", async () => {
      const { address: market } = (await onOne("cut", "--yes")).json;
      const core = { contract: "Holder", args: ["${owner}", "${facet:CutFacet}", MARKET] };
      app.build(`${OWN_CORES} contract Holder is TeamDiamond {
        address public immutable market;
        constructor(address owner, address cutFacet, address other) TeamDiamond(owner, cutFacet) { market = other; }
      }`);
      declare("diamond.json", "Market", { VaultFacet: {} });
      declare("diamonds/router.json", "Router", FACETS, { core });
      const { code, json, stderr } = await onOne("cut", "--yes", ...ROUTER);
      expect(code, stderr).to.equal(0);
      expect(await (await at(0, json.address)).market()).to.equal(market);
    });

    it("is not needed offline, and is believed only where the chain has a diamond", async () => {
      declareRouter();
      expect((await app.run("check", ...ROUTER)).code).to.equal(0);
      declare("diamond.json", "Market", { VaultFacet: {} }, {}, [{ address: chains[0].accounts[2] }]);
      expect((await onOne("plan", ...ROUTER)).stderr).to.include("chain 9001 has no diamond there");
      declare("copy.json", "Market", { VaultFacet: {} });
      expect((await onOne("plan", ...ROUTER)).stderr).to.include("have the same name");
      app.remove("copy.json").remove("diamond.json");
      for (const { code, stderr } of [await onOne("plan", ...ROUTER), await app.run("check", ...ROUTER)])
        expect([code, stderr.includes("No manifest in this project has the name")], stderr).to.eql([2, true]);
    });

    it("follows from a salt, and is remarked on by a review unless a manifest gives it", async () => {
      declare("diamond.json", "Market", { VaultFacet: {} }, {}, [{ salt: "v1" }]);
      const { address } = (await onOne("cut", "--yes")).json;
      declare("diamonds/router.json", "Router", { NoteFacet: {} });
      await onOne("cut", "--yes", ...ROUTER);
      declareRouter();
      const { safeFile } = (await onOne("cut", "--yes", "--prepare", ...ROUTER)).json;
      const remarks = async () => {
        const { code, json, output } = await onOne("review", safeFile, ...ROUTER);
        expect(code, output).to.equal(0);
        return json.findings.flatMap(({ message }) => (message.includes(MARKET) ? message : []));
      };
      expect((await remarks()).join()).to.include(`${address}, which only the record says`);
      app.remove(".diamond/one/Market.json");
      expect((await remarks()).join()).to.include(`${address}, which follows from its salt`);
      declare("diamond.json", "Market", { VaultFacet: {} }, {}, [{ address }]);
      expect(await remarks()).to.eql([]);

      await onOne("cut", "--yes", ...ROUTER);
      expect((await app.run("check", "--network", "one", "--json", ...ROUTER)).json.changes).to.eql([]);
    });
  });
});
