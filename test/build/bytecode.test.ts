import { expect } from "chai";
import { ContractFactory } from "ethers";
import {
  createCodeMatcher,
  identityOf,
  link,
  linkedAddresses,
  matchesRuntime,
  sameExecutable,
} from "../../src/build/output/bytecode";
import { findContract } from "../../src/build/output/find";
import { readBuild } from "../../src/build/read";
import type { CompiledContract } from "../../src/build/types";
import { toWord } from "../../src/common/hex";
import { startAnvil, type Anvil } from "../support/anvil";
import { mined } from "../support/diamond";
import { TestProject } from "../support/project";
import { failureOf } from "./failure";
import { contractOf } from "./support";

const LIBRARY = "contracts/Case.sol:Sums";
const [ONE, TWO] = ["0x5FbDB2315678afecb367f032d93F642f64180aa3", "0xe7f1725E7734CE288F8367e1Bb143E90bb3F0512"];

/** A library, an immutable, and contracts created by the constructor, by the runtime code and by each other. */
const factory = (comment = "", step = 1) => `
  ${comment}
  library Sums { function next(uint x) external pure returns (uint) { return x + 1; } }
  contract Grandchild { uint public step = ${step}; }
  contract Early {}
  ${comment}
  contract Child { function make() external returns (address) { return address(new Grandchild()); } }
  contract Factory {
    uint immutable seed;
    constructor(uint s) { seed = s; new Early(); }
    ${comment}
    function make() external returns (address) { return address(new Child()); }
    function next() external view returns (uint, uint) { return (Sums.next(seed), Sums.next(2)); }
    function text() external pure returns (string memory) { return "${"a long constant ".repeat(9)}"; }
  }`;
const identity = (contract: CompiledContract, library = ONE, args = toWord(1)) =>
  identityOf(contract, { [LIBRARY]: library }, args);

describe("a contract's identity", () => {
  const variants = {
    "by default": {},
    "with viaIR": { viaIR: true },
    "with a Swarm hash": { metadata: { bytecodeHash: "bzzr1" } },
    "without a hash": { metadata: { bytecodeHash: "none" } },
    "without metadata": { metadata: { appendCBOR: false } },
  };
  for (const [variant, settings] of Object.entries(variants)) {
    it(`ignores comments, but not the code of a contract that it creates (${variant})`, () => {
      const of = (source: string) => identity(contractOf(source, "Factory", { settings }));
      expect(of(factory("/// @notice A comment.\n// Another."))).to.equal(of(factory()));
      expect(of(factory("", 2))).not.to.equal(of(factory()));
    });
  }

  it("ignores comments under solc 0.5, whose experimental features add to the trailer", () => {
    const of = (comment: string) => {
      const source = `pragma solidity ^0.5.0; pragma experimental ABIEncoderV2; // ${comment}
        contract Child {} contract Old { function make() external { new Child(); } }`;
      const { dir } = new TestProject().build({ "contracts/Old.sol": source }, {}, { compiler: "solc-0.5" });
      return findContract(readBuild(dir), "Old");
    };
    expect(of("a").creation.object).not.to.equal(of("b").creation.object);
    expect(identity(of("a"))).to.equal(identity(of("b")));
  });

  it("depends on constructor arguments and on libraries' addresses", () => {
    const contract = contractOf(factory(), "Factory");
    expect(new Set([identity(contract), identity(contract, TWO), identity(contract, ONE, toWord(2))]).size).to.equal(3);
  });

  for (const settings of [{}, { metadata: { appendCBOR: false } }]) {
    it(`depends on a constant that looks like metadata (${JSON.stringify(settings)})`, () => {
      const of = (digit: string) => {
        const trailer = `a2646970667358221220${digit.repeat(64)}64736f6c63430008180033`;
        const source = `contract C { function f() external pure returns (bytes memory) { return hex"${"11".repeat(99)}${trailer}"; } }`;
        const contract = contractOf(source, "C", { settings });
        expect(contract.runtime.object).to.include(trailer);
        return contract;
      };
      expect(identity(of("1"))).not.to.equal(identity(of("2")));
      expect(matchesRuntime(of("1"), of("2").runtime.object)).to.equal(false);
    });
  }

  it("keeps the definition that records were written with", () => {
    const creation = { object: `0x60${"00".repeat(20)}ffff`, links: { L: [1] }, metadata: [{ start: 21, length: 2 }] };
    const actual = identityOf({ creation } as any, { L: `0x${"11".repeat(20)}` }, "0x22");
    expect(actual).to.equal("0x3944d310836e5c310659d469c41c06c97865d5d2855d7f620608d341a60cbc69");
  });

  it("cannot be computed without the address of a library", async () => {
    const error = await failureOf(() => identityOf(contractOf(factory(), "Factory"), {}, "0x"));
    expect(error.message).to.include(LIBRARY);
  });
});

