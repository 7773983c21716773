// Deploys published diamonds on anvil as their teams do, then imports, upgrades and rolls back each with the command:
//   npx tsx scripts/production-diamonds.ts [FOLDER]
// Packages and compilers come from npm. They go to a temporary folder, or to FOLDER, which later runs reuse.
import assert from "node:assert/strict";

import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import type { Finding } from "../src/common/findings";
import { count } from "../src/common/words";
import { passTime, startAnvil, type Anvil } from "../test/support/anvil";
import { spawnDiamond } from "../test/support/run";
import { PRODUCTIONS, Release, type Production } from "./production-diamonds/deployments";
import { buildRelease } from "./production-pairs/releases";

const WAITING = 4;
const PROJECT_FILES = ["diamond.json", ".diamond"];

interface Result {
  findings?: Finding[];
  dialect?: string;
  changes?: unknown[];
  steps?: unknown[];
  cuts?: unknown[];
  facets?: { address: string; selectors: unknown[] }[];
  transactions?: unknown[];
  waiting?: { wait: number };
  rehearsal?: { status: string };
}

/** Runs a command. One that has to wait is run again once the chain's clock has been moved on. */
async function diamond(chain: Anvil, cwd: string, command: string, ...args: string[]): Promise<Result> {
  const node = command === "sync" ? [] : ["--rpc-url", chain.url];
  const run = await spawnDiamond(cwd, [command, ...args, ...node, "--json"]);
  const result = run.json as Result;
  const { findings = [], transactions, rehearsal, waiting } = result;
  const figures = [
    transactions && count(transactions.length, "transaction"),
    rehearsal && `rehearsal ${rehearsal.status}`,
  ];
  console.log(`  ${[`${command}: exit ${run.code}`, ...figures].filter(Boolean).join(", ")}`);
  for (const { severity, rule, message } of findings) console.log(`    ${severity} ${rule}: ${message}`);
  if (run.code === WAITING) {
    await passTime(chain, waiting!.wait);
    return diamond(chain, cwd, command, ...args);
  }
  assert.equal(run.code, 0, findings.length > 0 ? `${command} failed.` : run.output);
  return result;
}

async function adopt(work: string, chain: Anvil, production: Production): Promise<void> {
  const { pair, dialect } = production;
  const [old, next] = pair.versions.map((version) => buildRelease(work, pair, version)) as [string, string];
  for (const folder of [old, next])
    for (const file of PROJECT_FILES) fs.rmSync(path.join(folder, file), { recursive: true, force: true });
  console.log(`\n${pair.package} ${pair.versions.join(" → ")}`);
  const address = await production.deploy(new Release(old, chain.provider, await chain.provider.getSigner(0)));
  const routes = async (): Promise<string[]> => {
    const { facets = [] } = await diamond(chain, next, "loupe", "--address", address);
    return facets.flatMap((facet) => facet.selectors.map((one) => facet.address + JSON.stringify(one))).sort();
  };

  await diamond(chain, old, "import", "--address", address);
  assert.deepEqual((await diamond(chain, old, "plan")).steps, []);
  assert.doesNotMatch(fs.readFileSync(path.join(old, "diamond.json"), "utf8"), /"upgrade"/);

  // The team commits both, and moves on to the next release.
  for (const file of PROJECT_FILES) fs.cpSync(path.join(old, file), path.join(next, file), { recursive: true });
  const before = await routes();
  await diamond(chain, next, "sync");
  const cut = await diamond(chain, next, "cut", "--yes");
  assert.equal(cut.dialect, dialect);
  assert.notDeepEqual(await routes(), before);
  await diamond(chain, next, "rollback", "--yes");
  assert.deepEqual(await routes(), before);
  assert.equal((await diamond(chain, next, "history")).cuts!.length, 3);
  console.log(`  ${count(before.length, "function")}, of which the upgrade changed or added ${cut.changes!.length}`);
}

async function main(kept: string | undefined): Promise<void> {
  const work = kept ? path.resolve(kept) : fs.mkdtempSync(path.join(os.tmpdir(), "production-diamonds-"));
  const chain = await startAnvil();
  try {
    for (const production of PRODUCTIONS) {
      await adopt(work, chain, production).catch((error: unknown) => {
        console.error(error);
        process.exitCode = 1;
      });
    }
  } finally {
    chain.stop();
    if (!kept) fs.rmSync(work, { recursive: true, force: true });
  }
}

void main(process.argv[2]);
