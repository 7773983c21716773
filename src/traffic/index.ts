import type { Finding } from "../common/findings";
import type { Selector } from "../common/hex";
import { withoutUndefined } from "../common/objects";
import { once } from "../common/once";
import { count } from "../common/words";
import { withinBudget } from "./budget";
import { findTransactions } from "./find";
import { revertFindings } from "./findings";
import { createSetup, openBlocks } from "./setup";
import { tryTransaction } from "./trial";
import type { Release, Traffic, TrafficInput } from "./types";

/** These many transactions share their round trips. */
const GROUP_SIZE = 50;

export interface TrafficResult {
  traffic: Omit<Traffic, "unreached">;
  reached: ReadonlySet<Selector>;
  findings: Finding[];
}

/**
 * Runs recent transactions under the live code and after a release. The search needs no release, so it starts at once.
 * Undefined if the release turns out to be one that cannot be made.
 */
export async function runTraffic(
  input: TrafficInput,
  releasing: Promise<Release | undefined>,
): Promise<TrafficResult | undefined> {
  const rpc = withinBudget(input.snapshot.rpc, input.count);
  const [{ sample, searched }, release] = await Promise.all([findTransactions(input, rpc), releasing]);
  if (!release) return undefined;
  const setup = once(() => createSetup(input, release, rpc));
  // Transactions of one block share most of their state.
  const ordered = sample.toSorted((a, b) => b.block - a.block);
  const { differs, notRun }: Pick<Traffic, "differs" | "notRun"> = { differs: [], notRun: [] };
  const reached = new Set<Selector>();
  let [ran, onTodaysState] = [0, 0];
  for (let start = 0; start < ordered.length; start += GROUP_SIZE) {
    input.onProgress(`running ${count(ordered.length, "recent transaction")}${start > 0 ? `: ${start} done` : ""}`);
    const [group, blocks] = [ordered.slice(start, start + GROUP_SIZE), openBlocks(rpc)];
    const outcomes = await Promise.all(group.map((found) => tryTransaction(setup(), blocks, found)));
    for (const [index, outcome] of outcomes.entries()) {
      if ("notRun" in outcome) notRun.push({ hash: group[index]!.hash, ...outcome.notRun });
      if (!("differs" in outcome)) continue;
      ran++;
      if (outcome.isOnTodaysState) onTodaysState++;
      differs.push(...outcome.differs);
      for (const selector of outcome.reached) reached.add(selector);
    }
  }
  const traffic = withoutUndefined({ ran, onTodaysState: onTodaysState || undefined, differs, notRun, searched });
  return { traffic, reached, findings: revertFindings(input, differs) };
}
