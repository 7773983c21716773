// Times `check --against` on the published pairs, for this build and for an earlier commit's.
import { execFileSync, spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { PAIRS, type Pair } from "../scripts/production-pairs/pairs";
import { buildRelease } from "../scripts/production-pairs/releases";
import { measure, median, printTable, verdict } from "./measure";

const ROOT = path.resolve(__dirname, "..");
const BASELINE = "888dbb4";
const TARGET = 0.7;
const RUNS = 3;

/** `kept` is a folder for the compiled releases, which later runs reuse. */
export async function benchPairs(kept: string | undefined): Promise<void> {
  const work = kept ? path.resolve(kept) : fs.mkdtempSync(path.join(os.tmpdir(), "bench-pairs-"));
  try {
    const programs = [buildBaseline(work), ROOT].map((root) => path.join(root, "dist/cli/main.js"));
    const results: [string, number, number][] = [];
    for (const pair of PAIRS)
      results.push([`${pair.package} ${pair.versions.join(" → ")}`, ...(await timePair(work, pair, programs))]);
    const [before, now] = ([1, 2] as const).map((column) => results.reduce((sum, row) => sum + row[column], 0)) as [
      number,
      number,
    ];
    printTable(
      ["Upgrade", BASELINE, "Now"],
      [...results, ["Total", before, now] as const].map(([name, ...times]) => [
        name,
        ...times.map((one) => `${one.toFixed(1)} s`),
      ]),
    );
    console.log(
      `\nThe total is ${(now / before).toFixed(2)} of ${BASELINE}'s. The target of ${TARGET} is ${verdict(now / before <= TARGET)}.`,
    );
  } finally {
    if (!kept) fs.rmSync(work, { recursive: true, force: true });
  }
}

/** Each run starts without a cache, as in CI, and must not pass what the earlier commit refuses. */
async function timePair(work: string, pair: Pair, programs: string[]): Promise<[number, number]> {
  const folders = pair.versions.map((version) => buildRelease(work, pair, version));
  for (const folder of folders) {
    fs.rmSync(path.join(folder, "diamond.json"), { force: true });
    await measure(folder, [programs[1]!, "init", "--name", "Published"]);
  }
  const args = ["check", "--against", folders[0]!];
  const refuses = programs.map((one) => spawnSync(process.execPath, [one, ...args], { cwd: folders[1] }).status === 1);
  const times: [number[], number[]] = [[], []];
  for (let run = 0; run < RUNS; run++) {
    for (const [index, program] of programs.entries()) {
      for (const folder of folders) fs.rmSync(path.join(folder, "cache"), { recursive: true, force: true });
      const { seconds } = await measure(folders[1]!, [program, ...args], {}, refuses[0] || refuses[index] ? 1 : 0);
      times[index]!.push(seconds);
    }
  }
  return [median(times[0]), median(times[1])];
}

function buildBaseline(work: string): string {
  const folder = path.join(work, BASELINE);
  if (fs.existsSync(path.join(folder, "dist/cli/main.js"))) return folder;
  fs.mkdirSync(folder, { recursive: true });
  const input = execFileSync("git", ["archive", BASELINE], { cwd: ROOT, maxBuffer: 2 ** 28 });
  execFileSync("tar", ["x"], { cwd: folder, input });
  for (const args of [["ci"], ["run", "build"]]) execFileSync("npm", args, { cwd: folder, stdio: "ignore" });
  return folder;
}
