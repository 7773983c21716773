import { isCallable } from "../chain/abi/leaves";
import { isView, signatureOf } from "../common/abi";
import { isRefused, type Finding } from "../common/findings";
import { groupBy } from "../common/group";
import { max, min } from "../common/units";
import { membersBySelector, participantsOf, routedFunctions } from "../rules/diamond-contract";
import { withUniqueNames, type SlotField } from "../storage/index";
import { checkBehaviour, type Subject } from "./behaviour/check";
import type { Suspicion } from "./behaviour/setup-findings";
import { crossRead } from "./cross-read";
import { allMoved, explainMisreads, explainSkipped, layoutFaults } from "./findings";
import { isChanged, type ChangedPair, type FunctionPair, type Version } from "./functions";
import { checkGetter } from "./getters";
import { InitSteps } from "./init-steps";
import type { Misread, Replayer } from "./misread";
import { ReplaySession } from "./session";
import type { Access, Replay, ReplayInput, SkipReason } from "./types";

/** The gas for all changed functions together, and the least and the most that one of them gets. */
const TOTAL_GAS = 3_000_000_000n;
const [LEAST_GAS, MOST_GAS] = [3_000_000n, 25_000_000n];

export interface ReplayResult {
  /** Undefined if the cut replaces no function. */
  replay?: Replay;
  access?: Access[];
  findings: Finding[];
  /** The findings that depend on the diamond's state; see `withReplayed`. */
  suspicions: Suspicion[];
  usedUp: string[];
}

export async function runReplay(
  input: ReplayInput,
  all: readonly FunctionPair[],
  added: readonly Version[],
): Promise<ReplayResult> {
  const session = new ReplaySession(input);
  const changed = all.filter(isChanged);
  const skipped = new Map<FunctionPair, SkipReason | undefined>();
  for (const pair of changed) skipped.set(pair, await whyNotReplayable(session, pair));
  const isUnchanged = ({ old }: FunctionPair): boolean => input.unchanged?.has(old.selector) ?? false;
  // All that it could show of such a function is that its data is lost, which the refusal says already.
  const hasMoved = allMoved(input.layout);
  const isLost = ({ old }: FunctionPair): boolean => hasMoved(session.slots.old.rootsOf(old.selector));

  const pairs = all.filter(
    (pair) => !skipped.get(pair) && [pair.old, pair.next ?? pair.old].every(({ entry }) => isCallable(entry)),
  );
  const replayer = await replayStorage(
    session,
    input,
    pairs,
    (pair, meetsInit) => !isLost(pair) && (!isUnchanged(pair) || meetsInit),
  );
  const misreads = openMisreads(replayer, input);

  const subjects: Subject[] = [
    ...changed.flatMap((pair) =>
      isUnchanged(pair) ? [] : { ...pair, isSkipped: !!skipped.get(pair) || isLost(pair) },
    ),
    ...added.map((next) => ({ next })),
  ];
  const misread = new Set(misreads.flatMap(({ field, successor }) => [field?.position, successor?.position]));
  const isReported = (field: SlotField): boolean => misread.has(field.position) || replayer.isLayoutFault(field);
  const { access, findings, suspicions, usedUp, differs } = await checkBehaviour(session, input, subjects, isReported);

  const replay: Replay = { exercised: [], notExercised: [] };
  for (const pair of changed) {
    const { selector, entry, contract } = pair.next;
    const named = { selector, signature: signatureOf(entry), facet: contract.name };
    const results = [replayer.exercised, differs].flatMap((some) => some.get(pair.old.selector) ?? []);
    const reason = isUnchanged(pair)
      ? "unedited"
      : (skipped.get(pair) ?? (isLost(pair) ? "storage-moved" : "reverted"));
    if (results.length === 0) replay.notExercised.push({ ...named, reason });
    else replay.exercised.push({ ...named, differs: results.includes(true) });
  }
  // A cut that is refused anyway needs no warning that it was only partly checked.
  const warnings = isRefused(input.layout.findings) ? [] : explainSkipped(replay);
  const ofData = withUniqueNames(explainMisreads(misreads, replayer.init.migrated), participantsOf(input.after));
  return {
    replay: changed.length > 0 ? replay : undefined,
    access: access.length > 0 ? access : undefined,
    findings: [...ofData, ...findings, ...warnings],
    suspicions,
    usedUp,
  };
}

/** Looks for data that the new code would misread. */
async function replayStorage(
  session: ReplaySession,
  input: ReplayInput,
  pairs: readonly FunctionPair[],
  isWorthTrying: (pair: FunctionPair, meetsInit: boolean) => boolean,
): Promise<Replayer> {
  const init = new InitSteps(session);
  const changed = pairs.filter(isChanged);
  if (changed.length > 0) await session.within(MOST_GAS * BigInt(input.init.length), () => init.prepare(input.init));
  const isLayoutFault = layoutFaults(input.layout, session.slots);
  const replayer: Replayer = { session, init, pairs, isLayoutFault, misreads: [], exercised: new Map() };
  // An init step is new code too, and a function that was not edited may misread what it leaves.
  const meetsInit = ({ isView, old }: FunctionPair): boolean =>
    input.init.length > 0 && (isView || session.mayUse("old", old, init.touched));
  const tried = changed.filter((pair) => isWorthTrying(pair, meetsInit(pair)));
  const share = max(LEAST_GAS, min(MOST_GAS, TOTAL_GAS / BigInt(tried.length || 1)));
  // Facet by facet, so that the EVM can keep what it has worked out about the code.
  for (const pair of [...groupBy(tried, ({ next }) => next.contract).values()].flat()) {
    await session.within(share, () => (pair.isView ? checkGetter : crossRead)(replayer, pair));
  }
  return replayer;
}

/** The misreads that the layout check has not reported, and that are not on purpose. */
function openMisreads({ session, misreads, isLayoutFault }: Replayer, input: ReplayInput): Misread[] {
  // Assembly may see a field that the layout check has refused under another name.
  const viewsOf = (field?: SlotField): (SlotField | undefined)[] => [
    field,
    ...(field ? session.usedFields("old", field.slot).filter(({ offset }) => offset === field.offset) : []),
  ];
  return misreads.filter((one) => !viewsOf(one.field).some(isLayoutFault) && !isArchived(input, session, one));
}

async function whyNotReplayable(session: ReplaySession, { old, next }: ChangedPair): Promise<SkipReason | undefined> {
  if (!isCallable(old.entry) || !isCallable(next.entry)) return "unsupported-types";
  const origins = [(await session.codeOf(old.contract))?.origin, (await session.codeOf(next.contract))?.origin];
  if (origins.includes(undefined)) return "no-code";
  // Real immutables against made-up ones would look like a change of scale or of key.
  return origins.includes("real") && origins.includes("guessed") ? "unknown-immutables" : undefined;
}

/** A new field takes over, as for a new season, and the cut adds a getter for the data of the old one. */
function isArchived({ before, after }: ReplayInput, session: ReplaySession, { field, successor }: Misread): boolean {
  if (!field || !successor) return false;
  const live = membersBySelector(before);
  const added = after.flatMap((contract) =>
    [...routedFunctions(contract)].filter(([selector, entry]) => isView(entry) && !live.has(selector)),
  );
  const kept = session.usedFields("next", field.slot).filter(({ offset }) => offset === field.offset);
  return added.some(
    ([selector]) => kept.some(({ range }) => range.isUsedBy(selector)) && !successor.range.isUsedBy(selector),
  );
}
