import { expect } from "chai";
import { AbiCoder } from "ethers/abi";
import { hashText, selectorOf } from "../../src/common/hex";
import { analyzeContract } from "../../src/storage/analyze";
import { brief, build, check, diamond } from "./support";

describe("storage check: the diamond after the cut", () => {
  const pair = (fields: string, type = "uint256") =>
    diamond(`struct Vault { ${fields} }
      contract MainFacet { function a() external { Store.get().cap = 1; } }
      contract KeptFacet { function b() external view returns (${type}) { return Store.get().cap; } }`);
  const pick = (participants, name: string) => participants.find((participant) => participant.name === name);

  it("shows the cause, its line, both layouts and the mend", () => {
    const [finding] = check(pair("uint256 total; uint256 cap;"), pair("uint256 total;\nuint256 fee;\nuint256 cap;"));
    expect(finding).to.deep.include({
      at: "Vault.fee",
      file: "contracts/Case.sol",
      line: 4,
      hint: "Move `fee` to the end of the struct.",
      table: {
        sides: ["live", "after this cut"],
        rows: [
          { slot: "+0", left: "uint256 total", right: "uint256 total" },
          { slot: "+1", left: "uint256 cap", right: "uint256 fee", note: "would read cap's value" },
          { slot: "+2", left: "", right: "uint256 cap", note: "would read zero" },
        ],
      },
    });
  });

  it("reports a change once when a facet with the old layout is kept", () => {
    const [old, next] = [pair("uint256 cap;"), pair("uint256 fee; uint256 cap;")];
    const after = [pick(next, "MainFacet"), pick(old, "KeptFacet")];
    expect(brief(check(old, after))).to.deep.equal(["error storage-moved Vault.fee"]);
  });

  it("passes an append while a facet with the old layout is kept", () => {
    const [old, next] = [pair("uint256 cap;"), pair("uint256 cap; uint256 fee;")];
    expect(check(old, [pick(next, "MainFacet"), pick(old, "KeptFacet")])).to.deep.equal([]);
  });

  it("only warns of a live disagreement, until a cut adds to it", () => {
    const live = [pick(pair("uint256 cap;"), "MainFacet"), pick(pair("int256 cap;", "int256"), "KeptFacet")];
    const unrelated = diamond("contract PingFacet { function ping() external {} }");
    expect(brief(check(live, [...live, ...unrelated]))).to.deep.equal(["warning storage-collision Vault.cap"]);
    expect(brief(check(live, [...live, { ...live[1], name: "NewFacet" }]))).to.deep.equal([
      "error storage-collision Vault.cap",
    ]);
  });

  it("judges only the selectors that are routed", () => {
    const [facet] = diamond(`contract MainFacet {
      function ping() external {}
      function end() external { selfdestruct(payable(msg.sender)); }
      function poke(uint256 slot) external { assembly { sstore(slot, 1) } } }`);
    expect(check([], [facet])).to.have.length(2);
    expect(check([], [{ ...facet, selectors: [selectorOf("ping()")] }])).to.deep.equal([]);
  });

  it("does not warn of an initializer that runs in the same cut, and only once", () => {
    const [facet] = diamond(
      `contract MainFacet { address admin; bool done;
        function initialize() external { require(!done); done = true; admin = msg.sender; } }`,
    );
    expect(check([], [facet, { ...facet, role: "init" }])).to.deep.equal([]);
  });

  describe("a slot in an immutable", () => {
    const deployed = (name: string, slot: string) => {
      const [facet] = diamond(`struct Vault { uint256 total; }
        function at(bytes32 p) pure returns (Vault storage v) { assembly { v.slot := p } }
        contract MainFacet {
          bytes32 immutable NAMED; bytes32 immutable GIVEN;
          constructor(uint8[2] memory, string memory name, bytes32 slot) { NAMED = keccak256(bytes(name)); GIVEN = slot; }
          function a() external { at(NAMED).total = 1; }
          function b() external { at(GIVEN).total = 1; } }`);
      const constructorArgs = AbiCoder.defaultAbiCoder().encode(
        ["uint8[2]", "string", "bytes32"],
        [[1, 2], name, hashText(slot)],
      );
      return [{ ...facet, constructorArgs }];
    };

    it("moves with the constructor's arguments", () => {
      expect(check(deployed("a", "b"), deployed("a", "b"))).to.deep.equal([]);
      expect(brief(check(deployed("a", "b"), deployed("c", "b")))).to.deep.equal(["error storage-moved Vault"]);
      expect(brief(check(deployed("a", "b"), deployed("a", "c")))).to.deep.equal(["error storage-moved Vault"]);
    });

    it("meets constant slots of other facets", () => {
      const other = diamond(
        "struct Vault { address admin; } contract OtherFacet { function c() external { Store.get().admin = msg.sender; } }",
      );
      expect(check([], [...deployed("example.vault", "b"), ...other]).map(({ rule }) => rule)).to.deep.equal([
        "storage-collision",
      ]);
    });

    it("is unproven without them", () => {
      const [facet] = deployed("a", "b");
      expect(brief(check([], [{ ...facet, constructorArgs: undefined }]))).to.include("warning storage-unproven Vault");
    });
  });

  it("analyses a contract alike, whatever else is compiled or analysed with it", () => {
    const shared = `struct Vault { uint256 total; mapping(uint256 => Vault) children; }
      contract MainFacet { function a() external { Store.get().children[1].total = 1; } }`;
    const crowded = build(`contract AFacet { uint256 x; function b() external { x = Store.get().total; } } ${shared}`);
    const analyses = crowded.contracts.map((contract) => [contract.name, analyzeContract(contract)]);
    expect(Object.fromEntries(analyses).MainFacet).to.deep.equal(diamond(shared)[0].analysis);
  });
});

