#!/usr/bin/env node
import path from "node:path";
import { runWithCodeCache } from "./code-cache";

// Set no V8 flag here: Node would then refuse the bytecode of its own modules, which costs more than any flag saves.
// scripts/build-bundle.ts makes the bundle from run.ts. Its names are minified, so a stack trace needs the modules.
if (process.env.DIAMOND_DEBUG) require("./run");
else runWithCodeCache(path.join(__dirname, "bundle.js"), process.argv[2]);
