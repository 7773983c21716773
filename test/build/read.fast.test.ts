import { expect } from "chai";
import fs from "node:fs";
import path from "node:path";
import { crc32 } from "node:zlib";
import { cacheDirectory } from "../../src/build/cache";
import { loadBuild } from "../../src/build/load";
import { findContract } from "../../src/build/output/find";
import { hasBuild, readBuild } from "../../src/build/read";
import { scratch, TestProject } from "../support/project";
import { PREAMBLE } from "../support/solc";
import { failureOf } from "./failure";
import { addBuildInfo } from "./support";

const box = (name: string) => `contract Box { function ${name}() external {} }`;
const BOX = "contracts/Box.sol";
const boxFunctions = ({ dir }: TestProject) => Object.values(findContract(readBuild(dir), "Box").selectors);
const names = ({ dir }: TestProject) => readBuild(dir).contracts.map(({ name }) => name);
const withSources = (sources: Record<string, string>) =>
  new TestProject().build(Object.fromEntries(Object.entries(sources).map(([file, text]) => [file, PREAMBLE + text])));

describe("a folder with only build-infos", () => {
  it("is a build, under artifacts/ or out/, without any source", async () => {
    const project = new TestProject();
    addBuildInfo(project, { [BOX]: box("a") });
    expect(boxFunctions(project)).to.deep.equal(["a()"]);
    fs.renameSync(project.path("artifacts"), project.path("out"));
    const build = await loadBuild(project.dir, { compile: true });
    expect(build.toolchain).to.equal("none");
    expect(findContract(build, "Box").foreign).to.equal(false);
    expect(hasBuild(project.dir)).to.equal(true);
  });

  it("is told apart from an empty folder", async () => {
    expect(hasBuild(scratch())).to.equal(false);
    expect((await failureOf(() => readBuild(scratch()))).message).to.include("artifacts/build-info or out/build-info");
  });

  it("gives the version that matches the disk, its imports included, even if another is newer", () => {
    const facet = 'import "./Box.sol"; contract Facet is Box {}';
    const project = new TestProject().write(BOX, PREAMBLE + box("a")).write("contracts/Facet.sol", PREAMBLE + facet);
    addBuildInfo(project, { [BOX]: box("a"), "contracts/Facet.sol": facet }, 60);
    addBuildInfo(project, { [BOX]: box("b"), "contracts/Facet.sol": facet });
    expect(Object.values(findContract(readBuild(project.dir), "Facet").selectors)).to.deep.equal(["a()"]);
  });

  it("forgets contracts that were deleted or renamed", () => {
    const project = new TestProject().write(BOX, `${PREAMBLE}contract Crate {}`);
    addBuildInfo(project, { [BOX]: box("a"), "contracts/Gone.sol": "contract Gone {}" }, 60);
    addBuildInfo(project, { [BOX]: "contract Crate {}" });
    expect(names(project)).to.deep.equal(["Crate"]);
  });

  it("gives the newer version without sources, and refuses to guess between two of one age", async () => {
    const project = new TestProject();
    addBuildInfo(project, { [BOX]: box("a") }, 60);
    addBuildInfo(project, { [BOX]: box("b") });
    expect(boxFunctions(project)).to.deep.equal(["b()"]);
    addBuildInfo(project, { [BOX]: box("a") });
    expect((await failureOf(() => readBuild(project.dir))).message).to.include(`different versions of ${BOX}`);
  });

  it("follows an artifact over file times, also one written on Windows", () => {
    const project = new TestProject();
    const older = addBuildInfo(project, { [BOX]: box("a") }, 60);
    addBuildInfo(project, { [BOX]: box("b") });
    const buildInfo = `..\\..\\build-info\\${path.basename(older)}`;
    project.write(`artifacts/${BOX}/Box.dbg.json`, JSON.stringify({ buildInfo }));
    expect(boxFunctions(project)).to.deep.equal(["a()"]);
  });

  it("is refused once a source changes or appears", async () => {
    const project = withSources({ [BOX]: box("a") }).write("contracts/New.sol", "contract New {}");
    const refusal = () => failureOf(() => loadBuild(project.dir, { compile: true }));
    expect(await refusal()).to.include({ kind: "input", file: "contracts/New.sol" });
    project.write(BOX, PREAMBLE + box("b"));
    expect((await refusal()).message).to.equal(`The build is stale: ${BOX} has changed since it was compiled.`);
    expect(boxFunctions(project)).to.deep.equal(["a()"]);
  });
});

