import { expect } from "chai";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { exportAbi } from "../../src/actions/abi/export";
import { readAbi } from "../../src/actions/abi/read";
import { cut } from "../../src/actions/cut/cut";
import { prepareCut } from "../../src/actions/governance/prepare";
import { filesBelow } from "../../src/build/disk";
import { functionsOf, signatureOf } from "../../src/common/abi";
import { selectorOf } from "../../src/common/hex";
import { ChainProject, mined, useChain, vault } from "../support/diamond";
import { TestProject } from "../support/project";
import { compile, PREAMBLE, REPOSITORY } from "../support/solc";
import { typeErrors } from "./typecheck";

const signatures = ({ abi }) => functionsOf(abi).map(signatureOf);
const failureOf = (running: Promise<unknown>) =>
  running.then(
    () => expect.fail("it succeeded"),
    (error) => error.message,
  );

/** Facets that were written with no thought of one another. */
const STRANGERS = {
  "contracts/A.sol": `${PREAMBLE}
    struct Order { uint256 amount; }
    type Price is uint128;
    contract AFacet {
      enum Side { Buy, Sell }
      struct Book { Order[] orders; Side side; Price price; }
      event Moved(address indexed by); event Placed(Order order); event Filled(uint256 amount);
      error Denied(address who);
      function place(Order calldata order) external { emit Placed(order); emit Moved(msg.sender); }
      function book(Side, Price class, AFacet function_) external pure returns (Book memory) {}
      function target() external view returns (address) { revert Denied(msg.sender); }
      function getAddress(bytes32 delete_, uint256 void) external pure returns (address) {}
      function hidden() external {}
    }`,
  "contracts/B.sol": `${PREAMBLE}
    struct Order { address maker; string note; }
    contract BFacet {
      event Moved(address indexed by); event Placed(Order order);
      error Denied(uint256 code, string why);
      function place(Order calldata order) external payable { emit Placed(order); revert Denied(1, ""); }
      function Filled(function(uint256) external returns (bool) callback) external {}
    }`,
};
const strangers = (manifest = {}) =>
  new TestProject().build(STRANGERS, {
    name: "my-market",
    facets: { AFacet: { exclude: ["hidden"] }, BFacet: {} },
    ...manifest,
  });

