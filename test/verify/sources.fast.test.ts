import { expect } from "chai";
import solc from "solc";
import { librariesByUnit } from "../../src/actions/verify/sources";
import { importedBy } from "../../src/build/output/source-imports";
import { openServices } from "../../src/sources/services/services";

const inputOf = (files: Record<string, string>, settings = {}) => ({
  language: "Solidity",
  sources: Object.fromEntries(Object.entries(files).map(([unit, content]) => [unit, { content }])),
  settings: { ...settings, outputSelection: { "*": { "*": ["metadata"] } } },
});

describe("the sources that are published", () => {
  it("are exactly those that solc reads for the contract, through remappings and relative paths", () => {
    const remappings = [
      "oz/=lib/v5/",
      "oz/token/=lib/tokens/",
      "lib/old/:oz/=lib/v4/",
      "twice/=lib/a/",
      "twice/=lib/b/",
    ];
    const input = inputOf(
      {
        "project/src/Main.sol": `
          // import "./Commented.sol";
          /* import "./Commented.sol"; */
          import {Base as Renamed} from 'oz/Base.sol'; import * as token from "oz/token/Token.sol";
          import /* "./Commented.sol" */
            "./deep/.././../shared//Cycle.sol" as cycle;
          import "lib/old/Old.sol"; import "twice/T.sol";
          contract Main { string constant S = "// import"; string constant T = 'import "./Commented.sol";'; uint imports; }
          import "./Late.sol";`,
        "project/src/Commented.sol": "",
        "project/src/Late.sol": "",
        "project/shared/Cycle.sol": 'import "../src/Main.sol";',
        "lib/v5/Base.sol": 'import "../../../Top.sol"; contract Base {}',
        "Top.sol": "",
        "lib/v5/token/Token.sol": "",
        "lib/tokens/Token.sol": "",
        "lib/old/Old.sol": 'import "oz/token/Token.sol";',
        "lib/v4/token/Token.sol": "",
        "lib/a/T.sol": "",
        "lib/b/T.sol": "",
      },
      { remappings },
    );
    const { metadata } = JSON.parse(solc.compile(JSON.stringify(input))).contracts["project/src/Main.sol"].Main;
    const read = Object.keys(JSON.parse(metadata).sources);
    expect(read).to.have.length(9);
    expect(importedBy("project/src/Main.sol", input).sources).to.have.keys(read);
  });

  it("name each library as its toolchain's compiler did", () => {
    const input = inputOf({ "project/contracts/A.sol": "", "npm/@x/y@1.0.0/B.sol": "", "node_modules/z/C.sol": "" });
    const libraries = {
      "contracts/A.sol:A": "0xa",
      "contracts/A.sol:D": "0xd",
      "@x/y/B.sol:B": "0xb",
      "z/C.sol:C": "0xc",
    };
    expect(librariesByUnit(libraries, input)).to.eql({
      "project/contracts/A.sol": { A: "0xa", D: "0xd" },
      "npm/@x/y@1.0.0/B.sol": { B: "0xb" },
      "node_modules/z/C.sol": { C: "0xc" },
    });
  });
});

// Opening a service sends nothing, so these can leave the public URLs in place.
describe("the services that are asked", () => {
  const opened = (options: object, isDevelopment: boolean, environment: any = { ETHERSCAN_API_KEY: "key" }) =>
    openServices(options, environment, { chainId: 1, isDevelopment }).map(({ connection }) => connection.origin);
  const urls = { sourcify: "http://127.0.0.1:5555/secret" };

  it("are Etherscan and Sourcify, unless a URL names another", () => {
    expect(opened({}, false)).to.eql(["https://api.etherscan.io", "https://sourcify.dev"]);
    expect(opened({ urls }, false, {})).to.eql(["http://127.0.0.1:5555"]);
  });

  it("are never the public ones on a development chain, which so needs no key", () => {
    expect(opened({}, true, {})).to.eql([]);
    expect(opened({ services: ["etherscan", "sourcify"], urls }, true, {})).to.eql(["http://127.0.0.1:5555"]);
  });

  it("must be known, and have a URL", () => {
    expect(() => opened({ services: ["etherscam"] }, false)).to.throw("no such verification service");
    expect(() => opened({ services: ["blockscout"] }, false)).to.throw("no default URL");
  });
});