describe("a damaged build-info", () => {
  const damages: [string, (text: string) => string, string][] = [
    ["truncated", (text) => text.slice(0, -200), "is truncated or damaged"],
    ["empty", () => "", "is truncated or damaged"],
    ["damaged inside an AST", (text) => text.replace('"nodeType":', '"nodeType"'), "is truncated or damaged"],
    ["merge-conflicted", (text) => `<<<<<<< HEAD\n${text}\n=======\n${text}\n>>>>>>> main\n`, "merge conflict"],
    ["some other JSON", () => '{ "name": "x" }', "does not hold a compiler's input and output"],
  ];
  for (const [what, damage, expected] of damages) {
    it(`is named and left alone when it is ${what}`, async () => {
      const project = new TestProject();
      const file = addBuildInfo(project, { [BOX]: box("a") });
      readBuild(project.dir);
      const damaged = damage(project.read(file));
      const error = await failureOf(() => loadBuild(project.write(file, damaged).dir, { compile: true }));
      expect(error).to.include({ kind: "input", file });
      expect(error.message).to.include(file).and.include(expected);
      expect(project.read(file)).to.equal(damaged);
    });
  }

  it("is refused unread when it passes the size limit", async () => {
    const project = new TestProject();
    fs.truncateSync(project.path(addBuildInfo(project, { [BOX]: box("a") })), 2 ** 31);
    expect((await failureOf(() => readBuild(project.dir))).message).to.include("limit of 2 GiB");
  });

  it("is noticed when it changes between reading the build and reading an AST", async () => {
    const project = new TestProject();
    const file = addBuildInfo(project, { [BOX]: box("a") });
    const { compilation } = findContract(readBuild(project.dir), "Box");
    project.write(file, ` ${project.read(file)}`);
    expect((await failureOf(() => compilation.sources()[BOX].ast)).message).to.include("changed while it was in use");
  });
});

describe("the cache of digested build-infos", () => {
  const entryOf = ({ dir }: TestProject) => {
    const folder = path.join(cacheDirectory(dir), "build-info");
    return path.join(folder, fs.readdirSync(folder)[0]);
  };

  it("answers in place of an unchanged build-info, and still finds its ASTs", () => {
    const project = withSources({ [BOX]: `// é 💎\n${box("a")}` });
    readBuild(project.dir);
    const [checksum, json] = fs.readFileSync(entryOf(project), "utf8").replace("a()", "cached()").split("\n");
    fs.writeFileSync(entryOf(project), `${checksum}\n${json}`);
    expect(boxFunctions(project), "an entry that fails its checksum").to.deep.equal(["a()"]);
    fs.writeFileSync(entryOf(project), `${crc32(json)}\n${json}`);
    expect(boxFunctions(project)).to.deep.equal(["cached()"]);
    const { content, ast } = findContract(readBuild(project.dir), "Box").compilation.sources()[BOX];
    expect(content).to.equal(project.read(BOX));
    expect(ast).to.include({ absolutePath: BOX });
  });

  it("is never an error, damaged or unwritable", () => {
    const project = withSources({ [BOX]: box("a") });
    readBuild(project.dir);
    fs.truncateSync(entryOf(project), 100);
    expect(boxFunctions(project)).to.deep.equal(["a()"]);
    expect(boxFunctions(project.remove("cache").write("cache", "a file"))).to.deep.equal(["a()"]);
  });
});

describe("a contract's name", () => {
  const find = (reference: string) => findContract(build, reference);
  let build: ReturnType<typeof readBuild>;
  before(() => {
    const project = withSources({
      "contracts/a b/Box.sol": box("a"),
      "contracts/c/Box.sol": box("c"),
      "contracts/Own.sol":
        'import { Context as C } from "@openzeppelin/contracts/utils/Context.sol"; contract Context {}',
    });
    build = readBuild(project.dir);
  });

  it("may come with its path, however that is typed", () => {
    for (const source of ["contracts/a b/Box.sol", "./contracts/a b/Box.sol", ".\\contracts\\a b\\Box.sol"]) {
      expect(find(`${source}:Box`).id).to.equal("contracts/a b/Box.sol:Box");
    }
  });

  it("means the project's own contract before a dependency's", () => {
    expect(find("Context").source).to.equal("contracts/Own.sol");
    expect(find("@openzeppelin/contracts/utils/Context.sol:Context").foreign).to.equal(true);
  });

  it("is refused with the candidates where it is ambiguous, and with a suggestion where it is unknown", async () => {
    const message = async (reference: string) => (await failureOf(() => find(reference))).message;
    expect(await message("Box")).to.include("`contracts/a b/Box.sol:Box` and `contracts/c/Box.sol:Box`");
    expect(await message("Contxet")).to.include("Did you mean `Context`?");
    expect(await message("src/Own.sol:Context")).to.include("Did you mean `contracts/Own.sol:Context`?");
  });
});

describe("a Foundry profile", () => {
  it("is chosen by .env as forge does, and moves the build with its `out`", () => {
    const project = new TestProject().write(
      "foundry.toml",
      '[profile.default]\nsrc = "contracts"\n[profile.ci]\nout = "out-ci"',
    );
    addBuildInfo(project, { [BOX]: box("a") });
    fs.renameSync(project.path("artifacts"), project.path("out-ci"));
    expect(() => readBuild(project.dir)).to.throw("no build-info was found in out/build-info");
    expect(boxFunctions(project.write(".env", "FOUNDRY_PROFILE=ci\r\n"))).to.deep.equal(["a()"]);
  });
});
