import { expect } from "chai";
import { ESLint } from "eslint";
import fs from "node:fs";
import path from "node:path";
import tseslint from "typescript-eslint";
import { layersRule } from "../../scripts/eslint-layers.mjs";
import { groupBy } from "../../src/common/group";
import { REPOSITORY } from "../support/solc";

describe("the layers of src/", () => {
  const eslint = new ESLint({ cwd: REPOSITORY, overrideConfig: tseslint.configs.disableTypeChecked as any });

  async function violations(file: string, code: string, rule = "local/layers") {
    const [result] = await eslint.lintText(code, { filePath: path.join(REPOSITORY, "src", file) });
    expect(result!.fatalErrorCount).to.equal(0);
    return result!.messages.filter(({ ruleId }) => ruleId === rule).map(({ message }) => message);
  }

  const FORMS = {
    "an import": (from) => `import { a } from "${from}";`,
    "a type import": (from) => `import type { A } from "${from}";`,
    "an export": (from) => `export { a } from "${from}";`,
    "an export of everything": (from) => `export * from "${from}";`,
    "a lazy require": (from) => `export const load = () => require("${from}");`,
    "a dynamic import": (from) => `export const load = () => import("${from}.js");`,
    "an import type": (from) => `export type A = typeof import("${from}");`,
  };
  for (const [form, write] of Object.entries(FORMS)) {
    it(`refuse ${form} that goes up, and accept one that goes down`, async () => {
      expect(await violations("cut/rehearsal/new.ts", write("../calls/calls"))).to.have.length(1);
      expect(await violations("cut/plan/new.ts", write("../rehearsal/views"))).to.deep.equal([]);
    });

    it(`refuse ${form} that closes a cycle within a folder`, async () => {
      const [message] = await violations("rules/standards.ts", write("./checks"), "local/cycles");
      expect(message).to.include("src/rules/standards.ts > src/rules/checks.ts > src/rules/standards.ts");
      expect(await violations("rules/checks.ts", write("./standards"), "local/cycles")).to.deep.equal([]);
    });
  }

  for (const [file, from, says] of [
    ["cut/plan/new.ts", "../../actions/beacon/strategy", "In src/, cut/ may not import actions/"],
    ["actions/cut/new.ts", "../fleet/run", "In src/actions/, cut/ may not import fleet/"],
    ["actions/cut/new.ts", "../rollback", "cut/ may not import *"],
    ["actions/brand-new/new.ts", "../check/check", "brand-new/ may not import check/"],
    ["chain/a/new.ts", "../b/other", "In src/chain/, a/ may not import b/"],
    ["common/new.ts", "../chain", "common/ may not import chain/"],
    ["rules/new.ts", "../../src/cut/types", "rules/ may not import cut/"],
    ["rules/new.ts", "../../test/support/solc", "may not import from outside"],
  ]) {
    it(`refuse ${from} in ${file}`, async () => {
      expect((await violations(file!, `import "${from}";`)).join()).to.include(says);
    });
  }

  it("refuse a cycle through several files", async () => {
    const [message] = await violations("record/files.ts", 'import "./fleet";', "local/cycles");
    expect(message).to.include("src/record/fleet.ts > src/record/store.ts > src/record/files.ts");
  });

  it("keep each folder small enough to survey", () => {
    const files = fs
      .readdirSync(path.join(REPOSITORY, "src"), { recursive: true, withFileTypes: true })
      .filter((one) => one.isFile());
    const folderOf = (file) => path.relative(path.join(REPOSITORY, "src"), file.parentPath);
    const crowded = [...groupBy(files, folderOf)].filter(([, own]) => own.length > 30).map(([folder]) => folder);
    expect(crowded).to.deep.equal([path.join("storage", "reach")]);
    const sizeOf = (some) =>
      some.reduce((sum, file) => sum + fs.statSync(path.join(file.parentPath, file.name)).size, 0);
    for (const [top, own] of groupBy(files, (file) => folderOf(file).split(path.sep)[0]))
      expect(sizeOf(own) / sizeOf(files), `the share of src/${top}`).to.be.at.most(0.25);
  });

  it("cannot be configured to allow a cycle", () => {
    expect(() => layersRule(REPOSITORY, { src: { "a/": ["b/"], "b/": ["a/"] } })).to.throw("a/ names b/");
  });
});
