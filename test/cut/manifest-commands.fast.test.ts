import { expect } from "chai";
import { ChainProject, useChain, vault } from "../support/diamond";
import { runDiamond, scratch, TestProject } from "../support/project";

describe("init and sync", () => {
  const SOURCE = `${vault()}
    abstract contract Shared { function paused() external pure returns (bool) {} function supportsInterface(bytes4) external pure returns (bool) {} }
    contract AFacet is Shared { function a() external {} } contract BFacet is Shared { function b() external {} }
    contract OwnershipFacet { function owner() external view returns (address) {} } contract Helper { function help() external {} }`;

  it("writes a manifest that passes the check, and does not replace one", async () => {
    const project = new TestProject().build(SOURCE).remove("diamond.json");
    expect((await project.run("init", "--name", "Vault")).code).to.equal(0);
    const text = project.read("diamond.json");
    expect(JSON.parse(text).facets).to.eql({
      AFacet: { selectors: ["a()", "paused()"], exclude: ["supportsInterface(bytes4)"] },
      BFacet: { selectors: ["b()"], exclude: ["paused()", "supportsInterface(bytes4)"] },
      VaultFacet: { selectors: ["cap()", "set(uint256,uint256)", "total()"] },
    });
    expect((await project.run("check", "--json")).json.findings).to.eql([]);
    expect([(await project.run("init")).code, project.read("diamond.json")]).to.eql([2, text]);
  });

  it("routes no facet's `exportSelectors()`, and leaves out a facet that has only core functions besides", async () => {
    const facet = (name: string, own: string) =>
      `contract ${name}Facet { ${own} function exportSelectors() external pure returns (bytes memory) { return "${name}"; } }`;
    const source = [facet("A", "function a() external {}"), facet("B", "function b() external {}"), facet("Empty", "")];
    const owner = facet("Owner", "function owner() external view returns (address) {}");
    const project = new TestProject().build(source.join("") + owner).remove("diamond.json");
    expect((await project.run("init", "--name", "Vault")).output).to.include("OwnerFacet is left out: a new diamond");
    expect(JSON.parse(project.read("diamond.json")).facets).to.eql({
      AFacet: { selectors: ["a()"], exclude: ["exportSelectors()"] },
      BFacet: { selectors: ["b()"], exclude: ["exportSelectors()"] },
    });
    expect((await project.run("check", "--json")).json.findings).to.eql([]);
    expect((await project.run("sync", "--exit-code")).code).to.equal(0);
  });

  it("lists a new function and keeps the rest of the file", async () => {
    const manifest = (list) =>
      `{\n\t// The vault.\n\t"name": "Vault",\n\t"facets": { "VaultFacet": { "selectors": [${list}] } }\n}\n`;
    const project = new TestProject().build(vault()).write("diamond.json", manifest('"set", "total"'));
    expect([(await project.run("check")).code, (await project.run("sync", "--exit-code")).code]).to.eql([1, 4]);
    await project.run("sync");
    expect(project.read("diamond.json")).to.equal(manifest('"set", "total", "cap()"'));
  });
});

describe("storage", () => {
  it("maps each root, its fields and the facets that use it", async () => {
    const project = new TestProject().build(vault());
    const root = (await project.run("storage", "--json")).json.roots.find(({ name }) => name === "Vault");
    expect([root.expression, root.facets, root.fields.map(({ name }) => name)]).to.eql([
      'keccak256("example.vault")',
      ["VaultFacet"],
      ["total", "cap"],
    ]);
    expect((await project.run("storage")).stdout).to.match(/\+1 +uint256 cap +VaultFacet/);
  });
});

describe("loupe", () => {
  const chain = useChain();

  it("names everything from the record, and what the standards know from an empty folder", async () => {
    const app = new ChainProject(chain).build(vault());
    const { address } = await app.cut();
    const names = ({ facets }) => facets.map(({ name }) => name);
    const signatures = ({ facets }) => facets.flatMap(({ selectors }) => selectors.map(({ signature }) => signature));

    const { json: known } = await app.remove("artifacts").json("loupe");
    expect(known).to.include({ address, owner: chain.accounts[0] });
    expect(names(known)).to.eql(["DiamondCutFacet", "DiamondLoupeFacet", "OwnershipFacet", "VaultFacet"]);
    expect(signatures(known)).to.include("cap()");

    const { json: foreign } = await runDiamond(scratch(), ["loupe", "--address", address.toLowerCase(), "--json"], {
      ETH_RPC_URL: chain.url,
    });
    expect(names(foreign).at(-1)).to.equal(null);
    expect(signatures(foreign)).to.include("owner()").and.include(null);
  });
});
