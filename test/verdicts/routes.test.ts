import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { LATER_OPCODES, opcodesIn } from "../../src/chain/read/opcodes";
import { mined, rules, useChain, vault } from "../support/diamond";
import { App, deployForeign, foreignCore, only, places, send } from "./support";

const TILL = `${vault()} contract TillFacet { receive() external payable { Store.get().total += msg.value; } function open() external {} }`;
const listing = (...selectors: string[]) => ({ facets: { VaultFacet: {}, TillFacet: { selectors } } });

describe("a route that a call would never take", () => {
  const chain = useChain();

  it("is refused for a listed receive() behind the reference core, offline too", async () => {
    const app = new App(chain).build(TILL, listing("open", "0x00000000"));
    for (const { code, json } of [await app.run("check", "--json"), await app.json("cut", "--yes")])
      expect([code, places(json)]).to.deep.equal([1, ["error selector-unreachable TillFacet.receive()"]]);
    expect(await chain.sent()).to.equal(0);
  });

  it("is a warning for a receive() that is not listed, unless it only accepts the ether", async () => {
    expect(places(await new App(chain).build(TILL).plan())).to.deep.equal([
      "warning selector-unreachable TillFacet.receive()",
    ]);
    const idle = new App(chain).build(
      "contract TillFacet { receive() external payable {} function open() external {} }",
    );
    expect(places(await idle.plan())).to.deep.equal([]);
  });

  it("is no finding for a receive() that a diamond without its own passes on", async () => {
    const app = new App(chain).build(foreignCore() + TILL, listing("open", "0x00000000"));
    const address = await deployForeign(app);
    await app.import({ address });
    expect(places(await app.apply())).to.deep.equal([]);
    await mined((await chain.provider.getSigner(0)).sendTransaction({ to: address, value: 5 }));
    expect(await (await app.at(address, ["function total() view returns (uint256)"])).total()).to.equal(5n);
  });

  it("is found by running it where the diamond's own code is in no build", async () => {
    const own = "function cap() external pure returns (uint256) { return 1; } receive() external payable {}";
    const address = await deployForeign(new App(chain).build(foreignCore({ own })));
    const app = new App(chain).build(foreignCore() + TILL, listing("open", "0x00000000"));
    const plan = await app.plan({ address });
    expect(places(plan)).to.have.members([
      "error selector-unreachable VaultFacet.cap()",
      "error selector-unreachable TillFacet.receive()",
    ]);
  });

  it("is refused for a function that a beacon's instances have themselves", async () => {
    const source =
      "contract OddFacet { function instanceOfBeacon() external pure returns (uint256) { return 1; } function implementation() external {} }";
    const plan = await new App(chain).build(source, { beacon: true }).plan();
    expect(places(plan)).to.deep.equal(["error selector-unreachable OddFacet.instanceOfBeacon()"]);
  });
});

describe("a default implementation", () => {
  const chain = useChain();
  const CORE = `${foreignCore({ own: "function setSpare(address spare) external { routing().spare = spare; }", unrouted: "facet = routing().spare;" })}`;
  const LEGACY = "contract Legacy { uint256 public supply; function mint() external { supply += 1; } }";
  const FEE = "contract FeeFacet { address keeper; function keep() external { keeper = msg.sender; } }";

  async function deployed() {
    const app = new App(chain).build(CORE + LEGACY);
    const [address, legacy] = [await deployForeign(app), await app.deploy("Legacy")];
    await send(app, address, "setSpare(address)", legacy);
    return { app, address, legacy };
  }

  it("has its storage checked, online and from the record, and reserved once it is dropped", async () => {
    const { app, address, legacy } = await deployed();
    await app.import({ address });
    expect((await app.json("loupe")).json.defaultImplementation).to.equal(legacy);
    app.build(CORE + FEE);
    for (const { code, json } of [await app.json("plan"), await app.run("check", "--network", "31337", "--json")])
      expect([code, json.findings[0].message]).to.satisfy(([exit, text]) => exit === 1 && /supply/.test(text));
    await send(app, address, "setSpare(address)", ZeroAddress);
    expect((await app.json("plan")).code).to.equal(1);
  });

  it("refuses a cut while its code is unknown, and lets one beside it pass once it is known", async () => {
    const { address, legacy } = await deployed();
    const plan = await new App(chain).build(CORE + vault()).plan({ address });
    expect(places(plan)).to.deep.equal([`error storage-unknown ${legacy}`]);
    expect(places(await new App(chain).build(CORE + LEGACY + vault()).plan({ address }))).to.deep.equal([]);
  });
});

