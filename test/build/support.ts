import fs from "node:fs";
import { findContract } from "../../src/build/output/find";
import { readBuild } from "../../src/build/read";
import { TestProject } from "../support/project";
import { compile, PREAMBLE, type CompileOptions } from "../support/solc";

/** One contract of a freshly compiled source. */
export function contractOf(solidity: string, name: string, options?: CompileOptions) {
  return findContract(readBuild(new TestProject().build(solidity, {}, options).dir), name);
}

/** Adds a build-info, as an incremental compile would, `age` seconds ago. Returns its path in the project. */
export function addBuildInfo(project: TestProject, sources: Record<string, string>, age = 0) {
  const info = compile(Object.fromEntries(Object.entries(sources).map(([file, text]) => [file, PREAMBLE + text])));
  const file = `artifacts/build-info/${info.id}.json`;
  const time = Date.now() / 1000 - age;
  fs.utimesSync(project.write(file, JSON.stringify(info)).path(file), time, time);
  return file;
}
