import { expect } from "chai";
import fs from "node:fs";
import path from "node:path";
import { renderSchema, SCHEMA_FILE } from "../../scripts/build-schema";
import { loadManifest } from "../../src/manifest/load";
import { resolveSpec } from "../../src/manifest/resolve";
import { ALICE, BAD_CHECKSUM, ENCODINGS, refusal, save, specOf } from "./support";

const CLEAN = `{
  "name": "Token",
  "facets": {
    "contracts/my box/Box.sol:Box": { "selectors": ["a", "b()"], "args": ["Café // 😀"] }
  }
}`;
const FACETS = {
  "contracts/my box/Box.sol:Box": { selectors: ["a", "b()"], exclude: [], args: ["Café // 😀"], libraries: {} },
};
const onLine3 = (members: string) => `{\n"name": "T",\n${members}\n}`;
const argsOf = (list: string) => specOf(onLine3(`"facets": { "A": { "args": [${list}] } }`)).facets.A.args;

describe("a manifest as people save it", () => {
  for (const [name, encode] of Object.entries(ENCODINGS)) {
    it(`reads the same, and has the same lines, in ${name}`, () => {
      const spec = resolveSpec(loadManifest(save(encode(CLEAN))), undefined, {});
      expect(spec.facets).to.deep.equal(FACETS);
      expect(spec.locate(["facets", Object.keys(FACETS)[0], "selectors", 1])).to.include({ line: 4, column: 58 });
    });
  }

  it("may have comments and trailing commas", () => {
    const text = `/* a\n b */${CLEAN.replace('"b()"]', '"b()", /* "c" */ ]').replace(/}$/, ", // end\n}")}// last`;
    expect(specOf(text).facets).to.deep.equal(FACETS);
  });

  it("may spell paths with backslashes", () => {
    expect(specOf(CLEAN.replace("contracts/my box/", ".\\\\contracts\\\\my box\\\\")).facets).to.deep.equal(FACETS);
  });

  it("needs only a name and facets", () => {
    expect(specOf({ facets: { A: {} } })).to.deep.include({
      facets: { A: { selectors: "*", exclude: [], args: [], libraries: {} } },
      init: [],
      allow: [],
      probes: [],
      frozen: false,
      network: {},
    });
  });

  it("keeps every digit of an integer", () => {
    expect(
      argsOf(`9007199254740991, 9007199254740993, -9007199254740993, 1e18, 1.5E+30, 2.0, -0, ${2n ** 256n - 1n}`),
    ).to.deep.equal([
      9007199254740991,
      9007199254740993n,
      -9007199254740993n,
      10n ** 18n,
      15n * 10n ** 29n,
      2,
      0,
      2n ** 256n - 1n,
    ]);
  });

  it("never rounds a fraction to an integer", () => {
    const written = ["1.0000000000000000001", "9007199254740993.5", "1e-400", "1e999999999"];
    expect(argsOf(`1.5, ${written.join()}`)).to.deep.equal([1.5, ...written]);
  });
});

