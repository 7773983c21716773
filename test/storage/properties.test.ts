import { expect } from "chai";
import fc from "fast-check";
import { selectorOf } from "../../src/common/hex";
import { contentOf, sizeOf, type Type } from "../../src/storage/layout/model";
import { loadType } from "../../src/storage/layout/stored";
import { analyzeContract } from "../../src/storage/analyze";
import { startAnvil, type Anvil } from "../support/anvil";
import { compile } from "../support/solc";
import { declare, DECLARATIONS, KEYS, partsOf, structs, VALUES, type Shape, type Struct } from "./random-types";
import { build, check } from "./support";

// Samples are drawn up front, so that one run of the compiler serves them all.
const SEED = Number(process.env.STORAGE_SEED ?? 2535);

describe("storage layout of random types", () => {
  it("has the slots, offsets and sizes that solc reports", () => {
    const source = fc.sample(structs, { seed: SEED, numRuns: 200 }).map(({ fields }, index) => {
      const declarations: string[] = [];
      const variables = fields.map(({ name, type }) => `${declare(type, `S_${name}`, declarations)} ${name};`);
      return `contract C${index} { ${declarations.join(" ")} ${variables.join(" ")} }`;
    });
    const { contracts } = build([DECLARATIONS, ...source].join("\n"));
    const settings = { outputSelection: { "*": { "*": ["storageLayout"] } } };
    const { content } = contracts[0].compilation.sources()["contracts/Case.sol"];
    const reported = compile({ "Case.sol": content }, { settings }).output.contracts["Case.sol"];

    const ours = (type: Type) => ({
      size: String(sizeOf(type)),
      content: contentOf(type) && ours(contentOf(type)),
      fields:
        type.kind === "struct" ? type.fields.map((f) => [f.name, String(f.slot), f.offset, ours(f.type)]) : undefined,
    });
    const compared = contracts.filter(({ kind }) => kind === "contract");
    expect(compared).to.have.length(200);
    for (const contract of compared) {
      const { storage, types } = reported[contract.name].storageLayout;
      const members = (list) =>
        list?.map(({ label, slot, offset, type }) => [label, slot, offset, theirs(types[type])]);
      const theirs = (type) =>
        type && {
          size: type.numberOfBytes,
          content: theirs(types[type.value ?? type.base]),
          fields: members(type.members),
        };
      expect(ours(loadType(analyzeContract(contract).roots[0])).fields).to.deep.equal(members(storage));
    }
  });
});

/** Makes one random edit to a copy of a struct. `pick` chooses among options. */
function mutate(original: Struct, extra: Shape, pick: <T>(options: T[]) => T): Struct {
  const root = structuredClone(original);
  const { fields } = pick(partsOf(root).filter((part) => part.kind === "struct"));
  const [at, other] = [pick([...fields.keys()]), pick([...fields.keys()])];
  const part = pick(partsOf(root).filter(({ kind }) => kind !== "struct"));
  const reshape = () => {
    if (part.kind === "value") part.name = pick(VALUES);
    if (part.kind === "mapping") part.key = pick(KEYS);
    if (part.kind === "array") part.length = pick([undefined, 2, 4, 7]);
  };
  pick([
    () => fields.push({ name: "added", type: extra }),
    () => fields.push({ name: "added", type: { kind: "value", name: "uint8" } }),
    () => fields.splice(at, 0, { name: "added", type: extra }),
    () => fields.splice(at, 0, { name: "added", type: { kind: "value", name: "bool" } }),
    () => fields.length > 1 && fields.splice(at, 1),
    () => ([fields[at], fields[other]] = [fields[other], fields[at]]),
    () => (fields[at].name += "_renamed"),
    reshape,
    reshape,
  ])();
  return root;
}

const KEY_SAMPLES = { uint8: "7", uint256: "7", bytes4: "bytes4(uint32(7))", address: "address(7)" };

/** Statements that grow each dynamic array, and each value's expression by a name that survives edits. */
function explore(
  type: Shape,
  code: string,
  path: string,
  found = { setUp: [] as string[], values: new Map<string, [string, string]>() },
) {
  if (type.kind === "value") found.values.set(path, [code, type.name]);
  if (type.kind === "struct")
    for (const { name, type: inner } of type.fields)
      explore(inner, `${code}.${name}`, `${path}.${name.replace("_renamed", "")}`, found);
  if (type.kind === "mapping") explore(type.of, `${code}[${KEY_SAMPLES[type.key]}]`, `${path}[]`, found);
  if (type.kind === "array") {
    if (!type.length) found.setUp.push(`while (${code}.length < 2) ${code}.push();`);
    for (const index of [0, 1]) explore(type.of, `${code}[${index}]`, `${path}[${index}]`, found);
  }
  return found;
}