describe("code on a chain", () => {
  let anvil: Anvil;
  before(async () => (anvil = await startAnvil()));
  after(() => anvil.stop());

  async function deploy(contract: CompiledContract, libraries = {}, ...args: unknown[]) {
    const signer = await anvil.provider.getSigner();
    const instance: any = await new ContractFactory(contract.abi, link(contract.creation, libraries), signer).deploy(
      ...args,
    );
    await mined(instance.deploymentTransaction());
    return { instance, address: await instance.getAddress(), code: await instance.getDeployedCode() };
  }

  for (const viaIR of [false, true]) {
    it(`is recognised whatever its metadata, immutables and libraries (viaIR: ${viaIR})`, async () => {
      const build = (source: string) => readBuild(new TestProject().build(source, {}, { settings: { viaIR } }).dir);
      const [old, now] = [build(factory()), build(factory("// A comment."))];
      const library = await deploy(findContract(old, "Sums"));
      const libraries = { [LIBRARY]: library.address };
      const { instance, code } = await deploy(findContract(old, "Factory"), libraries, 7);
      expect([...(await instance.next())]).to.deep.equal([8n, 3n]);

      const match = createCodeMatcher(now.contracts);
      const contract = findContract(now, "Factory");
      expect(match(code)).to.deep.equal([contract]);
      expect(match(library.code).map(({ name }) => name)).to.deep.equal(["Sums"]);
      expect(match("0x")).to.deep.equal([]);
      expect(linkedAddresses(contract.runtime, code)).to.deep.equal(libraries);
      expect(matchesRuntime(findContract(build(factory("", 2)), "Factory"), code)).to.equal(false);

      const same = async (seed: number, addresses = libraries) =>
        sameExecutable(contract, code, (await deploy(contract, addresses, seed)).code);
      expect([await same(7), await same(8), await same(7, { [LIBRARY]: TWO })]).to.deep.equal([true, false, false]);
    });
  }

  it("is recognised under another kind of metadata hash, but not with code in the trailer's place", () => {
    const contract = contractOf(factory(), "Grandchild");
    const other = contractOf(factory(), "Grandchild", { settings: { metadata: { bytecodeHash: "none" } } });
    expect(matchesRuntime(contract, other.runtime.object)).to.equal(true);
    expect(sameExecutable(contract, contract.runtime.object, other.runtime.object)).to.equal(true);
    expect(matchesRuntime(contract, contract.runtime.object.slice(0, -106) + "5b".repeat(53))).to.equal(false);
  });

  it("is not recognised if its calls to one library go to two addresses", () => {
    const contract = contractOf(factory(), "Factory");
    const code = link(contract.runtime, { [LIBRARY]: ONE });
    expect(matchesRuntime(contract, code)).to.equal(true);
    expect(matchesRuntime(contract, code.replace(ONE.slice(2).toLowerCase(), TWO.slice(2)))).to.equal(false);
  });
});
