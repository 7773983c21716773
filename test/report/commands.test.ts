import { expect } from "chai";
import fs from "node:fs";
import path from "node:path";
import { check } from "../../src/actions/check/check";
import { cut } from "../../src/actions/cut/cut";
import { plan } from "../../src/actions/cut/plan";
import { readDiamondDetails } from "../../src/actions/inspect/details";
import { lookUp } from "../../src/actions/inspect/lookup";
import { planAllNetworks } from "../../src/actions/networks/plans";
import { networksMarkdown } from "../../src/report/markdown/networks";
import { planMarkdown } from "../../src/report/markdown/plan";
import { startAnvil, type Anvil } from "../support/anvil";
import { ChainProject, changeList, mined, vault } from "../support/diamond";
import { runDiamond, scratch, TestProject } from "../support/project";
import { startProxy } from "../support/proxy";
import { REPOSITORY } from "../support/solc";
import { market, marketManifest } from "./diamonds";
import { HOSTILE, runnerCommands } from "./support";

const UNSAFE = market(1).replace("uint256 totalAssets;", "uint256 fee; uint256 totalAssets;");
const DONATE = "0xed88c68e";

describe("reports of a live diamond", () => {
  let chain: Anvil;
  let deployed: ChainProject;
  let address: string;
  let start: string;

  /** A checkout with the diamond's record, built from other sources. */
  function checkout(source: string, manifest: object = {}, project = new TestProject()) {
    fs.cpSync(deployed.path(".diamond"), project.path(".diamond"), { recursive: true });
    return project.build(source, { ...marketManifest(1), networks: { staging: { url: chain.url } }, ...manifest });
  }
  const on = ({ dir }: TestProject) => ({ root: dir, network: "staging" });
  const removeByHand = async () =>
    mined((await deployed.at(address)).diamondCut([[`0x${"0".repeat(40)}`, 2, [DONATE]]], `0x${"0".repeat(40)}`, "0x"));

  before(async () => {
    chain = await startAnvil();
    deployed = new ChainProject(chain).build(market(1), {
      ...marketManifest(1),
      networks: { staging: { url: chain.url } },
    });
    ({ address } = await cut(on(deployed)));
  });
  beforeEach(async () => (start = await chain.provider.send("evm_snapshot", [])));
  afterEach(() => chain.provider.send("evm_revert", [start]));
  after(() => chain.stop());

  describe("--format markdown", () => {
    it("gives the verdict, then functions, storage, init steps, answers, gas and a picture", async () => {
      const run = await checkout(market(2), marketManifest(2)).run(
        "plan",
        "--network",
        "staging",
        "--format",
        "markdown",
      );
      expect(run.code).to.equal(0);
      const parts = [
        "## ✅ Ready to cut: `Market` on `staging`",
        "-   donate()\n+   depositCap()\n!   deposit(uint256)",
        "| `loans[…]` +1 |  | `uint64 dueAt` | 🟢 new |",
        "| +2 |  | `uint256 depositCap` | 🟢 new |",
        "`MarketInit.limit(1000000, 7500)`",
        "| `maxLtv()` | `8000` | `7500` |",
        "3 transactions, about",
        "```mermaid",
      ];
      expect(run.stdout.indexOf(parts[0])).to.equal(0);
      parts.reduce((rest, part) => (expect(rest).to.include(part), rest.slice(rest.indexOf(part))), run.stdout);
    });

    it("is the sample of the manual", async () => {
      const comment = planMarkdown(await plan(on(checkout(market(2), marketManifest(2)))));
      const page = fs.readFileSync(path.join(REPOSITORY, "docs/pull-requests.md"), "utf8");
      const sample = /^#### [^]*?<\/sub>/m.exec(page)![0];
      // The page has deeper headings and padded tables. The block and the price depend on how the node batches.
      const plain = (text: string) =>
        text
          .replace(/block \d+|\d+ blocks|gas: .* gwei/g, "")
          .replace(/^#+/gm, "#")
          .replace(/-{3,}/g, "---")
          .replace(/ +/g, " ");
      expect(plain(sample)).to.equal(plain(comment));
    });

    it("maps no storage for a plan with nothing to do", async () => {
      const planned = await plan(on(deployed));
      expect(planned.storage).to.equal(undefined);
      expect(planMarkdown(planned))
        .to.match(/^## ✅ Nothing to do/)
        .and.not.include("###");
    });

    it("checks against the record without a URL, and annotates the file by its path in the repository", async () => {
      const repository = new TestProject().write(".git/HEAD", "");
      const networks = { staging: { url: "${RPC_URL}" } };
      checkout(UNSAFE, { networks }, new TestProject(repository.path("packages/market")));
      const args = [
        "check",
        "--manifest",
        "packages/market/diamond.json",
        "--network",
        "staging",
        "--format",
        "markdown",
      ];
      const run = await runDiamond(repository.dir, args, { GITHUB_ACTIONS: "true" });
      expect(run.code).to.equal(1);
      expect(run.stdout)
        .to.match(/^## ❌ Refused/)
        .and.include("| +0 | `uint256 totalAssets` | `uint256 fee` |");
      expect(runnerCommands(run.stdout)).to.eql([]);
      expect(run.stderr).to.match(/^::error file=packages\/market\/contracts\/Case.sol,line=\d+,title=storage-moved /);
    });

    it("gives a comment for a bad manifest and for a bad flag", async () => {
      const app = new TestProject().write("diamond.json", '{\n"name": }');
      const [manifest, flag] = await Promise.all([
        runDiamond(app.dir, ["plan", "--format", "markdown"], { GITHUB_ACTIONS: "true" }),
        app.run("check", "--format=markdown", "--netwrok"),
      ]);
      expect([manifest.code, flag.code]).to.eql([2, 2]);
      expect(manifest.stdout)
        .to.match(/^## ❌ Not checked/)
        .and.include("diamond.json:2");
      expect(manifest.stderr).to.match(/^::error file=diamond.json,line=2,/);
      expect(flag.stdout)
        .to.match(/^## ❌ Not checked/)
        .and.include("--netwrok");
    });

    it("keeps the text of a revert as text, and JSON whole, under GitHub Actions", async () => {
      const source = `${market(1)} contract Bad { function init(string calldata why) external pure { revert(why); } }`;
      const init = [{ id: "bad", contract: "Bad", function: "init", args: [HOSTILE] }];
      const { dir } = checkout(source, { init });
      const runs = await Promise.all(
        ["--json", "--format=markdown", "--format=github"].map((flag) =>
          runDiamond(dir, ["plan", "--network", "staging", flag], { GITHUB_ACTIONS: "true" }),
        ),
      );
      expect(runs[0].json.rehearsal.reason).to.include("<img");
      expect(runs.map(({ stdout }) => runnerCommands(stdout).length)).to.eql([0, 0, 1]);
      for (const { code, output } of runs) {
        expect([code, runnerCommands(output).length]).to.eql([1, 1]);
        expect(output).to.include("::error title=rehearsal-reverted").and.not.include("\u001b");
      }
    });
  });

  describe("plan --all-networks", () => {
    it("shows every network although one is down, and exits with the worst code", async () => {
      const down = await startProxy(chain.url, { fault: { trip: () => ({ status: 401, body: "no" }) } });
      const networks = {
        down: { url: `${down.url}/secret-key` },
        staging: { url: chain.url },
        unset: { url: "${UNSET}" },
      };
      const app = checkout(market(2), { ...marketManifest(2), networks });
      const [text, json, markdown] = await Promise.all([
        app.run("plan", "--all-networks", "--exit-code"),
        app.run("plan", "--all-networks", "--json"),
        app.run("plan", "--network", "down", "--format", "markdown"),
      ]).finally(() => down.stop());
      expect([text.code, json.code, markdown.code]).to.eql([3, 3, 3]);
      expect(text.stdout)
        .to.match(new RegExp(`staging +31337 +behind +${address} +1 to add`))
        .and.include("UNSET");
      expect(json.json.networks.map(({ state, error }) => [state, error?.kind])).to.eql([
        ["failed", "environment"],
        ["pending", undefined],
        ["failed", "input"],
      ]);
      expect(json.json.networks[1].changes).to.have.length(4);
      expect(markdown.stdout).to.match(/^## ❌ Not checked on `down`/);
      expect(text.output + json.output + markdown.output).not.to.include("secret-key");
    });

    it("tells up to date from drifted, and names a record that no network leads to", async () => {
      const app = checkout(market(1)).write(".diamond/5/Market.json", "{}");
      const current = await planAllNetworks({ root: app.dir });
      expect([current.networks[0].state, current.skipped]).to.eql(["current", ["5"]]);
      await removeByHand();
      const facets = {
        ...JSON.parse(app.read("diamond.json")).facets,
        DepositFacet: { selectors: "*", exclude: ["donate"] },
      };
      const drifted = await planAllNetworks({ root: checkout(market(1), { facets }).dir });
      expect(networksMarkdown(drifted))
        .to.match(/^## ⚠️ 1 drifted/)
        .and.include("| `staging` | 31337 | ⚠️ drifted |");
    });
  });

  describe("loupe FUNCTION", () => {
    it("finds the facet by name, by selector and by a signature as Solidity writes it", async () => {
      for (const query of ["deposit", "0xB6B55F25", "b6b55f25", "deposit(uint amount)"]) {
        const [facet, ...others] = (await lookUp(query, on(deployed))).facets;
        expect([facet.name, facet.selectors, others]).to.eql([
          "DepositFacet",
          [{ selector: "0xb6b55f25", signature: "deposit(uint256)" }],
          [],
        ]);
      }
    });

    it("exits with 1 when no facet serves it, and with 2 when it is no function", async () => {
      const queries = ["repay", "deposit(uint128)", "0x12"];
      const [served, missing, bad] = await Promise.all(
        queries.map((query) => deployed.run("loupe", query, "--network", "staging")),
      );
      expect([served.code, missing.code, bad.code]).to.eql([0, 1, 2]);
      expect(served.stdout).to.match(/repay\(\) +is served by BorrowFacet at 0x/);
      expect(missing.stdout).to.include("No facet serves").and.include("`deposit(uint256)`");
    });

    it("needs a signature where nothing names the selectors, and says so", async () => {
      const bare = { root: scratch(), rpcUrl: chain.url, address };
      expect((await lookUp("repay", bare)).notes.join()).to.include("Give the whole signature");
      expect((await lookUp("repay()", bare)).facets[0].selectors[0].signature).to.equal("repay()");
    });
  });

  describe("loupe --html", () => {
    it("tells drift from the record apart from what the manifest asks", async () => {
      await removeByHand();
      const { manifest, drift, history }: any = await readDiamondDetails(on(checkout(market(2), marketManifest(2))));
      expect(changeList({ changes: drift })).to.eql(["- donate()"]);
      expect([changeList(manifest), manifest.init]).to.eql([
        ["+ depositCap()", "~ deposit(uint256)", "~ withdraw(uint256)"],
        ["limits"],
      ]);
      expect(history.cuts.at(-1).outside).to.equal(true);
    });

    it("does not compare a stranger's diamond with the manifest", async () => {
      const { manifest }: any = await readDiamondDetails({
        root: new TestProject().build(vault()).dir,
        rpcUrl: chain.url,
        address,
      });
      expect(manifest.unknown).to.include("could not be identified as the manifest's Example");
    });

    it("works without a project, says what it cannot know, and overwrites nothing but a page", async () => {
      const bare = new ChainProject(chain).write("notes.txt", "mine");
      const [written, refused] = await Promise.all(
        ["out/page.html", "notes.txt"].map((file) => bare.text("loupe", "--address", address, "--html", file)),
      );
      expect([written.code, refused.code, bare.read("notes.txt")]).to.eql([0, 2, "mine"]);
      for (const text of [written.stdout, bare.read("out/page.html")])
        expect(text).to.include("5 of 8 facets").and.include("There is no manifest here.");
      expect(bare.read("out/page.html")).to.not.include(chain.url);
    });
  });
});

describe("storage in a plan", () => {
  /** The changed rows from one version of a facet to the next. */
  async function changed(before: string, after: string) {
    const against = new TestProject().build(before).dir;
    const { storage } = await check({ root: new TestProject().build(after).dir, against });
    return storage
      .filter((root) => root.change)
      .map(({ name, change, rows }) => [
        `${name} ${change}`,
        ...rows.filter((row) => row.change).map((row) => [row.within?.join("."), row.before, row.after]),
      ]);
  }
  const tree = (fields: string, members: string) =>
    `enum Kind { ${members} } struct Node { mapping(uint256 => Node[]) children; Kind kind; ${fields} }` +
    vault(
      "uint256 total; uint256 cap; mapping(address => mapping(uint256 => Node)) nodes;",
      `function kind() external view returns (Kind) { return Store.get().nodes[msg.sender][0].kind; }`,
    );

  it("shows what is appended to an enum and to a struct within mappings, even one that holds itself", async () => {
    expect(await changed(tree("", "A"), tree("bool open;", "A, B"))).to.eql([
      ["Vault changed", ["nodes", "Kind kind {A}", "Kind kind {A, B}"], ["nodes", undefined, "bool open"]],
    ]);
  });

  it("shows a root that comes, and one that goes, but none that stays", async () => {
    const counter = `${vault()} contract CounterFacet { uint256 n; function next() external { n++; } }`;
    expect(await changed(vault(), counter)).to.eql([["CounterFacet added", [undefined, undefined, "uint256 n"]]]);
    expect(await changed(counter, vault())).to.eql([["CounterFacet removed", [undefined, "uint256 n", undefined]]]);
  });
});