/** How to store the number `n` in a value of a type, and how to read the value as a word. */
function accessors(type: string, code: string, n: number): [string, string] {
  const size = Number(/^bytes(\d+)/.exec(type)?.[1]);
  const special = {
    bool: ["true", `${code} ? 1 : 0`],
    address: [`address(${n})`, `uint160(${code})`],
    IToken: [`IToken(address(${n}))`, `uint160(address(${code}))`],
    string: [`"${n}"`, `bytes(${code}).length`],
    Phase: ["Phase.C", `uint8(${code})`],
    Price: [`Price.wrap(${n})`, `Price.unwrap(${code})`],
  };
  if (size) return [`${type}(uint${size * 8}(${n}))`, `uint${size * 8}(${code})`];
  return special[type] ?? (type.startsWith("int") ? [`-${n}`, `uint256(int256(${code}))`] : [`${n}`, code]);
}

/** A facet that can write the values that `writes` selects, and read them all. */
function facetFor(name: string, root: Struct, writes: (path: string) => boolean) {
  const declarations: string[] = [];
  declare(root, "Root", declarations);
  const { setUp, values } = explore(root, "s", "");
  const code = [...values].map(([path, [place, type]], index) => ({
    path,
    place,
    parts: accessors(type, place, (index % 100) + 1),
  }));
  const source = `contract ${name} { ${declarations.join(" ")} Root s;
    function grow() external { ${setUp.join(" ")} }
    function write() external { ${code.map(({ path, place, parts }) => (writes(path) ? `${place} = ${parts[0]};` : "")).join(" ")} }
    function read() external view returns (uint256[${code.length}] memory r) { ${code.map(({ parts }, i) => `r[${i}] = ${parts[1]};`).join(" ")} } }`;
  return { source, paths: [...values.keys()] };
}

describe("random upgrades on the EVM", () => {
  let anvil: Anvil;
  before(async () => (anvil = await startAnvil()));
  after(() => anvil.stop());

  /** Whether old values survive the upgrade and writes to new fields, and new fields start at zero. */
  async function keepsValues(address: string, [old, next]: { code: string; paths: string[] }[]) {
    const send = (method: string, ...params) => anvil.provider.send(method, params);
    const call = (name: string) => ({
      from: anvil.accounts[0],
      to: address,
      data: selectorOf(`${name}()`),
      gas: "0xf00000",
    });
    const run = (name: string) => send("eth_sendTransactionSync", call(name));
    const read = async (paths: string[]) => {
      const words = (await send("eth_call", call("read"), "latest").catch(() => "0x")).slice(2).match(/.{64}/g) ?? [];
      return new Map(paths.map((path, index) => [path, words[index]]));
    };
    await send("anvil_setCode", address, old.code);
    await run("grow");
    await run("write");
    const stored = await read(old.paths);
    expect([...stored.values()].every((word) => /[^0]/.test(word ?? ""))).to.equal(true);
    await send("anvil_setCode", address, next.code);
    await run("grow");
    const upgraded = await read(next.paths);
    await run("write");
    const written = await read(next.paths);
    return next.paths.every((path) =>
      stored.has(path)
        ? upgraded.get(path) === stored.get(path) && written.get(path) === stored.get(path)
        : /^0+$/.test(upgraded.get(path)),
    );
  }

  it("changes no stored value in any upgrade that the check passes", async () => {
    const small = structs.filter((root) => explore(root, "s", "").values.size <= 16);
    const samples = fc.sample(fc.tuple(small, small, fc.array(fc.nat(), { minLength: 8, maxLength: 8 })), {
      seed: SEED,
      numRuns: 100,
      unbiased: true,
    });
    const upgrades = samples.map(([root, { fields }, choices], index) => {
      const old = facetFor(`Old${index}`, root, () => true);
      const edited = mutate(root, fields[0].type, (options) => options[choices.pop() % options.length]);
      return [old, facetFor(`New${index}`, edited, (path) => !old.paths.includes(path))];
    });
    const { contracts } = build([DECLARATIONS, ...upgrades.flat().map(({ source }) => source)].join("\n"));

    const outcomes = { passed: 0, corrupting: 0 };
    for (const [index, sides] of upgrades.entries()) {
      const compiled = ["Old", "New"].map((side) => contracts.find(({ name }) => name === `${side}${index}`));
      const [before, after] = compiled.map((contract) => [
        {
          name: "MainFacet",
          role: "facet" as const,
          analysis: analyzeContract(contract),
          selectors: Object.keys(contract.selectors),
        },
      ]);
      const passes = check(before, after).every(({ severity }) => severity !== "error");
      const versions = sides.map(({ paths }, side) => ({ paths, code: compiled[side].runtime.object }));
      const keeps = await keepsValues(`0x${(0x10000 + index).toString(16).padStart(40, "0")}`, versions);
      if (passes) expect(keeps, sides.map(({ source }) => source).join("\n")).to.equal(true);
      outcomes.passed += Number(passes);
      outcomes.corrupting += Number(!keeps);
    }
    // Neither refusing everything nor a blind EVM would show anything.
    expect(outcomes.passed).to.be.above(20);
    expect(outcomes.corrupting).to.be.above(20);
  });
});