describe("a faulty manifest", () => {
  // `‸` marks the column that the error must name.
  const FAULTS = [
    [`"facets": { "A": {}, ‸"\\u0041": {} }`, "Duplicate key `A`: it is also on line 3"],
    [`"facets": { "a/b.sol:A": {}, ‸"a\\\\b.sol:A": {} }`, "is a duplicate of `a/b.sol:A`"],
    [`‸"facet": {}`, "Unknown key `facet`. Did you mean `facets`?"],
    [`"facets": { "A": { ‸"selector": "*" } }`, "in `facets.A`. Did you mean `selectors`?"],
    [`"facets": {}, "networks": { "n": { ‸"rpcUrl": "x" } }`, "Did you mean `url`?"],
    [`"facets": {}, "networks": { "n": { "facets": { "A": { ‸"arg": [] } } } }`, "Did you mean `args`?"],
    [`"facets": {}, "probes": [{ "function": "f", ‸"arg": [] }]`, "Did you mean `args`?"],
    [`"facets": {}, "probes": [‸{ "args": [] }]`, "`probes[0]` needs `function`"],
    [`"facets": { "A": ‸"*" }`, 'must be an object, such as { "selectors": "*" }'],
    [`‸"facets": ["A"]`, "`facets` must be an object"],
    [`"facets": { "A": { "selectors": ‸"all" } }`, 'must be "*" or a list'],
    [`"facets": { "A": { "selectors": ["a", ‸7] } }`, "`facets.A.selectors[1]` must be text"],
    [`"facets": { "A": { "selectors": [‸""] } }`, "`facets.A.selectors[0]` must not be empty"],
    [`"facets": { "A": { "args": [[{ "x": ‸null }]] } }`, "`facets.A.args[0][0].x` must be text, a number"],
    [`"facets": { "A": { "args": [‸"\${A:-1}"] } }`, "is not a valid variable"],
    [`"facets": { "A": { "address": ‸"${BAD_CHECKSUM}" } }`, "bad address checksum"],
    [`"facets": { "A": { "libraries": { "L": ‸"0x12" } } }`, "must be an address"],
    [`"facets": { "A": { "deploy": ‸"create3" } }`, 'must be "create2" or "create"'],
    [`"facets": {}, "networks": { "unused": { "owner": ‸"${BAD_CHECKSUM}" } }`, "bad address checksum"],
    [`"facets": {}, "networks": { "n": { "chainId": ‸1.5 } }`, "whole number"],
    [`"facets": {}, "networks": { "n": { "timeout": ‸0 } }`, "seconds above 0"],
    [`"facets": {}, "networks": { "n": { "maxFeePerGas": ‸"0.1 wei" } }`, "whole number of wei"],
    [`"facets": {}, "networks": { "n": {}, ‸"N": {} }`, "is a duplicate of `n`"],
    [`"facets": { "Box": {} }, "networks": { "n": { "facets": { ‸"Bax": null } } }`, "Did you mean `Box`?"],
    [`"facets": {}, "networks": { "n": { "init": [{ "id": ‸"x", "skip": true }] } }`, "nothing to skip"],
    [`"facets": {}, "networks": { "n": { "init": [{ "id": ‸"x", "args": [] }] } }`, "needs `contract` and `function`"],
    [`"facets": {}, "frozen": ‸"false"`, "true or false"],
    [`"facets": {}, "allow": [{ "rule": "r", "at": "a", "reason": ‸" " }]`, "`allow[0].reason` must not be empty"],
    [`"facets": {}, "allow": [‸{ "rule": "r", "at": "a" }]`, "needs `reason`"],
    [
      `"facets": {}, "init": [{ "id": "x", "contract": "I", "function": "f" }, { "id": ‸"x", "contract": "J", "function": "f" }]`,
      "repeats the id `x`",
    ],
    [`‸<<<<<<< HEAD\n"facets": {}\n=======\n>>>>>>> other`, "merge conflict"],
    [`"facets": {} ‸"init": []`, "Expected a comma"],
    [`‸'facets': {}`, "straight double quotes"],
    [`"facets":‸\u00a0{}`, "invisible character"],
    [`"facets": { "A": { "selectors": [0‸x12345678] } }`, "Hex needs double quotes"],
    [`"facets": { ‸"contracts\\Box.sol:A": {} }`, "lone backslash"],
    [`"facets": { ‸"contracts\\facets.sol:A": {} }`, "control character"],
    [`"facets": { ‸"__proto__": { "selectors": "*" } }`, "`__proto__` cannot be used"],
  ];
  for (const [marked, message] of FAULTS) {
    it(`is refused at its line and column: ${message}`, () => {
      const error = refusal(() => specOf(onLine3(marked.replace("‸", ""))));
      const column = marked.indexOf("‸") + 1;
      expect(error.message).to.contain(message).and.contain(`diamond.json:3:${column}: `);
      expect(error).to.include({ file: "diamond.json", line: 3, column });
    });
  }

  it("is refused wherever it is cut short", () => {
    for (let length = 0; length < CLEAN.length; length++) {
      expect(refusal(() => specOf(CLEAN.slice(0, length))).message).to.match(/^diamond\.json:\d+:\d+: /);
    }
  });

  it("is named when it is missing, a folder, no object or in a legacy code page", () => {
    const folder = path.dirname(save(""));
    expect(refusal(() => loadManifest(path.join(folder, "none.json"))).hint).to.contain("diamond init");
    expect(refusal(() => loadManifest(folder)).message).to.contain("is a folder");
    expect(refusal(() => specOf("[]")).message).to.contain("The manifest must be an object");
    const error = refusal(() => loadManifest(save(Buffer.from(CLEAN, "latin1"))));
    expect(error.message).to.equal("diamond.json:4:79: This is not UTF-8 or UTF-16 text.");
  });

  it("says where keys come from, and never repeats one", () => {
    const secret = "ab".repeat(32);
    for (const key of ["accounts", "privateKey", "PRIVATE_KEY", "mnemonic"]) {
      const error = refusal(() => specOf({ networks: { n: { other: 1, [key]: [secret] } } }));
      expect(error.all).to.contain(key).and.contain("--keystore").and.not.contain(secret);
    }
    expect(refusal(() => specOf({ networks: { n: { owner: `0x${secret}` } } })).all).not.to.contain(secret);
  });

  it("cannot name a diamond or a network so that its files land elsewhere", () => {
    for (const name of ["..", "../x", "a/b", "a\\b", "C:x", ".git", "x.", "x ", "", "NUL", "a\0", "x".repeat(300)]) {
      expect(refusal(() => specOf({ name })).message).to.contain("file name");
      expect(refusal(() => specOf({ networks: { [name]: {} } })).message).to.contain("file name");
    }
    expect(refusal(() => specOf({ name: "${N}" }, undefined, { N: "../x" })).message).to.contain("file name");
    expect(specOf({ name: "Jeton d_été v1.2", networks: { "base-sepolia": {} } }).name).to.equal("Jeton d_été v1.2");
  });

  it("does not pass a terminal escape on in a message", () => {
    expect(refusal(() => specOf({ "\u001b[2J": 1 })).message).to.contain("\\u{1b}[2J");
  });

  it("is refused past the limits on size, nesting and values", () => {
    expect(refusal(() => specOf(" ".repeat(8 * 2 ** 20 + 1))).message).to.contain("limit of 8 MiB");
    expect(refusal(() => specOf("[".repeat(1_000_000))).message).to.contain("limit of 64 levels");
    expect(refusal(() => specOf(`[${"0,".repeat(250_000)}]`)).message).to.contain("limit of 250,000 values");
  });
});

