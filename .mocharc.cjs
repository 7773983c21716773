/* global require, module, process, __dirname */
/* eslint-disable @typescript-eslint/no-require-imports -- Mocha reads this file as CommonJS */
const fs = require("node:fs");
const path = require("node:path");

/** Workers take files in order, so the longest go first, and no worker is left with one when the others are done. */
const LONGEST = [
  "cli/flags",
  "releases/settings",
  "verdicts/review",
  "lean/commands",
  "verdicts/check-and-plan",
  "storage/cases.fast",
  "verdicts/wrong-diamond",
  "dialects/presets",
  "governance/prepare",
  "history/rollback",
  "recovery/faults",
  "verdicts/strangers",
  "governance/review",
  "facets/composition",
  "rollout/networks",
  "proxies/plugin",
  "chain/send",
  "verify/verify",
  "storage/properties",
  "proxies/fleet",
  "toolchains/networks",
].map((name) => path.normalize(`${name}.test.ts`));

const folder = path.join(__dirname, "test");
const all = fs.readdirSync(folder, { recursive: true }).filter((file) => file.endsWith(".test.ts"));
const rank = (file) => (LONGEST.includes(file) ? LONGEST.indexOf(file) : LONGEST.length);
// Mocha would add `spec` to the files that the command line names.
const namesFiles = process.argv.slice(2).some((arg) => path.resolve(arg).startsWith(folder));

module.exports = {
  require: ["tsx/cjs", path.join(folder, "support/hooks.ts")],
  extension: ["test.ts"],
  recursive: true,
  ignore: ["**/node_modules/**"],
  spec: namesFiles
    ? []
    : all
        .sort()
        .sort((a, b) => rank(a) - rank(b))
        .map((file) => path.join(folder, file)),
  timeout: 180_000,
  parallel: true,
  jobs: 3,
};