describe("abi", () => {
  describe("from the manifest", () => {
    it("has the routed functions, the core's too, and a shared event once", async () => {
      const { code, stdout } = await strangers().run("abi");
      const abi = JSON.parse(stdout);
      expect([code, functionsOf(abi).length]).to.eql([0, 6 + 8]);
      expect(signatures({ abi })).to.include.members(["place((uint256))", "owner()"]).and.not.include("hidden()");
      expect(abi.filter(({ name }) => name === "Moved")).to.have.length(1);
    });

    it("refuses, and writes nothing, while the manifest leaves a function unsettled", async () => {
      const project = strangers({ facets: { BFacet: { selectors: ["place"] } } });
      const { code, json } = await project.run("abi", "--json", "--out", "abi.json");
      expect([code, json.findings[0].rule, fs.existsSync(project.path("abi.json"))]).to.eql([
        1,
        "selector-unlisted",
        false,
      ]);
      expect(signatures(json)).to.include("place((address,string))");
    });

    it("replaces its own files, and never the user's without --force", async () => {
      const project = strangers();
      const write = (file: string, options = {}) =>
        exportAbi({ root: project.dir, out: project.path(file), ...options });
      project.write("types/index.ts", "export {};");
      for (const file of ["diamond.json", "contracts/A.sol", "types"])
        expect(await failureOf(write(file))).to.contain("did not write it");
      expect(fs.readdirSync(project.path("types"))).to.eql(["index.ts"]);
      expect(await failureOf(write("abi.yaml"))).to.contain("format cannot be inferred");

      await write("types/index.ts", { force: true });
      await write("abi/new.json");
      project.build(vault());
      for (const file of ["types/index.ts", "abi/new.json"]) {
        await write(file);
        expect(project.read(file)).to.contain('"cap"');
      }
    });
  });

  describe("in each format", () => {
    it("gives an interface that a Solidity test can call and expect errors by", async () => {
      const { text, findings } = await exportAbi({ root: strangers().dir, format: "solidity" });
      const user = `${PREAMBLE}import "./I.sol";
        contract User {
          function accept(uint256) external returns (bool) {}
          function use(IMyMarket market) external returns (bytes4, bytes4) {
            market.Filled(this.accept);
            market.place(market.book(0, 1, address(0)).orders[0]);
            return (IMyMarket.Denied.selector, IMyMarketExtra.Denied.selector);
          }
        }`;
      const { output } = compile({ "I.sol": text, "User.sol": user });
      const { methodIdentifiers } = output.contracts["I.sol"].IMyMarket.evm;
      expect(Object.keys(methodIdentifiers)).to.have.members(signatures(await readAbi({ root: strangers().dir })));
      expect([findings, output.errors ?? []]).to.eql([[], []]);
    });

    it("gives TypeChain types and a constant that pass strict tsc, in CommonJS and in an ES module", async () => {
      const project = strangers();
      fs.symlinkSync(path.join(REPOSITORY, "node_modules"), project.path("node_modules"));
      project.write("esm/package.json", '{ "type": "module" }').write(
        "use.ts",
        `import { MyMarket__factory } from "./types"; import { myMarketAbi } from "./abi";
        const market = MyMarket__factory.connect("0x");
        export const owner: Promise<string> = market["target()"]();
        market["place((uint256))"]({ amount: 1n });
        market["place((address,string))"]({ maker: "0x", note: "" }, { value: 1n });
        // @ts-expect-error
        market["place((address,string))"]({ amount: 1n });
        // @ts-expect-error
        market.hidden();
        export const name: (typeof myMarketAbi)[number]["name"] = "book";
        // @ts-expect-error
        export const other: (typeof myMarketAbi)[number]["name"] = "hidden";`,
      );
      const write = (out: string) => exportAbi({ root: project.dir, out: project.path(out) });
      const [{ abi, findings }] = [await write("types/"), await write("esm/types/"), await write("abi.ts")];
      const files = filesBelow(project.dir, () => false).filter((file) => file.endsWith(".ts"));
      expect(typeErrors(files)).to.eql([]);
      expect(findings.map(({ message }) => message).join()).to.contain("Placed((uint256))");
      expect(createRequire(__filename)(project.path("types/index.ts")).MyMarket__factory.abi).to.eql(abi);
    });

    it("says what to install where TypeChain is missing", async () => {
      const project = strangers();
      const installed = "node_modules/diamond-facet-manager";
      for (const part of ["dist", "package.json"])
        fs.cpSync(path.join(REPOSITORY, part), project.path(`${installed}/${part}`), { recursive: true });
      for (const name of Object.keys(JSON.parse(project.read(`${installed}/package.json`)).dependencies)) {
        const link = project.path(`node_modules/${name}`);
        fs.mkdirSync(path.dirname(link), { recursive: true });
        fs.symlinkSync(path.join(REPOSITORY, "node_modules", name), link);
      }
      const args = [`${installed}/dist/cli/main.js`, "abi", "--out", "types/"];
      const { status, stderr } = spawnSync(process.execPath, args, { cwd: project.dir, env: {}, encoding: "utf8" });
      expect([status, stderr]).to.satisfy(
        ([code, text]) => code === 2 && text.includes("npm install --save-dev typechain"),
      );
    });
  });

  describe("of a live diamond", () => {
    const chain = useChain();

    it("follows the chain, not the manifest: a prepared cut shows once its owner has made it", async () => {
      const app = new ChainProject(chain).build(vault());
      const live = { root: app.dir, rpcUrl: chain.url };
      const { address } = await cut(live);
      expect((await readAbi(live)).abi).to.eql((await readAbi({ root: app.dir })).abi);

      app.build(vault(undefined, "function more() external {}"));
      const { proposal } = await prepareCut({ ...live, prepare: true });
      expect(signatures(await readAbi(live))).not.to.include("more()");
      expect(signatures(await readAbi({ ...live, offline: true }))).to.include("more()");

      await mined((await chain.provider.getSigner()).sendTransaction(proposal));
      const { json } = await app.remove("artifacts").remove("contracts").json("abi");
      const routed = (await (await app.at(address)).facets()).flatMap((facet) => [...facet.functionSelectors]);
      expect(signatures(json).map(selectorOf)).to.have.members(routed).and.include(selectorOf("more()"));
    });

    it("names the routed functions that nothing describes, apart from its output", async () => {
      const app = new ChainProject(chain).build(vault());
      const { address } = await cut({ root: app.dir, rpcUrl: chain.url });
      const { stdout, stderr } = await new ChainProject(chain).text("abi", "--address", address);
      expect(signatures({ abi: JSON.parse(stdout) })).to.have.length(8);
      expect(stderr).to.contain("abi-incomplete").and.contain(selectorOf("cap()"));
    });
  });
});
