import { expect } from "chai";
import { id, ZeroAddress } from "ethers";
import fs from "node:fs";
import { forceImport, loupe } from "../../src";
import { changeList, mined, rules, useChain, vault, VAULT_ABI } from "../support/diamond";
import { startProxy } from "../support/proxy";
import { PREAMBLE, REPOSITORY } from "../support/solc";
import { ETHERSCAN_FORMATS, startExplorers, startRegistry } from "./mocks";
import { build, Newcomer, quickSolc, Stranger } from "./support";

const KEY = "SECRETKEY0123456789ABCDEF";
const INSERTED = vault("uint256 total; uint256 fee; uint256 cap;");
const optimizer = (runs: number, enabled = true) => ({ optimizer: { enabled, runs } });
const vaultOf = (source = vault()) => build("VaultFacet", { "src/Vault.sol": PREAMBLE + source });

/** A library with a counter at a slot of its own, in the assembly of solc before 0.7. */
const oldStore = (name: string) => `
library ${name}Store {
    struct Data { uint256 count; }
    function data() internal pure returns (Data storage d) { bytes32 p = keccak256("${name}"); assembly { d_slot := p } }
    function bump() internal { data().count += 1; }
}`;
const oldFacet = (name: string) => `contract ${name}Facet { function bump${name}() external { ${name}Store.bump(); } }`;
const twoFiles = (name: string) => ({
  "Store.sol": `pragma solidity ^0.6.0;${oldStore(name)}`,
  "Facet.sol": `pragma solidity ^0.6.0;\nimport "./Store.sol";\n${oldFacet(name)}`,
});
const tally = (fields = "uint256 count;") => `${PREAMBLE}
struct Tallied { ${fields} }
library Tally {
    function bump() external { Tallied storage d; bytes32 p = keccak256("tally"); assembly { d.slot := p } d.count++; }
}`;
const tallyFacet = (fields?: string) =>
  build("TallyFacet", {
    "Flat.sol": `${tally(fields)} contract TallyFacet { function tally() external { Tally.bump(); } }`,
  });

