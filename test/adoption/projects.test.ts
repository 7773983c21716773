import { expect } from "chai";
import { opcodesIn } from "../../src/chain/read/opcodes";
import { vault } from "../support/diamond";
import { TestProject } from "../support/project";
import { compile, PREAMBLE } from "../support/solc";

const [TSTORE, DUPN] = [0x5d, 0xe6];

describe("a project as it is", () => {
  for (const [file, name, exposed] of [
    ["contracts-exposed/Vault.sol", "$VaultFacet", "$_credit"],
    ["contracts/Wrapped.sol", "WrappedVaultFacet", "exposed_credit"],
    ["certora/harness/Vault.sol", "OpenVaultFacet", "credit"],
    ["contracts/Exposed.sol", "VaultFacetExposed", "credit"],
  ])
    it(`has its facet listed by init, and not the wrapper ${name}`, async () => {
      const app = new TestProject().build({
        "contracts/Vault.sol": PREAMBLE + vault(undefined, "function _credit() internal { Store.get().total++; }"),
        [file]: `${PREAMBLE} import "contracts/Vault.sol"; contract ${name} is VaultFacet { function ${exposed}() external { _credit(); } }`,
      });
      const { json } = await app.remove("diamond.json").run("init", "--json");
      expect(json.facets).to.eql([{ name: "VaultFacet", selectors: 3 }]);
    });

  it("is told what to do about a library as an init contract", async () => {
    const library = "library Setup { function run(uint256 cap) external { Store.get().cap = cap; } }";
    const init = [{ id: "setup", contract: "Setup", function: "run", args: [5] }];
    const { code, stderr } = await new TestProject().build(vault() + library, { init }).run("check");
    expect(code).to.equal(2);
    expect(stderr).to.include("Setup is a library").and.include("`contract Setup`");
  });

  for (const [name, settings] of Object.entries({
    optimized: {},
    unoptimized: { optimizer: { enabled: false } },
    "via-ir": { viaIR: true },
  }))
    it(`has the opcodes of a created contract, and not those of a constant after it (${name}, no metadata)`, () => {
      const source = `${PREAMBLE}
        contract Helper { function one() external { two(); } function two() internal { assembly { tstore(0, 1) } } }
        contract Maker { event Made(bytes note); constructor() { new Helper(); emit Made(hex"${"e6".repeat(200)}"); } }`;
      const metadata = { appendCBOR: false, bytecodeHash: "none" };
      const { contracts } = compile({ "A.sol": source }, { settings: { ...settings, metadata } }).output;
      const opcodes = opcodesIn(`0x${contracts["A.sol"].Maker.evm.bytecode.object}`);
      expect([opcodes.has(TSTORE), opcodes.has(DUPN)]).to.eql([true, false]);
    });
});
