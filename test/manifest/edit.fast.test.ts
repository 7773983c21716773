import { expect } from "chai";
import fc from "fast-check";
import fs from "node:fs";
import { selectorOf } from "../../src/common/hex";
import { renderManifest, syncManifest } from "../../src/manifest/edit";
import { findFunction } from "../../src/manifest/find-function";
import { loadManifest } from "../../src/manifest/load";
import { resolveSpec } from "../../src/manifest/resolve";
import { ALICE, ENCODINGS, refusal, save, specOf, tableOf } from "./support";

function sync(content: string | Buffer, build: Record<string, string[]>, options?: object) {
  const file = save(content);
  const run = () => syncManifest(file, (key) => tableOf(...build[key]), options);
  const { changes, write } = run();
  write();
  expect(run().changes, "a second sync").to.deep.equal([]);
  return { file, changes, text: fs.readFileSync(file, "utf8") };
}

const around = (facet: string) => `// top\n{"name":"T", "facets": {\n  "A": ${facet} /* after */\n}}\n`;
const json = (manifest: object) => JSON.stringify({ name: "T", ...manifest });

describe("a new manifest", () => {
  it("has the schema and one selector to a line, and no empty keys", () => {
    const facets = { A: { selectors: ["a()", "b(uint256)"], exclude: [], libraries: {}, args: [1, "x"] } };
    expect(renderManifest({ name: "T", facets, init: [] })).to.equal(`{
  "$schema": "./node_modules/diamond-facet-manager/diamond.schema.json",
  "name": "T",
  "facets": {
    "A": {
      "selectors": [
        "a()",
        "b(uint256)"
      ],
      "args": [1, "x"]
    }
  }
}
`);
  });

  it("reads back as it was given", () => {
    const text = renderManifest({
      name: "T",
      facets: { 'a "b".sol:A': { selectors: [], args: [2n ** 200n, { x: [true] }], address: ALICE } },
      init: [{ id: "1", contract: "I", function: "init", args: ["${owner}"] }],
      networks: { main: { chainId: 1, facets: { 'a "b".sol:A': null } } },
    });
    expect(specOf(text).facets['a "b".sol:A']).to.deep.include({
      selectors: [],
      args: [String(2n ** 200n), { x: [true] }],
      address: ALICE,
    });
    expect(specOf(text, "main")).to.deep.include({ facets: {}, network: { chainId: 1 } });
    expect(specOf(text).init[0].args).to.deep.equal(["${owner}"]);
  });
});