describe("sources from explorers", () => {
  const chain = useChain();
  let stranger: Stranger;
  let explorers: Awaited<ReturnType<typeof startExplorers>>;
  let user: Newcomer;

  before(async () => (stranger = await Stranger.deploy(chain)));
  beforeEach(async () => {
    explorers = await startExplorers();
    user = new Newcomer(chain);
  });

  const ask = (command: string, ...args: string[]) =>
    user.json(command, "--address", stranger.address, ...explorers.flags, ...args);
  const adopt = (...args: string[]) => ask("import", "--solc", quickSolc(), ...args);
  const facetAt = ({ json }, address: string) => json.facets.find((facet) => facet.address === address);
  const said = ({ json }, rule = "import-source") =>
    json.findings.flatMap((finding) => (finding.rule === rule ? finding.message : [])).join("\n");

  it("refuses JSON that nests without end, in a reply or in the source that it holds", async () => {
    const built = vaultOf();
    const facet = await stranger.add(built);
    const deep = "[".repeat(50_000) + "]".repeat(50_000);
    const reply = `{"match":"match","stdJsonInput":{"settings":{"optimizer":${deep}}}}`;
    explorers.faults.push((url) => (url.pathname.includes(facet) ? [200, Buffer.from(reply)] : undefined));
    const SourceCode = `{{"language":"Solidity","sources":${JSON.stringify(built.input.sources)},"settings":{"optimizer":${deep}}}}`;
    explorers.etherscan.set(facet, { ...ETHERSCAN_FORMATS.standardJson(built), SourceCode });
    const text = said(await adopt());
    expect(text).to.include("Sourcify sent a reply that is nested deeper than the limit of 64 levels");
    expect(text).to.include("has compiler settings whose JSON is nested deeper than the limit of 64 levels");
  });

  it("adopts facets of three releases from every format with no project, then refuses an unsafe cut and sends a safe one", async () => {
    const fee = build(
      "FeeFacet",
      {
        "@acme/fees/Fee.sol": `${PREAMBLE}contract FeeFacet { uint256 public immutable rate; constructor(uint256 r) { rate = r; } }`,
        "Unused.sol": `${PREAMBLE}contract Unused {}`,
      },
      { settings: { viaIR: true, evmVersion: "paris" } },
    );
    const map = build("MapFacet", twoFiles("Map"), { compiler: "solc-0.6", settings: optimizer(1, false) });
    const scout = build("ScoutFacet", twoFiles("Scout"), {
      compiler: "solc-0.6",
      settings: { ...optimizer(9), evmVersion: "byzantium" },
    });
    const flatFile = {
      "Flat.sol": `pragma solidity ^0.5.16;
        library FlatStore { struct Data { uint256 count; } function bump(Data storage d) public { d.count += 1; } }
        contract FlatFacet { FlatStore.Data data; function bumpFlat() external { FlatStore.bump(data); } }`,
    };
    const [flat, flatStore] = ["FlatFacet", "FlatStore"].map((name) => build(name, flatFile, { compiler: "solc-0.5" }));
    const library = await stranger.deploy(flatStore);
    const { standardJson, fileMap, blockscout } = ETHERSCAN_FORMATS;
    explorers.sourcify.set(await stranger.add(vaultOf()), vaultOf());
    explorers.etherscan
      .set(await stranger.add(fee, { args: [30] }), standardJson(fee))
      .set(await stranger.add(map), fileMap(map))
      .set(await stranger.add(scout), blockscout(scout))
      .set(await stranger.add(flat, { library }), {
        ...ETHERSCAN_FORMATS.flat(flat),
        Library: `FlatStore:${library.slice(2)}`,
      });
    const diamond = await user.at(stranger.address, VAULT_ABI);
    await mined(diamond.set(1000, 2000));

    const registry = await startRegistry();
    const scripts = Object.fromEntries(
      ["preinstall", "postinstall", "prepack", "prepare"].map((name) => [name, `touch ${user.path("ran")}`]),
    );
    for (const [alias, { version }] of Object.entries({ solc: fee, "solc-0.6": map, "solc-0.5": flat })) {
      const compiler = fs.readFileSync(`${REPOSITORY}/node_modules/${alias}/soljson.js`);
      registry.publish({ name: "solc", version: version.split("+")[0], scripts }, { "soljson.js": compiler });
    }
    user.env = registry.env(user.home);

    const unasked = await ask("import");
    expect(rules(unasked.json).join()).to.match(/^(storage-unknown,){5}(import-compiler,?){3}$/);
    expect([unasked.json.findings.at(-1).hint.includes("--yes"), registry.requests]).to.eql([true, []]);

    explorers.requests.length = 0;
    const { json, stderr } = await user
      .remove("diamond.json")
      .json("import", "--address", stranger.address, ...explorers.flags, "--yes");
    expect(json.findings, stderr).to.eql([]);
    expect(
      json.facets.flatMap(({ name, nameFrom }) => (nameFrom?.confirmed ? `${name} ${nameFrom.explorer}` : [])),
    ).to.eql(["VaultFacet sourcify", ...["Fee", "Map", "Scout", "Flat"].map((name) => `${name}Facet etherscan`)]);
    // Only what had not been found is asked for again.
    expect(explorers.requests.map(({ url }) => url.pathname.split("/")[1])).to.eql(Array(4).fill("server"));
    expect(fs.existsSync(user.path("ran"))).to.equal(false);
    expect(JSON.parse(user.read(`.diamond/31337/contracts/${library}.json`)).name).to.equal("FlatStore");

    const plan = await user.json("plan", "--exit-code", "--strict");
    expect([plan.code, plan.json.findings, plan.json.steps], plan.output).to.eql([0, [], []]);
    expect((await user.run("check", "--network", "31337", "--strict")).code).to.equal(0);

    const manifest = JSON.parse(user.read("diamond.json"));
    manifest.facets.VaultFacet = { selectors: "*" };
    const sent = await chain.sent();
    const unsafe = await user.build(INSERTED, manifest).json("cut", "--yes");
    expect([unsafe.code, rules(unsafe.json, "error"), await chain.sent()]).to.eql([1, ["storage-moved"], sent]);
    const squatter = `contract SquatterFacet { struct D { address who; }
      function who() external view returns (address) { D storage d; bytes32 p = keccak256("Map"); assembly { d.slot := p } return d.who; } }`;
    const squatting = { ...manifest, facets: { ...manifest.facets, SquatterFacet: { selectors: "*" } } };
    expect(rules((await user.build(vault() + squatter, squatting).json("plan")).json, "error")).to.include(
      "storage-collision",
    );

    const appended = vault(
      "uint256 total; uint256 cap; uint256 fee;",
      "function fee() external view returns (uint256) { return Store.get().fee; }",
    );
    const safe = await user.build(appended, manifest).cut();
    expect([changeList(safe)[0], safe.findings]).to.eql(["+ fee()", []]);
    expect([await diamond.total(), await diamond.cap()]).to.eql([1000n, 2000n]);
  });

  it("does not believe a source that differs from the chain's code, and asks again next time", async () => {
    const facet = await stranger.add(vaultOf());
    explorers.sourcify.set(facet, vaultOf(INSERTED));
    const lied = await adopt();
    expect([lied.code, rules(lied.json)]).to.eql([0, ["storage-unknown", "import-source"]]);
    expect(said(lied)).to.include("compiles to other code than the chain's");
    expect(facetAt(lied, facet)).to.include({ name: null, identified: false });
    expect(facetAt(await ask("loupe", "--solc", quickSolc()), facet).name).to.equal(null);
    const manifest = user.read("diamond.json");
    expect(rules((await user.build(INSERTED, { name: JSON.parse(manifest).name }).json("plan")).json, "error")).to.eql([
      "storage-unknown",
    ]);

    explorers.etherscan.set(facet, ETHERSCAN_FORMATS.flat(vaultOf()));
    user.write("diamond.json", manifest);
    const second = await adopt();
    expect([second.json.findings, facetAt(second, facet).nameFrom.explorer]).to.eql([[], "etherscan"]);
    expect(second.json.notes.join()).to.include(`Facet_${facet.slice(2, 10)} is VaultFacet`);
  });

  it("finds former facets and init contracts too, and asks about nothing that it knows", async () => {
    const init = build("Init", {
      "Init.sol": `${PREAMBLE}contract Init { uint256 x; function init() external { x = 1; } }`,
    });
    const [former, initAddress] = [await stranger.add(vaultOf()), await stranger.deploy(init)];
    const selectors = Object.values(vaultOf().evm.methodIdentifiers).map((digits) => `0x${digits}`);
    await stranger.cut([[ZeroAddress, 2, selectors]], initAddress, id("init()").slice(0, 10));
    expect(rules((await user.json("import", "--address", stranger.address)).json)).to.eql([
      "history-unknown",
      "history-unknown",
      "import-init",
    ]);
    explorers.sourcify.set(former, vaultOf()).set(initAddress, init);
    expect((await adopt()).json.findings).to.eql([]);
    await user.remove("cache").json("import", ...explorers.flags);
    expect(explorers.requests).to.have.length(2);
  });

  it("takes a library that another compilation built only if its source is the facet's copy", async () => {
    const older = (fields?: string) =>
      build("Tally", { "Tally.sol": `// older\n${tally(fields)}` }, { settings: optimizer(1, false) });
    const other = older("uint256 first; uint256 count;");
    const wrong = await stranger.deploy(other);
    const facet = await stranger.add(tallyFacet(), { library: wrong });
    const claimed = tallyFacet();
    claimed.input.settings.libraries = { "Flat.sol": { Tally: wrong } };
    explorers.sourcify.set(facet, claimed).set(wrong, other);
    const refused = await adopt();
    expect(facetAt(refused, facet).identified).to.equal(false);
    expect(said(refused)).to.include(`calls ${wrong}, which could not be shown to be the library Tally`);

    const right = await stranger.deploy(older());
    const second = await stranger.deploy(tallyFacet(), { library: right });
    await stranger.cut([[second, 1, [id("tally()").slice(0, 10)]]]);
    explorers.sourcify.set(right, older());
    explorers.etherscan.set(second, ETHERSCAN_FORMATS.flat(tallyFacet()));
    expect(facetAt(await adopt(), second)).to.include({ name: "TallyFacet", identified: true });
    expect(JSON.parse(user.read(`.diamond/31337/contracts/${right}.json`)).name).to.equal("Tally");
  });

  it("leaves a facet unknown, and fetches no compiler, for a source that it cannot use", async () => {
    const facet = await stranger.add(vaultOf());
    const entry = ETHERSCAN_FORMATS.standardJson(vaultOf());
    const withSources = (sources: object) => ({ SourceCode: `{${JSON.stringify({ language: "Solidity", sources })}}` });
    const local = user.write("Local.sol", PREAMBLE + vault()).path("Local.sol");
    const registry = await startRegistry();
    user.env = registry.env(user.home);
    for (const [change, reason] of [
      [{ CompilerVersion: "vyper:0.3.10" }, "is Vyper"],
      [{ CompilerVersion: "v0.8.20-nightly.2023.5.9+commit.0cb27949" }, "needs a nightly"],
      [{ CompilerVersion: "v0.4.24+commit.e67f0147" }, "needs solc 0.4.24"],
      [{ CompilerVersion: "0.8.20 || file:../solc" }, "not a release of solc"],
      [withSources({ "src/Vault.sol": { urls: [local] } }), "does not hold the text"],
      [withSources({ "src/Vault.sol": { content: `import "${local}";` } }), "not among its files"],
      [withSources({ "src/Vault.sol": { content: "contract {" } }), "does not compile"],
    ] as const) {
      explorers.etherscan.set(facet, { ...entry, ...change });
      const run = await adopt("--yes");
      expect([run.code, rules(run.json)]).to.eql([0, ["storage-unknown", "import-source"]]);
      expect(said(run)).to.include(reason);
    }
    expect(registry.requests).to.eql([]);
  });

  it("keeps an explorer's paths, settings and names as text, and the key out of everything", async () => {
    const facet = await stranger.add(vaultOf());
    const outside = `${user.home}/outside.sol`;
    const unit = `../../../../../../../../..${outside}`;
    const { settings } = vaultOf().input;
    const sources = { [unit]: { content: `${PREAMBLE}// for ${KEY}\n${vault()}` } };
    const input = {
      language: "Solidity",
      sources,
      settings: { ...settings, modelChecker: { engine: "all" }, stopAfter: "parsing" },
    };
    const entry = ETHERSCAN_FORMATS.standardJson({ ...vaultOf(), unit, input, name: "\u001b[2JVault\nFacet" });
    explorers.etherscan.set(facet, entry);
    user.env.ETHERSCAN_API_KEY = KEY;

    explorers.faults.push((url) =>
      url.pathname === "/v2/api"
        ? [200, { status: "0", message: "NOTOK", result: `Invalid API Key ${KEY} \u001b[2J` }]
        : undefined,
    );
    const refused = await adopt();
    expect(said(refused)).to.include("Etherscan rejected the request: Invalid API Key ***");
    const looked = await user.text("loupe", "--address", stranger.address, ...explorers.flags, "--no-compile");
    expect(looked.stdout).to.include(`Unknown facet  ${facet}`);
    const run = await adopt();
    expect(facetAt(run, facet)).to.include({ name: "VaultFacet", identified: true });
    expect(explorers.requests[1].url.searchParams.get("apikey")).to.equal(KEY);
    const all = refused.output + looked.output + run.output + user.everything();
    for (const text of [KEY, "\u001b", "modelChecker"]) expect(all.includes(text), text).to.equal(false);
    expect(fs.existsSync(outside)).to.equal(false);
  });

  it("keeps to the rate limit, waits when it is throttled, and goes on to Etherscan when Sourcify is not there", async () => {
    const facet = await stranger.add(vaultOf());
    explorers.etherscan.set(facet, ETHERSCAN_FORMATS.flat(vaultOf()));
    explorers.faults.push(
      () => [429, { customCode: "too_many_requests" }, { "retry-after": "0" }],
      () => [400, { customCode: "unsupported_chain" }],
      () => [200, { status: "0", message: "NOTOK", result: "Max calls per sec rate limit reached (3/sec)" }],
    );
    const run = await adopt("--rate-limit", "5");
    const [first, second] = explorers.requests;
    expect([run.json.findings, explorers.requests.length]).to.eql([[], 4]);
    expect(second.at - first.at).to.be.at.least(150);
    expect(run.stderr)
      .to.include(`Asking Etherscan for the source of ${facet}`)
      .and.include("Compiling VaultFacet from Etherscan");
  });

  it("continues at a newer block if the node drops the first one's state during the compilation", async () => {
    const facet = await stranger.add(vaultOf());
    explorers.sourcify.set(facet, vaultOf());
    const first = await chain.provider.send("eth_blockNumber", []);
    const node = await startProxy(chain.url);
    node.fault = {
      async call({ params }, forward) {
        if (explorers.requests.length === 0 || !params?.includes(first)) return forward();
        await chain.provider.send("evm_mine", []);
        return { error: { code: -32000, message: "missing trie node" } };
      },
    };
    const run = await adopt("--rpc-url", node.url).finally(() => node.stop());
    expect([facetAt(run, facet).identified, explorers.requests.length]).to.eql([true, 1]);
    expect(run.stderr).to.include("continues at the latest one");
  });

  it("refuses a compiler whose package does not have the registry's hash", async () => {
    explorers.sourcify.set(await stranger.add(vaultOf()), vaultOf());
    const registry = await startRegistry();
    const manifest = { name: "solc", version: vaultOf().version.split("+")[0] };
    const code = `require("fs").writeFileSync(${JSON.stringify(user.path("ran"))}, "")`;
    registry.publish(manifest, { "soljson.js": code }).integrity = `sha512-${"A".repeat(86)}==`;
    user.env = registry.env(user.home);
    const run = await ask("import", "--yes");
    expect(said(run, "import-compiler")).to.include("does not have the hash that the registry gives");
    expect([rules(run.json)[0], fs.existsSync(user.path("ran"))]).to.eql(["storage-unknown", false]);
  });

  it("names facets in `loupe` with no project, and says whether compiling confirmed the name", async () => {
    const facet = await stranger.add(vaultOf());
    explorers.sourcify.set(facet, vaultOf());
    const text = (...args: string[]) => user.text("loupe", ...args, "--address", stranger.address, ...explorers.flags);
    const claimed = await ask("loupe");
    expect(facetAt(claimed, facet)).to.deep.include({
      name: "VaultFacet",
      nameFrom: { explorer: "sourcify", confirmed: false },
    });
    expect(rules(claimed.json)).to.eql(["import-compiler"]);
    expect((await text("--no-compile")).stdout).to.include(`VaultFacet  ${facet}  claimed by Sourcify, not confirmed`);
    expect((await text("total", "--no-compile")).stdout).to.include(`VaultFacet at ${facet} (claimed by Sourcify`);

    expect((await text("--solc", quickSolc())).stdout).to.include(
      `VaultFacet  ${facet}  from Sourcify, confirmed by compiling`,
    );
    expect([fs.readdirSync(user.dir), explorers.requests.length]).to.eql([[], 1]);
  });

  it("has the same options in the library", async () => {
    const facet = await stranger.add(vaultOf());
    explorers.sourcify.set(facet, vaultOf());
    const options = {
      root: user.dir,
      rpcUrl: chain.url,
      address: stranger.address,
      sourcifyUrl: explorers.sourcifyUrl,
    };
    user.build("contract Nothing {}").remove("diamond.json");
    const { facets } = await loupe({ ...options, solc: quickSolc() });
    expect(facets.at(-1)!.nameFrom).to.eql({ explorer: "sourcify", confirmed: true });
    const diamond = await forceImport({ ...options, solc: quickSolc(), downloadSolc: false, onWarning() {} });
    expect(await diamond.total()).to.equal(0n);
  });

  it("refuses a URL that is not one without showing it, and flags that contradict each other", async () => {
    const bad = await ask("loupe", "--etherscan-url", `ftp://127.0.0.1/${KEY}`);
    expect([bad.code, bad.output.includes(KEY)]).to.eql([2, false]);
    expect((await ask("import", "--no-explorers")).stderr).to.include("cannot be combined");
  });
});
