import { expect } from "chai";
import { checkStorage } from "../../src/storage/check/storage";
import { EMPTY_HISTORY, remember } from "../../src/storage/compare/history";
import { mapStorage } from "../../src/storage/explain/map";
import { brief, check, cutThrough, diamond } from "./support";

const vault = (fields: string, more = "") =>
  diamond(`${more} struct Vault { ${fields} }
    contract MainFacet { function read() external view returns (Vault memory) { return Store.get(); } }`);
const withoutVault = () => diamond("contract PingFacet { function ping() external {} }");
const story = (...versions) => cutThrough(...versions).map(brief);

describe("storage history", () => {
  const one = () => vault("uint256 total;");
  const two = () => vault("uint256 total; uint256 cap;");

  it("keeps a removed field reserved through later cuts, and says only once that it is retired", () => {
    expect(story(two(), one(), one(), vault("uint256 total; uint256 fee;"))).to.deep.equal([
      ["warning storage-retired Vault.cap"],
      [],
      ["error storage-collision Vault.fee"],
    ]);
  });

  it("keeps the lost end of an enum or an array reserved", () => {
    const phases = (members: string) => vault("Phase phase;", `enum Phase { ${members} }`);
    expect(
      story(phases("Open, Closed"), phases("Open"), phases("Open"), phases("Open, Frozen")).slice(1),
    ).to.deep.equal([[], ["error storage-renamed Vault.phase"]]);
    expect(
      story(vault("uint256[4] xs;"), vault("uint256[2] xs;"), vault("uint256[2] xs; uint256 fee;"))[1],
    ).to.deep.equal(["error storage-collision Vault.fee"]);
  });

  it("keeps a removed facet's data reserved", () => {
    const stranger = diamond(`struct Vault { address admin; }
      contract OtherFacet { function set() external { Store.get().admin = msg.sender; } }`);
    const findings = cutThrough(two(), withoutVault(), withoutVault(), stranger).at(-1);
    expect(brief(findings)).to.deep.equal(["error storage-collision Vault.admin"]);
    expect(findings[0].message).to.include("the retired `Vault.total`");
  });

  it("keeps what only an init contract wrote", () => {
    const init = diamond("contract SetupInit { uint256 version; function run() external { version = 1; } }");
    const later = diamond("contract MainFacet { address admin; function set() external { admin = msg.sender; } }");
    expect(story(init, withoutVault(), later)).to.deep.equal([[], ["error storage-collision MainFacet.admin"]]);
  });

  it("keeps a field reserved after it is hidden in a gap", () => {
    const hidden = vault("uint256 total; uint256[1] __gap;");
    expect(story(two(), hidden, vault("uint256 total; uint256 fee;")).at(-1)).to.deep.equal([
      "error storage-collision Vault.fee",
    ]);
  });

  it("keeps a field of a mapping's value reserved", () => {
    const items = (fields: string) =>
      diamond(`struct Item { ${fields} } contract MainFacet { mapping(uint256 => Item) public items; }`);
    expect(story(items("uint256 a; uint256 b;"), items("uint256 a;"), items("uint256 a; uint256 c;"))).to.deep.equal([
      ["warning storage-retired Item.b"],
      ["error storage-collision Item.c"],
    ]);
  });

  it("lets a removed field, a deprecated field and a removed facet come back", () => {
    const deprecated = vault("uint256 total; uint256 deprecated1;");
    for (const between of [one(), deprecated, withoutVault()]) {
      expect(story(two(), between, between, two()).at(-1)).to.deep.equal([]);
    }
  });

  it("refuses a removed facet that comes back with a field inserted", () => {
    const changed = vault("uint256 fee; uint256 total; uint256 cap;");
    expect(story(two(), withoutVault(), changed).at(-1)).to.deep.equal(["error storage-moved Vault.fee"]);
  });

  it("only warns when a rollback takes back an enum's new member", () => {
    const phases = (members: string) => vault("Phase phase;", `enum Phase { ${members} }`);
    expect(story(phases("A, B"), phases("A, B, C"), phases("A, B"))).to.deep.equal([
      [],
      ["warning storage-retyped Vault.phase"],
    ]);
  });

  for (const [change, fields] of [
    ["replacement", "uint256 total; bytes32 root;"],
    ["retype", "uint256 total; int256 cap;"],
    ["insertion", "uint256 total; uint256 fee; uint256 cap;"],
    ["swap", "uint256 cap; uint256 total;"],
  ]) {
    it(`does not report the ${change} again once it is cut, but does report undoing it`, () => {
      const appended = vault(`${fields} bool paused;`);
      const [made, kept, extended, undone] = story(two(), vault(fields), vault(fields), appended, two());
      expect(made).to.have.length(1);
      expect([...kept, ...extended]).to.deep.equal([]);
      expect(undone.filter((finding) => finding.startsWith("error"))).to.have.length(1);
    });
  }

  it("judges a retired position by its last tenant", () => {
    const renamed = vault("uint256 total; uint256 limit;");
    expect(story(two(), renamed, one(), renamed).at(-1)).to.deep.equal([]);
    expect(story(two(), renamed, one(), two()).at(-1)).to.deep.equal(["error storage-collision Vault.cap"]);
  });

  it("is the same however often, and in whatever order, the same facets are remembered", () => {
    const facets = [...two(), ...diamond("contract VoteFacet { uint256 public votes; }")];
    const history = remember(remember(EMPTY_HISTORY, vault("address admin;")), facets);
    expect(JSON.stringify(remember(history, facets.toReversed()))).to.equal(JSON.stringify(history));
    expect(EMPTY_HISTORY.roots).to.deep.equal([]);
  });

  it("does not grow with each field that is appended", () => {
    const history = [one(), two(), vault("uint256 total; uint256 cap; bool paused;")].reduce(remember, EMPTY_HISTORY);
    expect(history.roots).to.have.length(1);
  });

  it("refuses formats from a later release", () => {
    const [facet] = one();
    const later = { ...facet, analysis: { ...facet.analysis, format: 2 as never } };
    expect(() => check([], [later])).to.throw("MainFacet has format 2");
    expect(() => checkStorage({ history: { ...EMPTY_HISTORY, format: 2 as never }, before: [], after: [] })).to.throw(
      "format 2",
    );
  });
});

