import { expect } from "chai";
import { id } from "ethers/hash";
import fs from "node:fs";
import path from "node:path";
import { readEnvironment } from "../../src/manifest/environment";
import { findFunction } from "../../src/manifest/find-function";
import { usesUnsetVariable } from "../../src/manifest/variables";
import { ALICE, BAD_CHECKSUM, BOB, ENCODINGS, refusal, save, specOf, tableOf } from "./support";

describe("a network's overrides", () => {
  const MANIFEST = `{ "name": "T",
    "facets": { "a/A.sol:A": { "selectors": ["a"], "args": [1] }, "Faucet": {} },
    "init": [
      { "id": "one", "contract": "I", "function": "f" },
      { "id": "two", "contract": "I", "function": "g", "args": [2] }],
    "allow": [{ "rule": "r", "at": "top", "reason": "why" }],
    "networks": { "main": {
      "chainId": 1,
      "facets": { "a\\\\A.sol:A": { "args": [10] }, "Faucet": null, "Extra": {} },
      "init": [{ "id": "new", "contract": "J", "function": "h" }, { "id": "one", "skip": true },
        { "id": "two", "args": [20] }],
      "allow": [{ "rule": "r", "at": "main", "reason": "why" }] } } }`;

  it("merge facets by key and init steps by id, and add waivers", () => {
    const { facets, init, allow } = specOf(MANIFEST, "main");
    expect(Object.keys(facets)).to.deep.equal(["a/A.sol:A", "Extra"]);
    expect(facets["a/A.sol:A"]).to.deep.include({ selectors: ["a"], args: [10] });
    expect(init.map((step) => [step.id, step.function, step.args])).to.deep.equal([
      ["two", "g", [20]],
      ["new", "h", []],
    ]);
    expect(allow.map(({ at }) => at)).to.deep.equal(["top", "main"]);
  });

  it("leave other networks alone, whatever they are called", () => {
    for (const network of [undefined, "other", "constructor", "__proto__"]) {
      const spec = specOf(MANIFEST, network);
      expect([Object.keys(spec.facets), spec.init.length, spec.network]).to.deep.equal([
        ["a/A.sol:A", "Faucet"],
        2,
        {},
      ]);
    }
  });

  it("are followed to the line that is in force", () => {
    const { locate } = specOf(MANIFEST, "main");
    const LINES = {
      "facets a/A.sol:A selectors 0": 2,
      "facets a/A.sol:A exclude 3": 2,
      "facets a/A.sol:A args": 9,
      "facets Extra": 9,
      "init 0 function": 5,
      "init 0 args 0": 11,
      "init 1": 10,
      "allow 0": 6,
      "allow 1 at": 12,
      "network chainId": 8,
    };
    for (const [steps, line] of Object.entries(LINES)) {
      expect(locate(steps.split(" ").map((step) => (/^\d$/.test(step) ? Number(step) : step))).line, steps).to.equal(
        line,
      );
    }
  });
});

describe("a network's settings", () => {
  const networkOf = (n: object, env = {}) => specOf({ networks: { n } }, "n", env).network;

  it("come out in the engine's units", () => {
    const written = {
      timeout: 1.5,
      pollingInterval: 50,
      maxFeePerGas: "1.5 Gwei",
      maxPriorityFeePerGas: 7,
      confirmations: 0,
    };
    expect(networkOf(written)).to.deep.equal({
      ...written,
      timeout: 1500,
      maxFeePerGas: 1_500_000_000n,
      maxPriorityFeePerGas: 7n,
    });
  });

  it("give addresses their checksum", () => {
    for (const owner of [ALICE, ALICE.toLowerCase(), ALICE.toUpperCase(), ALICE.replace("0x", "0X"), ` ${ALICE} `]) {
      expect(networkOf({ owner }).owner).to.equal(ALICE);
    }
  });

  it("take 32 bytes as the salt, and hash any other text", () => {
    expect(networkOf({ salt: `0X${"AB".repeat(32)}` }).salt).to.equal(`0x${"ab".repeat(32)}`);
    expect(networkOf({ salt: "token v1" }).salt).to.equal(id("token v1"));
  });

  it("may come from variables", () => {
    const env = { ID: "0xa", HOW: "create", FEE: "3", WHO: BOB.toLowerCase() };
    const network = networkOf(
      { chainId: "${ID}", deploy: "${HOW}", maxFeePerGas: "${FEE} gwei", owner: "${WHO}" },
      env,
    );
    expect(network).to.deep.equal({ chainId: 10, deploy: "create", maxFeePerGas: 3_000_000_000n, owner: BOB });
  });

  it("cannot tip more than the whole fee", () => {
    expect(refusal(() => networkOf({ maxFeePerGas: 1, maxPriorityFeePerGas: 2 })).message).to.contain(
      "must not be above",
    );
  });

  it("cannot use a placeholder", () => {
    expect(refusal(() => networkOf({ owner: "${deployer}" })).message).to.contain("only arguments can");
  });
});

