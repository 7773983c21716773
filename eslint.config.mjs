import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import tseslint from "typescript-eslint";

/** What each folder of src/ may import besides common/: the one direction of docs/architecture.md. */
const MAY_IMPORT = {
  common: [],
  manifest: [],
  build: [],
  storage: ["build"],
  plan: ["manifest", "build", "storage"],
  chain: [],
  record: ["build", "storage", "plan", "chain"],
  cut: ["manifest", "build", "storage", "plan", "chain", "record"],
  report: ["storage", "plan", "cut"],
  cli: ["cut", "report"],
  api: ["manifest", "plan", "chain", "record", "cut", "report"],
  hardhat: ["chain", "cut", "report", "cli", "api"],
};
const WITHOUT_IO = ["storage", "plan", "report"];
const IO_MODULES = "^(node:)?(fs|fs/promises|http|https|net|child_process|readline)$";

const layerRules = Object.entries(MAY_IMPORT).map(([folder, allowed]) => {
  const forbidden = Object.keys(MAY_IMPORT).filter((other) => ![folder, "common", ...allowed].includes(other));
  const patterns = [
    {
      regex: `^(\\.\\./)+(${forbidden.join("|")})/`,
      message: `src/${folder} may import only: ${["common", ...allowed].join(", ")}.`,
    },
  ];
  if (WITHOUT_IO.includes(folder)) patterns.push({ regex: IO_MODULES, message: `src/${folder} does no I/O.` });
  return { files: [`src/${folder}/**`], rules: { "no-restricted-imports": ["error", { patterns }] } };
});

export default defineConfig(
  globalIgnores(["dist", "**/artifacts", "**/cache", "**/out", "**/typechain-types"]),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ["src/**/*.{ts,mts}"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      // A `require` inside a function is how a CommonJS package loads a module only when it is needed.
      "@typescript-eslint/no-require-imports": "off",
    },
  },
  { files: ["test/**"], rules: { "@typescript-eslint/no-explicit-any": "off" } },
  layerRules,
);