describe("a manifest given as an object", () => {
  const withArgs = (...args: any[]) => ({ name: "T", facets: { A: { args, address: undefined } } });

  it("takes bigints, and has no positions", () => {
    const spec = resolveSpec(loadManifest(withArgs(2n ** 100n, ALICE)), undefined, {});
    expect(spec.facets.A.args).to.deep.equal([2n ** 100n, ALICE]);
    expect(spec.locate(["facets", "A"])).to.deep.equal({ file: undefined, line: undefined, column: undefined });
  });

  it("is refused if it holds an unsafe number, something that JSON has not, itself or `__proto__`", () => {
    const cycle: any[] = [];
    cycle.push(cycle);
    expect(refusal(() => loadManifest(withArgs(1e18))).message).to.match(/^`facets.A.args\[0\]` is too large/);
    for (const value of [undefined, NaN, new Date(0), new Map(), () => 1]) {
      expect(refusal(() => loadManifest(withArgs(value))).message).to.contain("`facets.A.args[0]` must be");
    }
    expect(refusal(() => loadManifest(withArgs(cycle))).message).to.contain("nested deeper");
    expect(refusal(() => loadManifest(withArgs(JSON.parse('{"__proto__":{}}')))).message).to.contain("__proto__");
  });
});

describe("the manual", () => {
  it("shows only manifests that are valid on each of their networks", () => {
    const page = fs.readFileSync(path.join(__dirname, "../../docs/manifest.md"), "utf8");
    const examples = [...page.matchAll(/^```json\n([^]*?)^```/gm)].map(([, text]) => loadManifest(save(text)));
    const specs = examples.flatMap((loaded) => loaded.networks.map((name) => resolveSpec(loaded, name, {})));
    expect(specs.map(({ network }) => network.chainId)).to.deep.equal([11155111, 1]);
  });
});

describe("diamond.schema.json", () => {
  it("is current; `npm run build` rewrites it", () => {
    expect(JSON.parse(fs.readFileSync(SCHEMA_FILE, "utf8"))).to.deep.equal(JSON.parse(renderSchema()));
  });
});
