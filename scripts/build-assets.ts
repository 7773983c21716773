import fs from "node:fs";
import path from "node:path";
import { buildCore } from "./build-core";
import { buildSchema } from "./build-schema";
import { pruneTypes } from "./prune-types";

buildCore();
buildSchema();
pruneTypes();
fs.cpSync(path.resolve(__dirname, "../src/report/html/assets"), path.resolve(__dirname, "../dist/report/html/assets"), {
  recursive: true,
});
fs.chmodSync(path.resolve(__dirname, "../dist/cli/main.js"), 0o755);
