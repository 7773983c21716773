import { expect } from "chai";
import { Contract } from "ethers";
import { mined } from "../support/diamond";
import { startAnvil, type Anvil } from "../support/anvil";
import { PREAMBLE } from "../support/solc";
import { ToolchainProject, TOOLCHAINS } from "../support/toolchains";

const storage = (fields = "uint256 total; uint256 cap;") => `${PREAMBLE}
  struct Vault { ${fields} }
  function vault() pure returns (Vault storage s) {
    bytes32 slot = keccak256("example.vault");
    assembly { s.slot := slot }
  }`;
const FEES = `${PREAMBLE}library Fees { function net(uint256 x) external pure returns (uint256) { return x - 1; } }`;
const DEPOSIT = `${PREAMBLE}import "./Vault.sol"; import "./Fees.sol";
  contract DepositFacet { function deposit(uint256 x) external { vault().total += Fees.net(x); vault().cap = x; } }`;
const view = (scale: number) => `${PREAMBLE}import "./Vault.sol";
  contract ViewFacet { function total() external view returns (uint256) { return vault().total * ${scale}; } }`;

const ABI = [
  "function deposit(uint256)",
  "function total() view returns (uint256)",
  "function facetAddresses() view returns (address[])",
];

for (const toolchain of TOOLCHAINS) {
  describe(`diamond cut in a ${toolchain} project`, () => {
    let anvil: Anvil;
    let project: ToolchainProject;
    let diamond: Contract;

    /** Runs `cut`, and counts the transactions on the chain itself. */
    async function cut(...flags: string[]) {
      const before = await anvil.sent();
      const run = await project.run("cut", "--rpc-url", anvil.url, "--yes", "--json", ...flags);
      return { ...run, sent: (await anvil.sent()) - before };
    }

    before(async function () {
      // The first use of Hardhat 3 installs it.
      this.timeout(600_000);
      anvil = await startAnvil();
      const extra = toolchain === "foundry" ? "build_info = true\nast = true" : "";
      project = new ToolchainProject(toolchain, { networks: { local: anvil.url }, extra });
      project.source("Vault.sol", storage()).source("Fees.sol", FEES);
      project.source("Deposit.sol", DEPOSIT).source("View.sol", view(1));
      const facets = { DepositFacet: { selectors: ["deposit"] }, ViewFacet: { selectors: "*" } };
      project.write("diamond.json", JSON.stringify({ name: "Vault", facets }));
    });
    after(() => anvil.stop());

    it("compiles the project and deploys it, with its library linked", async () => {
      const { code, json, output } = await cut();
      expect(code, output).to.equal(0);
      diamond = new Contract(json.address, ABI, await anvil.provider.getSigner());
      await mined(diamond.deposit(101));
      expect(await diamond.total()).to.equal(100n);
    });

    it("neither compiles nor sends a second time", async () => {
      const { code, sent, json, output } = await cut();
      expect({ code, sent, changes: json.changes }, output).to.deep.equal({ code: 0, sent: 0, changes: [] });
      expect(output).not.to.include("Compiling");
    });

    it("finds the diamond through a network of the toolchain's config", async () => {
      const { code, json, output } = await project.run(
        "loupe",
        "--network",
        "local",
        "--address",
        await diamond.getAddress(),
        "--json",
      );
      expect(code, output).to.equal(0);
      expect(json.facets.map(({ name }) => name)).to.include.members(["DepositFacet", "ViewFacet"]);
    });

    it("uses a throwaway chain when no network is named, and does not ask", async () => {
      const { code, output } = await project.run("cut");
      expect(code, output).to.equal(0);
      expect(output).to.match(/throwaway/i);
      expect(output).to.include(toolchain === "foundry" ? "anvil" : "Hardhat's network");
    });

    it("refuses a stale build under --no-compile", async () => {
      project.source("Fees.sol", `${FEES}\n// A comment.`).source("Vault.sol", `${storage()}\n// A comment.`);
      const { code, sent, json } = await cut("--no-compile");
      expect({ code, sent }).to.deep.equal({ code: 2, sent: 0 });
      expect(json.error.message).to.match(/stale.*(Fees|Vault)\.sol/);
    });

    it("sends nothing after only comments have changed", async () => {
      const { code, sent, json, output } = await cut();
      expect({ code, sent, changes: json.changes }, output).to.deep.equal({ code: 0, sent: 0, changes: [] });
    });

    it("replaces just the facet that an incremental rebuild changed", async () => {
      const before = await diamond.facetAddresses();
      await project.source("View.sol", view(2)).compile();
      const { code, sent, json, output } = await cut("--no-compile");
      expect({ code, sent }, output).to.deep.equal({ code: 0, sent: 2 });
      expect(json.changes.map(({ action, signature }) => `${action} ${signature}`)).to.deep.equal(["replace total()"]);
      expect(await diamond.total()).to.equal(200n);
      expect([...(await diamond.facetAddresses())].filter((address) => !before.includes(address))).to.have.length(1);
    });

    it("refuses a field that is inserted before stored data", async () => {
      project.source("Vault.sol", storage("uint256 total; uint256 fee; uint256 cap;"));
      const { code, sent, json, output } = await cut();
      expect({ code, sent }, output).to.deep.equal({ code: 1, sent: 0 });
      const moved = json.findings.find(({ rule }) => rule === "storage-moved");
      expect(moved, output).to.include({ severity: "error", file: `${project.sources}/Vault.sol` });
    });
  });
}