describe("variables", () => {
  const MANIFEST = `{ "name": "T", "facets": { "A": { "args": ["\${owner}", { "x": ["<\${ARG}>"] }] } },
    "networks": {
      "a": { "url": "http://node/\${KEY}", "owner": "\${OWNER}", "chainId": 1 },
      "b": { "owner": "\${OTHER}", "facets": { "A": { "args": [] } } } } }`;
  const ENV = { ARG: "1", OWNER: ALICE, owner: "not the placeholder" };

  it("are needed only by the network in use, and by its URL only when that is used", () => {
    const { facets, network } = specOf(MANIFEST, "a", ENV);
    expect(facets.A.args).to.deep.equal(["${owner}", { x: ["<1>"] }]);
    expect(refusal(network.url).message).to.contain("diamond.json:3:21: `networks.a.url` needs the variable `KEY`");
    expect(specOf(MANIFEST, "a", { ...ENV, KEY: "$&" }).network.url()).to.equal("http://node/$&");
    expect(specOf(MANIFEST, "b", { OTHER: BOB }).network.owner).to.equal(BOB);
  });

  it("are an error with a place when unset or empty", () => {
    expect(refusal(() => specOf(MANIFEST, "a", { ...ENV, OWNER: "" }))).to.include({ line: 3, column: 52 });
    expect(refusal(() => specOf(MANIFEST, "a", { ARGS: "1" })).message).to.match(/:1:64: .*Did you mean `ARGS`/);
    expect(refusal(() => specOf({ name: "${constructor}" })).message).to.contain("is not set");
  });

  it("need not be set offline", () => {
    const { facets, network } = specOf(MANIFEST, "a", { KEY: "" }, { offline: true });
    expect(network).to.deep.equal({ chainId: 1 });
    expect(facets.A.args).to.deep.equal(["${owner}", { x: ["<${ARG}>"] }]);
    expect(usesUnsetVariable(facets.A.args)).to.equal(true);
    expect(usesUnsetVariable(specOf(MANIFEST, "a", ENV, { offline: true }).facets.A.args)).to.equal(false);
  });

  it("never show their values in an error", () => {
    const error = refusal(() => specOf(MANIFEST, "a", { ...ENV, OWNER: BAD_CHECKSUM }));
    expect(error.message).to.contain("(from `${OWNER}`) has a bad address checksum");
    expect(error.all.toLowerCase()).not.to.contain(ALICE.toLowerCase());
    for (const value of ["hunter2", "hunter2(", "f(hunter2)"]) {
      const spec = specOf({ facets: { A: { selectors: ["${F}"] } } }, undefined, { F: value });
      const find = () => findFunction(tableOf("a()"), value, "A", spec.locate(["facets", "A", "selectors", 0]));
      expect(refusal(find).all).to.contain("${F}").and.not.contain("hunter2");
    }
  });

  it("cannot give two init steps one id", () => {
    const init = ["v1", "${V}"].map((id) => ({ id, contract: "I", function: "f" }));
    expect(refusal(() => specOf({ init }, undefined, { V: "v1" })).message).to.contain("repeats the id `${V}`");
  });
});

describe("a project's .env", () => {
  const read = (content: string | Buffer, outer = {}) => readEnvironment(path.dirname(save(content, ".env")), outer);
  const TEXT = [
    "FIRST=é",
    "source other.sh",
    "  export SPACED = a b  # comment",
    "  # HIDDEN=1",
    "EMPTY= # nothing",
    "HASH=http://node/a#b=c",
    `DOUBLE="a \\"b\\" # c\\n\${FIRST}" # comment`,
    "SINGLE='C:\\new ${FIRST}'",
    'LINES="one',
    'INNER=two"',
    "URL=http://node/${FIRST}",
    'JSON="{"a": 1}"',
    "LATER=",
    "LATER=1",
    "LATER=1",
  ].join("\n");

  for (const [name, encode] of Object.entries(ENCODINGS)) {
    it(`is read in ${name}`, () => {
      expect(read(encode(TEXT))).to.deep.equal({
        FIRST: "é",
        SPACED: "a b",
        EMPTY: "",
        HASH: "http://node/a#b=c",
        DOUBLE: 'a "b" # c\né',
        SINGLE: "C:\\new ${FIRST}",
        LINES: "one\nINNER=two",
        URL: "http://node/é",
        JSON: '{"a": 1}',
        LATER: "1",
      });
    });
  }

  it("yields to the process's variables, and leaves them unchanged", () => {
    const root = path.dirname(save("PATH=mine\nDIAMOND_TEST_ONLY=${PATH}", ".env"));
    expect(readEnvironment(root)).to.include({ PATH: process.env.PATH, DIAMOND_TEST_ONLY: process.env.PATH });
    expect(process.env).not.to.have.property("DIAMOND_TEST_ONLY");
  });

  it("may be absent, or a folder", () => {
    const root = path.dirname(save(""));
    expect(readEnvironment(root, { A: "1" })).to.deep.equal({ A: "1" });
    fs.mkdirSync(path.join(root, ".env"));
    expect(readEnvironment(root, {})).to.deep.equal({});
  });

  it("is refused, by line and without its values, when it could mean two things", () => {
    const FAULTS = {
      "KEY=hunter1\nexport KEY=hunter2": ".env:2:8: Duplicate key `KEY`",
      'A=1\nKEY="hunter2\nB="x"': ".env:2:1: The quotes around the value of `KEY`",
      "A=1\n<<<<<<< HEAD\nKEY=hunter2\n=======\n>>>>>>> x": ".env:2:1: The file has an unresolved merge conflict",
    };
    for (const [text, message] of Object.entries(FAULTS)) {
      expect(refusal(() => read(text)).all)
        .to.contain(message)
        .and.not.contain("hunter");
    }
  });
});
