// Checks upgrades between published releases of production contracts against their known verdicts:
//   npx tsx scripts/production-pairs.ts [FOLDER]
// Packages and compilers come from npm. They go to a temporary folder, or to FOLDER, which later runs reuse.
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { offlinePrograms } from "../src/actions/check/offline-replay";
import { readBuild } from "../src/build/index";
import { count } from "../src/common/words";
import { Catalog } from "../src/project/catalog";
import { replayCut, withReplayed } from "../src/replay/index";
import { participantsOf, type DiamondContract } from "../src/rules/diamond-contract";
import { checkFacets, checkStorage, EMPTY_HISTORY } from "../src/storage/index";
import { PAIRS, type Pair } from "./production-pairs/pairs";
import { buildRelease } from "./production-pairs/releases";

function contractsIn(catalog: Catalog, pair: Pair): DiamondContract[] {
  return catalog.build.contracts
    .filter(({ name, kind }) => kind === "contract" && (name.endsWith("Facet") || name === pair.core?.name))
    .map((contract) => {
      const facts = catalog.artifactOf(contract).facts();
      const kind = contract.name === pair.core?.name ? "diamond" : "facet";
      return { address: facts.identity, name: contract.name, kind, selectors: Object.keys(contract.selectors), facts };
    });
}

/** Prints what the check finds for a pair, and returns whether that is the known verdict. */
async function checkPair(work: string, pair: Pair): Promise<boolean> {
  const catalogs = pair.versions.map((version) => new Catalog(readBuild(buildRelease(work, pair, version))));
  const started = performance.now();
  const [before = [], after = []] = catalogs.map((catalog) => contractsIn(catalog, pair));
  const [old, next] = [participantsOf(before), participantsOf(after)];
  const layout = [...checkStorage({ history: EMPTY_HISTORY, before: old, after: next }), ...checkFacets(next, old)];
  const replayed = await replayCut({
    before,
    after,
    init: [],
    layout: { findings: layout, waived: [] },
    constantsOf: () => Promise.resolve([]),
    programOf: offlinePrograms(catalogs),
  });
  const findings = await withReplayed(layout, replayed);
  const milliseconds = Math.round(performance.now() - started);

  const errors = findings.filter(({ severity }) => severity === "error");
  const isClean = errors.length === 0 && !replayed?.findings.length;
  const agrees = pair.refusal ? errors.some(pair.refusal) : pair.notice ? findings.some(pair.notice) : isClean;
  const selectors = after.flatMap((contract) => contract.selectors);
  console.log(
    `\n${pair.package} ${pair.versions.join(" → ")}: ${errors.length > 0 ? "refused" : "passed"}, ${agrees ? "as known" : "WRONG"}`,
  );
  const figures = [count(after.length, "contract"), count(selectors.length, "selector"), count(errors.length, "error")];
  console.log(`${figures.join(", ")}, ${count(findings.length - errors.length, "warning")}, ${milliseconds} ms`);
  const { exercised = [], notExercised = [] } = replayed?.replay ?? {};
  console.log(`replayed ${exercised.length} of ${count(exercised.length + notExercised.length, "changed function")}`);
  const { access = [] } = replayed ?? {};
  const known = access.filter(({ callers }) => callers !== "unknown");
  console.log(`found the callers of ${known.length} of ${count(access.length, "function")} that write`);
  for (const { severity, rule, message } of findings) console.log(`  ${severity} ${rule}: ${message}`);
  return agrees;
}

async function main(kept: string | undefined): Promise<void> {
  const work = kept ? path.resolve(kept) : fs.mkdtempSync(path.join(os.tmpdir(), "production-pairs-"));
  try {
    for (const pair of PAIRS) if (!(await checkPair(work, pair))) process.exitCode = 1;
  } finally {
    if (!kept) fs.rmSync(work, { recursive: true, force: true });
  }
}

void main(process.argv[2]);
