import { expect } from "chai";
import { JsonRpcProvider } from "ethers";
import { isProviderLocal } from "../../src/api/values";
import { openExplorers } from "../../src/sources/explorers/open";
import { isSameDeclaration } from "../../src/sources/same-declaration";
import { Compilers } from "../../src/sources/solc";
import { scratch } from "../support/project";

describe("the explorers that are asked", () => {
  /** Opening them sends nothing, and the node is a stub. */
  async function chosen(label: string, options = {}, client = "Geth/v1.16") {
    const rpc = { label, request: async () => client };
    const session: any = { project: { environment: {} }, snapshot: { rpc, chainId: 1 }, isDevelopment: false };
    const explorers = await openExplorers(session, options, { root: ".", cache: ".", progress() {} });
    return explorers.map(({ explorer }) => explorer);
  }

  it("are Sourcify and then Etherscan for a public node, and none if they are turned off", async () => {
    expect(await chosen("https://node.invalid")).to.eql(["sourcify", "etherscan"]);
    expect(await chosen("https://node.invalid", { explorers: false })).to.eql([]);
  });

  it("are only those with a given URL for a node on this machine, whatever its chain id", async () => {
    for (const host of ["127.0.0.1:8545", "localhost", "[::1]:8545"]) expect(await chosen(`http://${host}`)).to.eql([]);
    expect(await chosen("the provider", {}, "anvil/v1.7.1")).to.eql([]);
    expect(await chosen("http://localhost", { etherscanUrl: "http://127.0.0.1:1/api" })).to.eql(["etherscan"]);
    const provider = new JsonRpcProvider("http://127.0.0.1:1", 1, { staticNetwork: true });
    expect(await chosen("the provider", { isProviderLocal: isProviderLocal({ provider }) })).to.eql([]);
  });
});

describe("a missing compiler", () => {
  it("is asked about once, together with the others, and not fetched if the answer is no", async () => {
    const questions: string[][] = [];
    const downloadSolc = (releases: string[]) => questions.push(releases) < 0;
    const compilers = await Compilers.open([scratch()], undefined, { downloadSolc });
    await compilers.obtain(["0.7.100", "0.7.99", "0.7.100"]);
    await compilers.obtain(["0.7.99"]);
    expect([questions, compilers.failures.size]).to.eql([[["0.7.99", "0.7.100"]], 0]);
  });

  it("is not fetched if npm's package of that version holds another release", async () => {
    const questions: string[][] = [];
    const downloadSolc = (releases: string[]) => questions.push(releases) < 0;
    await (await Compilers.open([scratch()], undefined, { downloadSolc })).obtain(["0.8.1", "0.7.99"]);
    expect(questions).to.eql([["0.7.99"]]);
  });
});

describe("two copies of a library", () => {
  const input = (...files: string[]) => ({
    language: "Solidity",
    settings: {},
    sources: Object.fromEntries(files.map((content, index) => [`${index}.sol`, { content }])),
  });
  const library = "library L { function f(S storage s) external { s.a = K; } }";
  const flat = `struct S { uint a; } uint constant K = 1; ${library}`;

  it("are the same across files, comments and unrelated contracts", () => {
    const split = input(
      "uint constant K = 1; // }\nstruct S {\n uint a; }",
      `import {S, K} from "0.sol"; ${library} contract C {}`,
    );
    expect(isSameDeclaration("L", input(flat), split)).to.equal(true);
  });

  it("differ if anything that the library mentions does", () => {
    for (const other of [
      flat.replace("uint a;", "uint b; uint a;"),
      flat.replace("K = 1", "K = 2"),
      `import {T as S} from "t.sol"; ${flat}`,
      `using {g} for S; ${flat}`,
    ])
      expect(isSameDeclaration("L", input(flat), input(other)), other).to.equal(false);
  });
});
