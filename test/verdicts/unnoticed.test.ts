import { expect } from "chai";
import { ChainProject, rules, useChain, vault } from "../support/diamond";
import { TestProject } from "../support/project";

const SHIFTED = vault("uint256 fee; uint256 total; uint256 cap;");

describe("check --against", () => {
  const chain = useChain();

  it("with --network also refuses what only the record shows, and reports each fault once", async () => {
    const manifest = { networks: { dev: { url: chain.url } } };
    const app = new ChainProject(chain).build(vault(), manifest);
    await app.cut("--network", "dev");
    const checkAgainst = async (source: string) => {
      const { dir } = new TestProject().build(source, manifest);
      const { code, json } = await app.run("check", "--against", dir, "--network", "dev", "--json");
      return [code, rules(json)];
    };
    expect(await checkAgainst(vault())).to.eql([0, []]);
    app.build(SHIFTED, manifest);
    expect(await checkAgainst(SHIFTED)).to.eql([1, ["storage-moved"]]);
    expect(await checkAgainst(vault())).to.eql([1, ["storage-moved"]]);
  });

  it("warns of a checkout whose manifest is another diamond's, and not of a new name or new facets alone", async () => {
    const app = new TestProject().build(vault());
    const stranger = "contract OtherFacet { function other() external {} }";
    const against = async (source: string, name: string) =>
      rules((await app.run("check", "--against", new TestProject().build(source, { name }).dir, "--json")).json);
    expect(await against(stranger, "Other")).to.eql(["record-missing"]);
    expect([await against(stranger, "Example"), await against(vault(), "Other")]).to.eql([[], []]);
  });
});

describe("init --force", () => {
  it("keeps the diamond's name, and names the settings that it drops", async () => {
    const app = new TestProject().build(vault(), { networks: { dev: { chainId: 5 } }, misspelt: true });
    const { json } = await app.run("init", "--force", "--json");
    expect(JSON.parse(app.read("diamond.json")).name).to.equal("Example");
    expect(json.notes.join()).to.include("`networks` and `misspelt`");
    expect((await app.run("init", "--force", "--name", "Market", "--json")).json).to.deep.include({
      name: "Market",
      notes: [],
    });
  });

  it("replaces a manifest that cannot be read, or whose name is not valid", async () => {
    for (const text of ["", "<<<<<<< HEAD", '{ "name": "a/b", "facets": {} }']) {
      const { json } = await new TestProject()
        .build(vault())
        .write("diamond.json", text)
        .run("init", "--force", "--json");
      expect(json.name, text).to.match(/^Project/);
    }
  });
});

describe("abi", () => {
  it("warns that a network which the manifest lacks has no settings", async () => {
    const app = new TestProject().build(vault(), { networks: { sepolia: { chainId: 11155111 } } });
    const offline = async (network: string) => (await app.run("abi", "--offline", "--network", network, "--json")).json;
    const mistyped = await offline("sepola");
    expect(rules(mistyped)).to.eql(["network-unlisted"]);
    expect(mistyped.findings[0].message).to.include("Did you mean `sepolia`?");
    expect([rules(await offline("sepolia")), rules(await offline("hardhat"))]).to.eql([[], []]);
  });

  it("replaces a JSON list only if it is an ABI", async () => {
    const app = new TestProject().build(vault());
    const over = async (text: string) => (await app.write("out.json", text).run("abi", "--out", "out.json")).code;
    const conflicted = '[\n<<<<<<< HEAD\n{ "inputs": [] }\n=======\n{ "inputs": [] }\n>>>>>>> other\n]';
    const users = '[{ "type": "admin", "name": "Bob" }]';
    expect([await over(users), app.read("out.json")]).to.eql([2, users]);
    for (const abi of ["", "[]", '[{ "type": "receive" }]', '[{ "name": "old", "inputs": [] }]', conflicted])
      expect(await over(abi), abi).to.equal(0);
  });
});
