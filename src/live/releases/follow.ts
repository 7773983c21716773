import { call } from "../../chain/index";
import { isKeyAccount } from "../../chain/read/simulate";
import { filterAsync } from "../../common/concurrency";
import { ACCEPTANCE_SELECTORS } from "../../common/erc2535";
import { stableJson } from "../../record/json";
import {
  closingOf,
  openingsOf,
  withBlockSeen,
  withCutMade,
  withoutOpening,
  withReleaseEnded,
} from "../../record/release";
import type { CutIntent, DiamondRecord, PendingCut, ReleaseAim } from "../../record/types";
import { stepsAmong } from "../dialects/dialect";
import { tryReadCuts } from "../dialects/events";
import type { Inspector } from "../inspector";
import type { Live } from "../live";
import { withIntent } from "../recording";
import { withStepsSeen } from "./follow-steps";

/** The live diamond with its record brought up to date for what others have made of its releases and proposals. */
export async function followReleases(inspector: Inspector, live: Live): Promise<Live> {
  const known = live.record;
  if (!known || (known.pending.length === 0 && !known.releases)) return live;
  const withCuts = await withCutsSeen(inspector, live, known);
  const withSteps = await withStepsSeen(inspector, live, withCuts);
  const followed = await withOtherCallsSeen(inspector, live, withSteps);
  if (stableJson(followed) === stableJson(known)) return live;
  // Any other change of owner is none of a proposal's, and stays to be reported.
  const executed = known.pending.filter((proposal) => !followed.pending.includes(proposal));
  const owner = executed.some((proposal) => proposal.owner === live.owner) ? live.owner : known.owner;
  const record = withBlockSeen({ ...followed, owner }, inspector.snapshot.block);
  inspector.store.writeDiamond(record);
  return { ...live, record };
}

/** The cuts that were proposed or begun, and that the loupe shows. */
async function withCutsSeen(inspector: Inspector, live: Live, known: DiamondRecord): Promise<DiamondRecord> {
  const { steps, cutStep } = live.dialect;
  const afterCut = steps.length - 1 - cutStep;
  let record = known;
  const see = async (intent: CutIntent, aim: ReleaseAim & { id?: string }, left: number, since = 0): Promise<void> => {
    const { block } = inspector.snapshot;
    const before = record;
    record = await withIntent(inspector, before, intent, { origin: "proposal", block, transactions: [] });
    if (record === before) return;
    const cuts = left > 0 ? await tryReadCuts(inspector.snapshot, live, since) : undefined;
    record = withCutMade(record, aim, { left, block: cuts?.at(-1)?.block ?? block });
    if (left === 0 && !closingOf(record)?.isFirst) record = withReleaseEnded(record);
  };

  const executed = known.pending.filter((proposal) => isInPlace(proposal, live));
  const lastStepOf = ({ calls }: PendingCut): number => Math.max(-1, ...stepsAmong(live.dialect, calls));
  // Of several proposals for one cut, the one that goes furthest says what is left.
  for (const proposal of executed.toSorted((a, b) => lastStepOf(b) - lastStepOf(a))) {
    const { from, release, restores, block } = proposal;
    // A contract makes a proposal's calls together, and a key makes them one by one.
    const isWhole = from === undefined || !isKeyAccount(await inspector.code(from));
    const left = isWhole ? Math.min(afterCut, steps.length - 1 - lastStepOf(proposal)) : afterCut;
    await see(proposal, { ...release, restores }, left, block);
  }
  for (const opening of openingsOf(record).filter((one) => isInPlace(one, live))) {
    const { id, restores, call, by, block } = opening;
    await see(opening, { id, restores, call, by }, afterCut, block);
    record = withoutOpening(record, id);
  }
  return { ...record, pending: record.pending.filter((proposal) => !executed.includes(proposal)) };
}

/** False where there is no cut. */
function isInPlace({ cuts, init }: CutIntent, live: Live): boolean {
  return (
    cuts.length + init.length > 0 &&
    init.every((step) => live.initRun.has(step.id)) &&
    cuts.every(({ action, address, selectors }) =>
      selectors.every((selector) => live.routes.get(selector) === (action === "remove" ? undefined : address)),
    )
  );
}

/** The proposals that hold only settings and a change of owner. The diamond's views show both. */
async function withOtherCallsSeen(inspector: Inspector, live: Live, record: DiamondRecord): Promise<DiamondRecord> {
  const snapshot = { ...inspector.snapshot, overrides: live.unpaused };
  const executed = await filterAsync(record.pending, async ({ cuts, init, calls, owner, settings = [] }) => {
    if (cuts.length + init.length + stepsAmong(live.dialect, calls).length > 0) return false;
    const accepts = calls.some(({ data }) => ACCEPTANCE_SELECTORS.includes(data));
    const isOwned = owner === undefined || owner === live.owner || (!accepts && owner === live.pendingOwner);
    const areSet = settings.map(async ({ get, returns }) => {
      const answer = await call(snapshot, { to: live.address, data: get });
      return answer.ok && answer.data === returns;
    });
    return (await Promise.all(areSet)).every(Boolean) && isOwned;
  });
  return { ...record, pending: record.pending.filter((proposal) => !executed.includes(proposal)) };
}