describe("storage check: copies of LibDiamond beside the reference core", () => {
  let core;
  before(() => {
    const imports = ["Diamond", "facets/DiamondCutFacet", "facets/DiamondLoupeFacet", "facets/OwnershipFacet"];
    const { contracts } = build(
      imports.map((file) => `import "hardhat-deploy/solc_0.8/diamond/${file}.sol";`).join("\n"),
    );
    core = contracts
      .filter(({ kind }) => kind === "contract")
      .map((contract) => ({
        name: contract.name,
        role: "core",
        analysis: analyzeContract(contract),
        selectors: Object.keys(contract.selectors),
      }));
  });

  const copy = (fields: string, body: string, signature = "run()") =>
    diamond(`struct Position { address facet; uint16 index; } struct Selectors { bytes4[] all; uint16 index; }
      struct Table { ${fields} }
      function table() pure returns (Table storage t) { bytes32 p = keccak256("diamond.standard.diamond.storage"); assembly { t.slot := p } }
      contract MainFacet { function ${signature} external { Table storage t = table(); ${body} } }`);
  const THREE =
    "mapping(bytes4 => Position) routes; mapping(address => Selectors) lists; address[] facets; mapping(bytes4 => bool) interfaces;";
  const TWO =
    "mapping(bytes4 => bytes32) facets; mapping(uint256 => bytes32) slots; uint16 count; mapping(bytes4 => bool) interfaces;";
  const ONE = "mapping(bytes4 => Position) routes; bytes4[] selectors; mapping(bytes4 => bool) interfaces;";
  const OWNER = "require(t.owner == msg.sender);";
  /** What is found on a new diamond; adding the facet to a live one must find the same. */
  const verdict = (facets) => {
    const findings = brief(check([], [...core, ...facets]));
    expect(brief(check(core, [...core, ...facets]))).to.deep.equal(findings);
    return findings;
  };

  it("finds nothing in the core itself", () => {
    expect(verdict([])).to.deep.equal([]);
  });

  it("passes diamond-3's table under other names and with narrower positions", () => {
    const body = `${OWNER} t.interfaces[0] = true; t.routes[0].index = t.lists[t.facets[0]].index;`;
    expect(verdict(copy(`${THREE} address owner;`, body))).to.deep.equal([]);
  });

  it("passes diamond-2's table where only the owner and the interfaces are used", () => {
    expect(verdict(copy(`${TWO} address owner;`, `${OWNER} t.interfaces[0] = true;`))).to.deep.equal([]);
  });

  it("passes a facet that changes from one such copy to another, or drops it", () => {
    const [two, three] = [TWO, THREE].map((fields) => [...core, ...copy(`${fields} address owner;`, OWNER)]);
    expect([...check(two, three), ...check(three, two), ...check(two, core)]).to.deep.equal([]);
  });

  it("passes the owner read through a padded struct or a raw slot", () => {
    expect(verdict(copy("uint256[4] skipped; address owner;", OWNER))).to.deep.equal([]);
    expect(
      verdict(copy("uint256 first;", "assembly { if iszero(eq(sload(add(t.slot, 4)), caller())) { revert(0, 0) } }")),
    ).to.deep.equal([]);
  });

  it("refuses diamond-2's table where its selectors are used", () => {
    expect(verdict(copy(`${TWO} address owner;`, "t.count++;"))).to.deep.equal(["error storage-collision Table.count"]);
  });

  it("refuses diamond-1's table, whose owner lies one slot early", () => {
    expect(verdict(copy(`${ONE} address owner;`, OWNER))).to.deep.equal(["error storage-collision Table.owner"]);
  });

  it("refuses a copy that looks for the owner past the core's", () => {
    const findings = verdict(
      copy(`${THREE} address pending; address contractOwner;`, "require(t.contractOwner == msg.sender);"),
    );
    expect(findings).to.deep.equal(["error storage-collision Table.contractOwner"]);
  });

  for (const [field, body] of [
    ["uint256 count", "t.count = 1;"],
    ["uint160 count", "t.count++;"],
    ["bytes32 root", "t.root = blockhash(0);"],
    ["bytes20 tag", "t.tag = bytes20(msg.sender);"],
    ["uint256 owner", "t.owner = 1 << 200;"],
    ["address lastCaller", "t.lastCaller = msg.sender;"],
    ["address pendingOwner", "t.pendingOwner = msg.sender;"],
    ["uint256 count", "require(t.count == 0);"],
  ]) {
    it(`refuses \`${field}\` over the owner, with \`${body}\``, () => {
      for (const start of ["uint256[4] skipped;", THREE]) {
        const at = `Table.${field.split(" ")[1]}`;
        expect(verdict(copy(`${start} ${field};`, body))).to.deep.equal([`error storage-collision ${at}`]);
      }
    });
  }

  it("refuses data of a facet's own over the core's facets or interfaces", () => {
    expect(verdict(copy("uint256[2] skipped; address[] members;", "t.members.push(msg.sender);"))).to.deep.equal([
      "error storage-collision Table.members",
    ]);
    expect(verdict(copy("uint256[3] skipped; mapping(bytes4 => bool) halted;", "t.halted[0] = true;"))).to.deep.equal([
      "error storage-collision Table.halted",
    ]);
  });

  it("passes the owner under another name where ownership is transferred", () => {
    const fields = `${THREE} address admin;`;
    expect(verdict(copy(fields, "t.admin = to;", "transferOwnership(address to)"))).to.deep.equal([]);
    const handOver = "require(t.admin == msg.sender); t.admin = to;";
    expect(verdict(copy(fields, handOver, "changeAdmin(address to)"))).to.deep.equal([]);
    expect(verdict(copy(`${THREE} address diamondOwner;`, "t.diamondOwner = msg.sender;"))).to.deep.equal([]);
  });

  it("gives a struct that the project's own core merely uses none of a copy's freedom", () => {
    const version = (account: string, fee: string) =>
      diamond(`struct Account { ${account} balance; } struct Vault { mapping(address => Account) accounts; uint256 ${fee}; }
        contract AppCore { constructor() { Store.get().accounts[msg.sender].balance = 1; } }
        contract MainFacet {
          function balance() external view returns (uint256) { return Store.get().accounts[msg.sender].balance; }
          function ${fee}() external view returns (uint256) { return Store.get().${fee}; } }`);
    const [ownCore, facet] = version("uint256", "bonus");
    const upgrade = (account: string, fee: string) =>
      brief(check([ownCore, facet], [ownCore, version(account, fee)[1]]));
    expect(upgrade("uint32", "bonus")).to.deep.equal(["error storage-retyped Account.balance"]);
    expect(upgrade("uint256", "fee")).to.deep.equal(["error storage-renamed Vault.bonus"]);
  });

  it("passes a field that a copy appends", () => {
    expect(verdict(copy(`${THREE} address owner; address pending;`, "t.pending = t.owner;"))).to.deep.equal([]);
  });
});
