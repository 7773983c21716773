// Checks upgrades between published releases of production contracts against their known verdicts:
//   npx tsx scripts/production-pairs.ts [FOLDER]
// Packages and compilers come from npm. They go to a temporary folder, or to FOLDER, which later runs reuse.
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { readBuild } from "../src/build/index";
import { count } from "../src/common/words";
import { analyzeContract } from "../src/storage/analyze";
import { checkFacets, checkStorage, EMPTY_HISTORY, type Participant } from "../src/storage/index";
import { PAIRS, type Pair } from "./production-pairs/pairs";
import { buildRelease } from "./production-pairs/releases";

function participantsIn(project: string, pair: Pair): Participant[] {
  return readBuild(project)
    .contracts.filter(({ name, kind }) => kind === "contract" && (name.endsWith("Facet") || name === pair.core?.name))
    .map((contract) => ({
      name: contract.name,
      role: contract.name === pair.core?.name ? "core" : "facet",
      analysis: analyzeContract(contract),
      selectors: Object.keys(contract.selectors),
    }));
}

/** Prints what the check finds for a pair, and returns whether that is the known verdict. */
function checkPair(work: string, pair: Pair): boolean {
  const projects = pair.versions.map((version) => buildRelease(work, pair, version));
  const started = performance.now();
  const [before = [], after = []] = projects.map((project) => participantsIn(project, pair));
  const findings = [...checkStorage({ history: EMPTY_HISTORY, before, after }), ...checkFacets(after, before)];
  const milliseconds = Math.round(performance.now() - started);

  const errors = findings.filter(({ severity }) => severity === "error");
  const agrees = pair.refusal ? errors.some(pair.refusal) : errors.length === 0;
  const selectors = after.flatMap((participant) => participant.selectors);
  console.log(
    `\n${pair.package} ${pair.versions.join(" → ")}: ${errors.length > 0 ? "unsafe" : "safe"}, ${agrees ? "as known" : "WRONG"}`,
  );
  const figures = [count(after.length, "contract"), count(selectors.length, "selector"), count(errors.length, "error")];
  console.log(`${figures.join(", ")}, ${count(findings.length - errors.length, "warning")}, ${milliseconds} ms`);
  for (const { severity, rule, message } of findings) console.log(`  ${severity} ${rule}: ${message}`);
  return agrees;
}

const [kept] = process.argv.slice(2);
const work = kept ? path.resolve(kept) : fs.mkdtempSync(path.join(os.tmpdir(), "production-pairs-"));
try {
  process.exitCode = PAIRS.map((pair) => checkPair(work, pair)).every(Boolean) ? 0 : 1;
} finally {
  if (!kept) fs.rmSync(work, { recursive: true, force: true });
}
