import path from "node:path";
import { expect } from "chai";
import { ESLint } from "eslint";
import tseslint from "typescript-eslint";
import { layersRule } from "../../scripts/eslint-layers.mjs";
import { REPOSITORY } from "../support/solc";

describe("the layers of src/", () => {
  const eslint = new ESLint({ cwd: REPOSITORY, overrideConfig: tseslint.configs.disableTypeChecked as any });

  async function violations(file: string, code: string) {
    const [result] = await eslint.lintText(code, { filePath: path.join(REPOSITORY, "src", file) });
    expect(result!.fatalErrorCount).to.equal(0);
    return result!.messages.filter(({ ruleId }) => ruleId === "local/layers").map(({ message }) => message);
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
      expect(await violations("cut/rehearsal/new.ts", write("../planning/calls"))).to.have.length(1);
      expect(await violations("cut/planning/new.ts", write("../rehearsal/views"))).to.deep.equal([]);
    });
  }

  for (const [file, from, says] of [
    ["cut/planning/new.ts", "../../actions/beacon/core", "In src/, cut/ may not import actions/"],
    ["actions/upgrade/new.ts", "../fleet/run", "In src/actions/, upgrade/ may not import fleet/"],
    ["actions/upgrade/new.ts", "../rollback", "upgrade/ may not import *"],
    ["actions/brand-new/new.ts", "../check/check", "brand-new/ may not import check/"],
    ["chain/a/new.ts", "../b/other", "In src/chain/, a/ may not import b/"],
    ["common/new.ts", "../chain", "common/ may not import chain/"],
    ["plan/new.ts", "../../src/cut/types", "plan/ may not import cut/"],
    ["plan/new.ts", "../../test/support/solc", "may not import from outside"],
  ]) {
    it(`refuse ${from} in ${file}`, async () => {
      expect((await violations(file!, `import "${from}";`)).join()).to.include(says);
    });
  }

  it("cannot be configured to allow a cycle", () => {
    expect(() => layersRule(REPOSITORY, { src: { "a/": ["b/"], "b/": ["a/"] } })).to.throw("a/ names b/");
  });
});
