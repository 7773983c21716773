// `check` and `plan` on a project of 400 facets, against one of 40.
import fs from "node:fs";
import { startAnvil } from "../test/support/anvil";
import { CLI, TestProject } from "../test/support/project";
import { facetSources, FUNCTIONS_PER_FACET, range } from "./facets";
import { measure, median, printTable, verdict, type Measured } from "./measure";

const [SMALL, LARGE] = [40, 400];
const BALLAST = 6;
const REPEATS = 3;
const MOST_SLOWDOWN = 12;
const MOST_MEGABYTES = 1500;

export async function benchScale(): Promise<void> {
  const [small, large] = [await measureProject(SMALL), await measureProject(LARGE)];
  const rows = [...small.works].map(([work, little]) => {
    const big = large.works.get(work)!;
    const slowdown = big.seconds / little.seconds;
    return [
      work,
      `${little.seconds.toFixed(2)} s`,
      `${big.seconds.toFixed(2)} s`,
      `${slowdown.toFixed(1)}×: ${verdict(slowdown <= MOST_SLOWDOWN)}`,
      `${Math.round(big.peakMegabytes)} MB: ${verdict(big.peakMegabytes < MOST_MEGABYTES)}`,
    ];
  });
  const sizeOf = (facets: number, megabytes: number): string =>
    `${facets} facets, ${facets * FUNCTIONS_PER_FACET} selectors, ${Math.round(megabytes)} MB build-info`;
  printTable(
    ["Work", sizeOf(SMALL, small.megabytes), sizeOf(LARGE, large.megabytes), "At most 12×", "Peak, under 1.5 GB"],
    rows,
  );
}

async function measureProject(
  facets: number,
): Promise<{ megabytes: number; works: Map<string, Omit<Measured, "stdout">> }> {
  console.error(`compiling ${facets} facets`);
  const [live, next, rewritten] = [0, 1, facets].map((revised) =>
    new TestProject().build(facetSources(facets, { revision: 1, revised, ballast: BALLAST })),
  ) as [TestProject, TestProject, TestProject];
  const [buildInfo] = fs.readdirSync(live.path("artifacts/build-info"));
  const megabytes = fs.statSync(live.path(`artifacts/build-info/${buildInfo}`)).size / 1e6;

  const works = new Map<string, Omit<Measured, "stdout">>();
  const time = async (work: string, project: TestProject, args: string[], { cached = false } = {}): Promise<void> => {
    console.error(`${facets} facets: ${work}`);
    const runs: Measured[] = [];
    for (const repeat of range(REPEATS + 1)) {
      if (!cached) [live, next, rewritten].forEach((one) => one.remove("cache"));
      if (repeat > 0 || cached) runs[Math.max(0, repeat - 1)] = await measure(project.dir, [CLI, ...args]);
    }
    works.set(work, {
      seconds: median(runs.map((run) => run.seconds)),
      peakMegabytes: Math.max(...runs.map((run) => run.peakMegabytes)),
    });
  };

  const chain = await startAnvil();
  try {
    const rpc = ["--rpc-url", chain.url];
    await time("`check`", live, ["check"]);
    await time("`check`, cached", live, ["check"], { cached: true });
    await time("`check --against`, one facet changed", next, ["check", "--against", live.dir]);
    await time("`check --against`, every facet changed", rewritten, ["check", "--against", live.dir]);
    await time("`plan`, first deployment", live, ["plan", ...rpc]);
    await measure(live.dir, [CLI, "cut", "--yes", ...rpc]);
    fs.cpSync(live.path(".diamond"), next.path(".diamond"), { recursive: true });
    await time("`plan`, one facet changed", next, ["plan", ...rpc]);
    await time("`plan`, one facet changed, cached", next, ["plan", ...rpc], { cached: true });
  } finally {
    chain.stop();
  }
  return { megabytes, works };
}
