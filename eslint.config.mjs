import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import tseslint from "typescript-eslint";
import { layersRule } from "./scripts/eslint-layers.mjs";

const BASE = ["common/", "manifest/", "build/", "chain/", "storage/", "plan/", "record/"];
const ENGINE = [...BASE, "replay/", "project/", "live/", "cut/"];

/** What each entry may import from its siblings: the one direction of docs/architecture.md. `*` is every other file. */
const LAYERS = {
  src: {
    "common/": [],
    "manifest/": ["common/"],
    "build/": ["common/"],
    "chain/": ["common/"],
    "storage/": ["common/", "build/"],
    "plan/": ["common/", "manifest/", "build/", "storage/"],
    "record/": ["common/", "build/", "chain/", "storage/", "plan/"],
    "replay/": ["common/", "chain/", "storage/", "plan/"],
    "project/": BASE,
    "live/": [...BASE, "project/"],
    "cut/": [...BASE, "replay/", "project/", "live/"],
    "actions/": ENGINE,
    "report/": ["common/", "storage/", "plan/", "live/", "cut/", "actions/"],
    "cli/": ["common/", "project/", "cut/", "actions/", "report/"],
    "api/": [...ENGINE.filter((row) => row !== "build/" && row !== "storage/"), "actions/", "report/"],
    "hardhat/": ["common/", "chain/", "cli/", "api/"],
    "*": ["common/", "manifest/", "cut/", "actions/", "api/"],
  },
  "src/build": { "child/": [], "*": ["child/"] },
  "src/storage": {
    types: [],
    "layout/": ["types"],
    "reach/": ["types", "layout/"],
    "check/": ["types", "layout/"],
    "slots/": ["types", "layout/", "check/"],
    "*": ["types", "reach/", "check/", "slots/"],
  },
  "src/chain": { "*": [], "gas/": ["*"] },
  "src/live": { "dialects/": [], "*": ["dialects/"] },
  "src/cut": {
    types: [],
    "cores/": [],
    "rehearsal/": ["types"],
    "planning/": ["types", "cores/", "rehearsal/"],
    "sending/": ["types", "planning/"],
  },
  "src/actions": {
    options: [],
    "check/": [],
    "inspect/": ["check/"],
    "abi/": ["check/", "inspect/"],
    "verify/": ["inspect/"],
    "init/": [],
    "sync/": [],
    "import/": ["inspect/", "init/", "verify/"],
    "beacon/": ["options"],
    "upgrade/": ["options", "beacon/"],
    "solidity/": ["check/", "abi/", "upgrade/"],
    "fork/": ["options", "upgrade/"],
    "governance/": ["options", "upgrade/"],
    "fleet/": ["options", "beacon/", "upgrade/", "governance/"],
    "rollout/": ["options", "upgrade/", "governance/", "fleet/"],
    "migrate/": ["options", "beacon/", "upgrade/", "governance/"],
    "review/": ["options", "import/", "upgrade/", "governance/", "migrate/"],
    "*": ["options", "upgrade/", "governance/", "fleet/"],
  },
  "src/actions/import": { "*": [], "explorers/": ["*"], index: ["*", "explorers/"] },
  "src/report": { "*": [], "html/": ["*"], "markdown/": ["*"] },
  "src/cli": {
    "*": [],
    "commands/": ["*"],
    commands: ["*", "commands/"],
    usage: ["*", "commands"],
    program: ["*", "commands", "usage"],
    run: ["*", "program"],
    main: ["*", "run"],
  },
};
const IO_MODULES = "^(node:)?(fs|fs/promises|http|https|net|child_process|readline)$";

export default defineConfig(
  globalIgnores([".cache", "dist", "**/artifacts", "**/cache", "**/out", "**/typechain-types"]),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ["src/**/*.{ts,mts}"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { local: { rules: { layers: layersRule(import.meta.dirname, LAYERS) } } },
    rules: {
      "local/layers": "error",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      // A `require` inside a function is how a CommonJS package loads a module only when it is needed.
      "@typescript-eslint/no-require-imports": "off",
    },
  },
  { files: ["test/**"], rules: { "@typescript-eslint/no-explicit-any": "off" } },
  {
    files: ["src/{storage,plan,replay,report}/**"],
    rules: {
      "no-restricted-imports": ["error", { patterns: [{ regex: IO_MODULES, message: "This layer does no I/O." }] }],
    },
  },
);
