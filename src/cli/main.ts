#!/usr/bin/env node
import path from "node:path";
import { runWithCodeCache } from "./code-cache";

// scripts/build-bundle.ts makes the bundle from run.ts.
runWithCodeCache(path.join(__dirname, "bundle.js"), process.argv[2]);
