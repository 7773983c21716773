import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import tseslint from "typescript-eslint";
import { cyclesRule } from "./scripts/eslint-cycles.mjs";
import { layersRule } from "./scripts/eslint-layers.mjs";

const BASE = ["common/", "manifest/", "build/", "chain/", "storage/", "rules/", "record/"];
const ENGINE = [...BASE, "replay/", "traffic/", "project/", "live/", "cut/", "sources/"];

/** What each entry may import from its siblings: the one direction of docs/architecture.md. `*` is every other file. */
const LAYERS = {
  src: {
    "common/": [],
    "manifest/": ["common/"],
    "build/": ["common/"],
    "chain/": ["common/"],
    "storage/": ["common/", "build/"],
    "rules/": ["common/", "manifest/", "build/", "storage/"],
    "record/": ["common/", "build/", "chain/", "storage/", "rules/"],
    "replay/": ["common/", "chain/", "storage/", "rules/"],
    "traffic/": ["common/", "chain/", "storage/", "rules/", "replay/"],
    "project/": BASE,
    "live/": [...BASE, "project/"],
    "sources/": [...BASE, "project/", "live/"],
    "cut/": [...BASE, "replay/", "traffic/", "project/", "live/", "sources/"],
    "actions/": ENGINE,
    "report/": ["common/", "storage/", "rules/", "traffic/", "live/", "cut/", "sources/", "actions/"],
    "cli/": ["common/", "project/", "cut/", "sources/", "actions/", "report/"],
    "api/": [...ENGINE.filter((row) => row !== "build/" && row !== "storage/"), "actions/", "report/"],
    "hardhat/": ["common/", "chain/", "cli/", "api/"],
    "*": ["common/", "manifest/", "cut/", "actions/", "api/"],
  },
  "src/build": {
    types: [],
    disk: [],
    cache: ["disk"],
    "package-managers": ["disk"],
    "child/": [],
    children: ["child/"],
    "output/": ["types", "disk", "cache"],
    "foundry/": ["disk", "cache"],
    "hardhat/": ["types", "disk", "child/", "children"],
    "*": ["types", "disk", "cache", "child/", "children", "output/", "foundry/", "hardhat/"],
    "git/": ["disk", "package-managers", "output/", "foundry/", "hardhat/", "*"],
  },
  "src/storage": {
    types: [],
    "layout/": ["types"],
    "reach/": ["types", "layout/"],
    "model/": ["types", "layout/"],
    "compare/": ["types", "layout/", "model/"],
    "explain/": ["types", "layout/", "model/", "compare/"],
    "check/": ["types", "layout/", "model/", "compare/", "explain/"],
    "slots/": ["types", "layout/", "model/", "compare/", "explain/"],
    "fingerprint/": ["layout/", "reach/"],
    "*": ["types", "layout/", "reach/", "fingerprint/", "model/", "compare/", "explain/", "check/", "slots/"],
  },
  "src/chain": {
    "*": [],
    "http/": [],
    "abi/": [],
    "rpc/": ["*", "http/"],
    "read/": ["*", "abi/", "rpc/"],
    "signers/": ["*", "http/", "rpc/", "read/"],
    "send/": ["*", "http/", "rpc/", "read/", "signers/"],
    "evm/": ["*", "read/"],
    "gas/": ["*", "abi/", "read/"],
    index: ["*", "abi/", "rpc/", "read/", "signers/", "send/"],
  },
  "src/replay": {
    "evm/": [],
    "*": ["evm/"],
    "behaviour/": ["evm/", "*"],
    run: ["evm/", "*", "behaviour/"],
    index: ["*", "behaviour/", "run"],
  },
  "src/live": { "dialects/": [], "*": ["dialects/"], "releases/": ["dialects/", "*"] },
  "src/cut": {
    types: [],
    "cores/": [],
    "settings/": ["types"],
    "rehearsal/": ["types", "settings/"],
    "deployments/": ["cores/", "rehearsal/"],
    target: ["settings/", "deployments/"],
    "edits/": ["types"],
    "assess/": ["types", "edits/", "cores/", "rehearsal/", "target"],
    context: ["cores/", "deployments/", "assess/"],
    "calls/": ["types", "settings/", "cores/", "deployments/", "target", "assess/", "context", "rehearsal/"],
    "plan/": ["types", "settings/", "cores/", "deployments/", "target", "assess/", "context", "rehearsal/", "calls/"],
    "sending/": ["types", "settings/", "deployments/", "context", "calls/", "plan/"],
  },
  "src/sources": { "*": [], "services/": [], "explorers/": ["*", "services/"] },
  "src/actions": {
    options: [],
    "check/": [],
    "inspect/": ["check/"],
    "abi/": ["check/", "inspect/"],
    "verify/": ["inspect/"],
    "init/": [],
    "sync/": [],
    "import/": ["inspect/", "init/"],
    "beacon/": ["options"],
    "cut/": ["options", "beacon/"],
    "solidity/": ["check/", "abi/", "cut/"],
    "fork/": ["options", "cut/"],
    "governance/": ["options", "cut/"],
    "fleet/": ["options", "beacon/", "cut/", "governance/"],
    run: ["options", "cut/", "governance/", "fleet/"],
    "networks/": ["options", "cut/", "governance/", "fleet/", "run"],
    "migrate/": ["options", "beacon/", "cut/", "governance/"],
    "review/": ["options", "cut/", "governance/", "migrate/"],
    "*": ["options", "cut/", "governance/"],
  },
  "src/report": { "*": [], "text/": ["*"], "html/": ["*", "text/"], "markdown/": ["*", "text/"] },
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

/** The evaluator is recursive, as Solidity's syntax is. And a range of storage knows the layout that it is a part of. */
const mayCloseCycle = (from, to) =>
  [from, to].every((file) => file.startsWith("src/storage/reach/")) ||
  (from === "src/storage/model/field-ranges.ts" && to === "src/storage/model/layouts.ts");

const IO_MODULES = "^(node:)?(fs|fs/promises|http|https|net|child_process|readline)$";

export default defineConfig(
  globalIgnores([".cache", "dist", "**/artifacts", "**/cache", "**/out", "**/typechain-types"]),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ["src/**/*.{ts,mts}"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: {
      local: {
        rules: {
          layers: layersRule(import.meta.dirname, LAYERS),
          cycles: cyclesRule(import.meta.dirname, mayCloseCycle),
        },
      },
    },
    rules: {
      "local/layers": "error",
      "local/cycles": "error",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      // A `require` inside a function is how a CommonJS package loads a module only when it is needed.
      "@typescript-eslint/no-require-imports": "off",
    },
  },
  { files: ["test/**"], rules: { "@typescript-eslint/no-explicit-any": "off" } },
  {
    files: ["src/{storage,rules,replay,traffic,report}/**"],
    rules: {
      "no-restricted-imports": ["error", { patterns: [{ regex: IO_MODULES, message: "This layer does no I/O." }] }],
    },
  },
);
