import fs from "node:fs";
import path from "node:path";
import { readBuild } from "../../src/build/index";
import { analyzeContract } from "../../src/storage/analyze";
import { checkFacets } from "../../src/storage/check/facets";
import { checkStorage } from "../../src/storage/check/storage";
import { EMPTY_HISTORY, remember } from "../../src/storage/compare/history";
import type { Participant } from "../../src/storage/types";
import { TestProject } from "../support/project";
import type { CompileOptions } from "../support/solc";

const HEADER = "// SPDX-License-Identifier: MIT\npragma solidity >=0.5.0;\n";

/** Sources that call `Store.get()` without defining it get this one. */
const STORE = `library Store {
    bytes32 constant POSITION = keccak256("example.vault");
    function get() internal pure returns (Vault storage v) { bytes32 p = POSITION; assembly { v.slot := p } }
}`;

export function withStore(source: string, whole = source) {
  return source.includes("Store.get()") && !whole.includes("library Store") ? `${source}\n${STORE}` : source;
}

/** Compiles Solidity in which a line `// file: Name.sol` starts another file. */
export function build(solidity: string, options: CompileOptions = {}) {
  const [first, ...rest] = solidity.split(/^\/\/ file: (\S+)\n/m);
  const sources = { "contracts/Case.sol": HEADER + withStore(first, solidity) };
  for (let i = 0; i < rest.length; i += 2) sources[`contracts/${rest[i]}`] = HEADER + rest[i + 1];
  const settings = { optimizer: { enabled: false }, ...options.settings };
  return readBuild(new TestProject().build(sources, {}, { ...options, settings }).dir);
}

const ROLES = { Facet: "facet", Init: "init", Core: "core" } as const;

/** The contracts named `…Facet`, `…Init` and `…Core`, with every selector routed and analyses as a record holds them. */
export function diamond(solidity: string, options?: CompileOptions): Participant[] {
  return build(solidity, options).contracts.flatMap((contract) => {
    const role = ROLES[/(Facet|Init|Core)$/.exec(contract.name)?.[1]];
    if (!role || contract.kind !== "contract") return [];
    const analysis = JSON.parse(JSON.stringify(analyzeContract(contract)));
    return { name: contract.name, role, analysis, selectors: Object.keys(contract.selectors) };
  });
}

/** A participant whose analysis lacks what the first release did not work out. */
export function asFirstRelease(participant: Participant): Participant {
  const later = ["detailed", "code", "touches", "stores", "enums"];
  const text = JSON.stringify(participant.analysis, (key, value) => (later.includes(key) ? undefined : value));
  return { ...participant, analysis: JSON.parse(text) };
}

export function check(before: Participant[], after: Participant[], history = EMPTY_HISTORY) {
  return [...checkStorage({ history, before, after }), ...checkFacets(after, before)];
}

/** Makes one cut after another, whatever was found, and returns what was found for each but the first. */
export function cutThrough(...versions: Participant[][]) {
  let history = EMPTY_HISTORY;
  return versions.slice(1).map((after, index) => {
    history = JSON.parse(JSON.stringify(remember(history, versions[index])));
    const live = versions[index].filter(({ role }) => role !== "init");
    return check(live, after, history);
  });
}

export function brief(findings) {
  return findings.map(({ severity, rule, at }) => `${severity} ${rule} ${at}`);
}

/** A case is Solidity before (`-`) and after (`+`) an upgrade, under a title and `# key: value` lines. */
export function readCases(file: string) {
  const text = fs.readFileSync(path.join(__dirname, "cases", file), "utf8");
  return text.split(/\n\n(?=# )/).map((block) => {
    const lines = block.split("\n");
    const values = (key: string) => lines.flatMap((line) => line.split(`# ${key}: `).slice(1));
    const side = (mark: string) =>
      lines.flatMap((line) => ([" ", mark].includes(line[0]) ? [line.slice(1)] : [])).join("\n");
    return { title: lines[0].slice(2), values, before: side("-"), after: side("+") };
  });
}

export function listCases(folder: string) {
  return fs.readdirSync(path.join(__dirname, "cases", folder)).filter((file) => file.endsWith(".diff"));
}