describe("a diamond whose loupe reverts", () => {
  const chain = useChain();
  const HALT = `contract HaltFacet {
    error Halted();
    address immutable self = address(this);
    function halt() external { for (uint256 i; i < routing().known.length; i++) routing().facetOf[routing().known[i]] = self; }
    fallback() external { revert Halted(); }
  }`;

  it("is not called up to date, and every command that reads it says why", async () => {
    const app = new App(chain).build(foreignCore() + HALT);
    const address = await deployForeign(app, "HaltFacet");
    await app.import({ address });
    await send(app, address, "halt()");
    const { code, json } = await app.json("plan");
    expect([code, only(json, "routes-unconfirmed").message]).to.satisfy(
      ([exit, text]) => exit === 1 && text.includes("Halted()"),
    );
    for (const command of ["loupe", "history", "abi", "import"]) {
      const run = await app.json(command);
      expect([run.code, only(run.json, "routes-unconfirmed").severity], command).to.deep.equal([0, "warning"]);
    }
  });

  it("is foreseen when an init step would halt it", async () => {
    const app = new App(chain).build(foreignCore() + HALT);
    const address = await deployForeign(app, "HaltFacet");
    app.build(foreignCore() + HALT, { init: [{ id: "halt", contract: "HaltFacet", function: "halt" }] });
    expect(only(await app.plan({ address }), "rehearsal-routes").message).to.include("loupe reverts");
  });
});

describe("a library that the compiler's settings link", () => {
  const chain = useChain();
  const source = (
    factor: number,
  ) => `library Rates { function rate(uint256 x) external pure returns (uint256) { return x * ${factor}; } }
    contract QuoteFacet { function quote(uint256 x) external pure returns (uint256) { return Rates.rate(x); } }`;
  const linkedAt = (address: string) => ({ settings: { libraries: { "contracts/Case.sol": { Rates: address } } } });

  it("must exist", async () => {
    const plan = await new App(chain).build(source(2), {}, linkedAt(`0x${"12".repeat(20)}`)).plan();
    expect(places(plan)).to.deep.equal(["error library-mismatch Rates"]);
  });

  it("must be the source's, and an edit of it is reported although no facet changes", async () => {
    const app = new App(chain).build(source(2));
    const settings = linkedAt(await app.deploy("Rates"));
    expect(places(await app.build(source(2), {}, settings).apply())).to.deep.equal([]);
    const offline = async () => places((await app.run("check", "--network", "31337", "--json")).json);
    expect(await offline()).to.deep.equal([]);
    app.build(source(3), {}, settings);
    expect(places(await app.plan())).to.deep.equal(["error library-mismatch Rates"]);
    expect(await offline()).to.deep.equal(["warning address-unchecked Rates"]);
    expect(places(await app.remove(".diamond").plan({ new: true }))).to.deep.equal(["warning library-mismatch Rates"]);
  });
});

describe("an opcode that the chain lacks", () => {
  const chain = useChain("--hardfork", "paris");
  const NAMED =
    "contract NameFacet { string name; function label(uint256) external view returns (string memory) { return name; } }";
  const target = (evmVersion: string) => ({ settings: { evmVersion } });

  it("gives one finding that names it and the evmVersion to use", async () => {
    const { code, json } = await new App(chain).build(NAMED + vault(), {}, target("cancun")).json("cut", "--yes");
    expect([code, places(json), await chain.sent()]).to.deep.equal([1, ["error opcode-missing PUSH0,MCOPY"], 0]);
    expect(json.findings[0].hint).to.include('`evmVersion` "paris"');
  });

  it("is not read into constants, whatever bytes they hold", async () => {
    const bytes = `5b${LATER_OPCODES.map(({ opcode }) => opcode.toString(16)).join("")}`.repeat(40);
    const source = `contract DataFacet { function data() external pure returns (bytes memory) { return hex"${bytes}"; } }`;
    for (const viaIR of [false, true]) {
      const app = new App(chain).build(source, {}, { settings: { evmVersion: "paris", viaIR } });
      expect(rules(await app.plan())).to.deep.equal([]);
    }
  });

  it("is found in a contract that a facet creates", () => {
    const source = `contract Child { function f() external { assembly { tstore(0, 1) } } }
      contract MakerFacet { function make() external { new Child(); } }`;
    const { object } = new App(chain).build(source).compiled("MakerFacet").evm.deployedBytecode;
    expect(opcodesIn(`0x${object}`).has(0x5d)).to.equal(true);
  });
});
