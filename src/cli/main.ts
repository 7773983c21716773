#!/usr/bin/env node
import path from "node:path";
import v8 from "node:v8";
import { runWithCodeCache } from "./code-cache";

// A run is short and makes much garbage, which a small nursery would keep stopping to collect.
v8.setFlagsFromString("--semi-space-growth-factor=16");

// scripts/build-bundle.ts makes the bundle from run.ts.
runWithCodeCache(path.join(__dirname, "bundle.js"), process.argv[2]);
