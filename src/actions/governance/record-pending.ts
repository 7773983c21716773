import type { Hex } from "../../common/hex";
import { withoutUndefined } from "../../common/objects";
import { nextProposal } from "../../cut/calls/stages";
import type { Planned } from "../../cut/plan/transition";
import { isScheduled, type TimelockProposal } from "../../live/timelock";
import { openingsOf, withOpening, withoutOpening } from "../../record/release";
import type { DiamondRecord, PendingCut } from "../../record/types";
import { effectOf, type RecordedProposal } from "../cut/pending";

interface Prepared {
  proposalId: Hex;
  timelock?: TimelockProposal;
}

/** Lists the proposal in the record. An earlier one of something else stays, since its signers may still execute it. */
export function recordPending(
  planned: Planned,
  prepared: Prepared,
  earlier: readonly RecordedProposal[],
): RecordedProposal[] {
  const { name, diamond, dialect, session } = planned.context;
  const record = withStepsToRepeat(session.store.readDiamond(name, diamond)!, planned);
  const cut = pendingCutOf(planned, prepared, record);
  const effect = effectOf(cut.calls, dialect);
  const isKept = ({ cut: other, timelock, made }: RecordedProposal): boolean =>
    other.id !== cut.id && (isScheduled(timelock) || made !== undefined || effectOf(other.calls, dialect) !== effect);
  const kept = earlier.filter(isKept);
  const pending = [...record.pending.filter(({ id }) => kept.some((other) => other.cut.id === id)), cut];
  session.store.writeDiamond({ ...record, pending });

  const made = openingsOf(record).find(({ id }) => id === cut.id)?.made;
  if (!prepared.timelock) return [...kept, { cut, made }];
  const { address, operation, state, readyAt } = prepared.timelock;
  const queued = earlier.find((other) => other.cut.id === cut.id && isScheduled(other.timelock))?.timelock;
  return [...kept, { cut, made, timelock: queued ?? { address, operation, state, readyAt } }];
}

function pendingCutOf({ context, calls, executor }: Planned, prepared: Prepared, record: DiamondRecord): PendingCut {
  const { proposalId: id, timelock } = prepared;
  const stage = nextProposal(calls);
  // Steps before a cut are made for that cut. Those that an earlier one has left are not.
  const leadsToCut = stage.some(({ kind, progress }) => kind === "cut" || progress?.begins);
  const cuts = leadsToCut ? calls.filter(({ kind }) => kind === "cut") : [];
  const { settles, call } = cuts.at(-1)?.progress ?? {};
  const settings = stage.flatMap(({ sets = [] }) => sets.map(({ setting: { get, returns } }) => ({ get, returns })));
  const known = record.pending.find((other) => other.id === id);
  return withoutUndefined({
    id,
    block: known ? known.block : context.session.snapshot.block,
    from: stage[0]!.from ?? executor,
    calls: stage.map(({ to, data }) => ({ to, data })),
    cuts: cuts.flatMap(({ intent }) => intent.cuts),
    init: cuts.flatMap(({ intent }) => intent.init),
    restores: cuts[0]?.intent.restores,
    release: settles === undefined ? undefined : { id: settles, call, by: executor },
    settings: settings.length > 0 ? settings : undefined,
    owner: stage.find(({ kind }) => kind === "ownership")?.intent.owner,
    timelock: timelock && { address: timelock.address, operation: timelock.operation, salt: timelock.salt },
  });
}

/** A step may have to be made again, as when an approval has expired. The record then no longer counts it as made. */
function withStepsToRepeat(record: DiamondRecord, { calls }: Planned): DiamondRecord {
  const begins = nextProposal(calls).find(({ progress }) => progress?.begins)?.progress!.begins;
  const opening = openingsOf(record).find(({ id }) => id === begins?.cut.id);
  if (!begins || !opening || opening.made < begins.steps) return record;
  return begins.steps > 1
    ? withOpening(record, { ...opening, made: begins.steps - 1 })
    : withoutOpening(record, opening.id);
}