describe("sync", () => {
  const STYLES = [
    ["one line", `["a", "gone", "b"]`, `["a", "b", "c()"]`],
    ["no spaces", `["gone","a","b"]`, `["a","b","c()"]`],
    ["padded brackets", `[ "gone", "a", "b", "lost" ]`, `[ "a", "b", "c()" ]`],
    ["an empty list", `[]`, `["a()", "b()", "c()"]`],
    ["an empty list on two lines", `[\n  ]`, `[\n    "a()",\n    "b()",\n    "c()"\n  ]`],
    ["tabs", `[\n\t\t"a",\n\t\t"b",\n\t\t"gone"\n\t]`, `[\n\t\t"a",\n\t\t"b",\n\t\t"c()"\n\t]`],
    ["a trailing comma", `[\n "gone",\n "a",\n "b",\n]`, `[\n "a",\n "b",\n "c()",\n]`],
    ["a comment after the last", `[\n "a",\n "b" // why\n]`, `[\n "a",\n "b", // why\n "c()"\n]`],
    ["a comment that ends one line", `["a", "b" // why\n ]`, `["a", "b", // why\n "c()"\n ]`],
    ["a dropped entry's comment", `[\n "gone", // x, y\n "a", "b", "c"\n]`, `[\n // x, y\n "a", "b", "c"\n]`],
    ["a dropped last entry", `[\n "a", "b",\n "c", /* , */\n "gone"\n]`, `[\n "a", "b",\n "c" /* , */\n]`],
    ["blanks at a line's end", `[\n "a",\n\n "b"  \n]`, `[\n "a",\n\n "b",  \n "c()"\n]`],
    ["other spellings", `["function a( )", "0X4DF7E3D0"]`, `["function a( )", "0X4DF7E3D0", "c()"]`],
  ];
  for (const [style, before, after] of STYLES) {
    it(`keeps the style of ${style}`, () => {
      const { text } = sync(around(`{ "selectors": ${before} }`), { A: ["c()", "b()", "a()"] });
      expect(text).to.equal(around(`{ "selectors": ${after} }`));
    });
  }

  for (const [name, encode] of Object.entries(ENCODINGS)) {
    it(`keeps ${name}`, () => {
      const manifest = (list: string) => encode(around(`{ "args": ["é😀"], "selectors": [\n  ${list}\n] }`));
      const { file } = sync(manifest(`"a"`), { A: ["a()", "b()"] });
      expect(fs.readFileSync(file)).to.deep.equal(manifest(`"a",\n  "b()"`));
    });
  }

  it('leaves "*" alone, apart from exclusions of functions that are gone', () => {
    const { text, changes } = sync(around(`{ "selectors": "*", "exclude": ["gone", "a"] }`), { A: ["a()", "b()"] });
    expect(text).to.equal(around(`{ "selectors": "*", "exclude": ["a"] }`));
    expect(changes).to.deep.equal([{ facet: "A", added: [], excluded: [], removed: ["gone"] }]);
  });

  it("respells an ambiguous name in its place, and keeps every overload of an excluded name excluded", () => {
    const { text } = sync(around(`{ "selectors": ["f" /* f */, "a"], "exclude": ["g"] }`), {
      A: ["a()", "f()", "f(bool)", "g()", "g(bool)"],
    });
    expect(text).to.equal(around(`{ "selectors": ["f()" /* f */, "a", "f(bool)"], "exclude": ["g()", "g(bool)"] }`));
  });

  it("excludes a new function that another facet routes or that is implied", () => {
    const taken = (selector: string) => selector === selectorOf("owner()");
    const { text } = sync(
      `{"name":"T","facets":{"B":{},"A":{\n  "selectors": [\n    "a"\n  ]\n}}}`,
      { A: ["a()", "b()", "owner()"], B: ["b()"] },
      { taken },
    );
    expect(text).to.contain(`"a"\n  ],\n  "exclude": [\n    "b()",\n    "owner()"\n  ]\n}`);
  });

  it("keeps an implied function that a facet has taken over, when its name becomes ambiguous", () => {
    const build = { A: ["owner()", "owner(uint256)"] };
    const { changes } = sync(around(`{ "selectors": ["owner"] }`), build, { taken: () => true });
    expect(changes).to.deep.equal([{ facet: "A", added: build.A, excluded: [], removed: ["owner"] }]);
  });

  it("keeps a function excluded when its parameters change, or its entry has the wrong case", () => {
    const { text } = sync(around(`{ "selectors": [], "exclude": ["wipe(uint)", "Paused"] }`), {
      A: ["wipe()", "paused()"],
    });
    expect(text).to.equal(around(`{ "selectors": [], "exclude": ["wipe()", "paused()"] }`));
  });

  it("follows a function that moved, and gives one that two facets gained to the first", () => {
    const facets = { A: { selectors: [] }, B: { selectors: ["moved"] }, C: { exclude: ["both"] } };
    const { changes } = sync(json({ facets }), { A: ["moved()", "both()"], B: ["both()"], C: ["both()"] });
    expect(changes).to.deep.equal([
      { facet: "A", added: ["both()", "moved()"], excluded: [], removed: [] },
      { facet: "B", added: [], excluded: ["both()"], removed: ["moved"] },
    ]);
  });

  it("does not hide a four-byte collision by excluding it", () => {
    const build = { A: ["burn(uint256)"], B: ["collate_propagate_storage(bytes16)"] };
    const { changes } = sync(json({ facets: { A: {}, B: { selectors: [] } } }), build);
    expect(changes[0].added).to.deep.equal(build.B);
  });

  it("updates each network's lists against that network's facets", () => {
    const networks = {
      own: { facets: { A: { selectors: ["a", "gone"] }, Faucet: { selectors: ["drip"] } } },
      less: { facets: { A: { exclude: ["x"] } } },
      same: { facets: { A: { args: [1] } } },
    };
    const facets = { A: { selectors: ["a"], exclude: ["x"] }, B: {} };
    const { text, changes } = sync(json({ facets, networks }), {
      A: ["a()", "b()", "drip()", "x()"],
      B: ["b()"],
      Faucet: ["drip()"],
    });
    expect(changes.map(({ network }) => network)).to.deep.equal([undefined, "own", "less"]);
    const listsOn = (network?: string) => [
      specOf(text, network).facets.A.selectors,
      specOf(text, network).facets.A.exclude,
    ];
    expect(listsOn("same")).to.deep.equal([
      ["a", "drip()"],
      ["x", "b()"],
    ]);
    expect(listsOn("less")).to.deep.equal(listsOn("same"));
    expect(listsOn("own")).to.deep.equal([["a"], ["x", "b()", "drip()"]]);
  });

  it("lets a network's list win over the list that it inherits", () => {
    const facets = { A: { selectors: ["a"], exclude: ["x"] } };
    const networks = {
      more: { facets: { A: { selectors: ["a", "x"] } } },
      moved: { facets: { A: { exclude: ["a", "x"] }, B: { selectors: [] } } },
    };
    const taken = (selector: string) => selector === selectorOf("owner()");
    const { text } = sync(json({ facets, networks }), { A: ["a()", "x()", "owner()"], B: ["a()"] }, { taken });
    expect(specOf(text, "more").facets.A).to.deep.include({ selectors: ["a", "x"], prevails: "selectors" });
    expect(specOf(text, "moved").facets.A.prevails).to.equal("exclude");
    expect(specOf(text, "moved").facets.B.selectors).to.deep.equal(["a()"]);

    const clash = { n: { facets: { ...networks.more.facets, B: {} } } };
    const synced = sync(json({ facets, networks: clash }), { A: ["a()", "x()", "b()"], B: ["b()"] }).text;
    expect(specOf(synced, "n").facets.A).to.deep.include({ selectors: ["a", "x"], exclude: ["b()"] });
  });

  it("applies a respelt exclusion to the networks that inherit it", () => {
    const manifest = json({ facets: { A: { exclude: ["x"] } }, networks: { n: { facets: { A: { selectors: [] } } } } });
    expect(specOf(sync(manifest, { A: ["x()", "x(bool)"] }).text, "n").facets.A.selectors).to.deep.equal([]);
  });

  it("writes nothing until asked, through a link, with the same permissions, and never over a newer edit", () => {
    const before = around(`{ "selectors": [] }`);
    const file = save(before);
    fs.chmodSync(file, 0o640);
    fs.symlinkSync(file, `${file}.link`);
    const [first, second] = [1, 2].map(() => syncManifest(`${file}.link`, () => tableOf("a()")));
    expect(fs.readFileSync(file, "utf8")).to.equal(before);
    first.write();
    expect(fs.readFileSync(file, "utf8")).to.contain("a()");
    expect(fs.statSync(file).mode & 0o777).to.equal(0o640);
    expect(refusal(second.write).message).to.contain("changed while");
  });

  it("refuses an entry that it cannot read, rather than dropping it", () => {
    for (const entry of ["a(uint257)", "${NAME}"]) {
      expect(refusal(() => sync(around(`{ "selectors": ["${entry}"] }`), { A: [] })).line).to.equal(3);
    }
  });

  it("names each function exactly once and keeps every comment, however a list is laid out", () => {
    const gap = fc.array(fc.constantFrom(" ", "\n", "\r\n", "\t", '/* "x", ] */', "// y, ]\n"), { maxLength: 3 });
    const names = ["a", "b", "c", "d", "e"];
    const gaps = fc.infiniteStream(gap.map((parts) => parts.join("")));
    const lists = fc.tuple(fc.shuffledSubarray(names), fc.subarray(names), fc.subarray(names));
    const property = fc.property(lists, gaps, fc.boolean(), ([listed, built, implied], stream, trailing) => {
      const next = () => stream.next().value;
      const items = listed.map((name) => `${next()}"${name}"${next()}`).join(",");
      const before = around(`{${next()}"selectors":[${items}${trailing && items ? "," : ""}${next()}]${next()}}`);
      const signatures = built.map((name) => `${name}()`);
      const taken = (selector: string) => implied.some((name) => selectorOf(`${name}()`) === selector);
      const { file, text } = sync(before, { A: signatures }, { taken });
      const { selectors, exclude } = resolveSpec(loadManifest(file), undefined, {}).facets.A;
      const table = tableOf(...signatures);
      const named = [...selectors, ...exclude].map((entry) => findFunction(table, entry, "A"));
      expect(named).to.have.members(Object.keys(table));
      const comments = (source: string) => source.match(/\/\*.*?\*\/|\/\/.*/g);
      expect(comments(text)).to.deep.equal(comments(before));
    });
    fc.assert(property, { seed: 2535, numRuns: 200 });
  });
});