describe("storage map", () => {
  it("lists each root with its fields, their users and what is retired", () => {
    const old = diamond(`struct Vault { uint128 total; uint64 cap; address admin; }
      contract MainFacet { uint256 public votes; function read() external view returns (Vault memory) { return Store.get(); } }`);
    const live = diamond(`struct Vault { uint128 total; uint64 cap; }
      contract MainFacet { function a() external { Store.get().total = 1; } }
      contract CapFacet { function b() external { Store.get().cap = uint64(Store.get().total); } }`);
    const [variables, root] = mapStorage(live, remember(EMPTY_HISTORY, old));
    expect(variables).to.include({ name: "MainFacet", expression: "0", retired: true });
    expect(root).to.deep.include({
      name: "Vault",
      space: "storage",
      slot: "0xed093ab0932349c90935ae33cde94ffb6b160bd3f74b93a1f9b78792aed94b4d",
      expression: 'keccak256("example.vault")',
      file: "contracts/Case.sol",
      retired: false,
      facets: ["CapFacet", "MainFacet"],
    });
    expect(root.fields).to.deep.equal([
      {
        name: "total",
        type: "uint128",
        slot: "0",
        offset: 0,
        size: 16,
        retired: false,
        facets: ["CapFacet", "MainFacet"],
      },
      { name: "cap", type: "uint64", slot: "0", offset: 16, size: 8, retired: false, facets: ["CapFacet"] },
      { name: "admin", type: "address", slot: "1", offset: 0, size: 20, retired: true, facets: [] },
    ]);
  });
});
