// Runs the functions that a cut adds or edits as different callers. See docs/behaviour.md.
import { isView, signatureOf } from "../../common/abi";
import type { Finding } from "../../common/findings";
import { groupBy } from "../../common/group";
import type { Selector } from "../../common/hex";
import { max, min } from "../../common/units";
import type { SlotField } from "../../storage/index";
import { translate } from "../calls";
import { versionsOf, type Version } from "../functions";
import type { ReplaySession } from "../session";
import type { Access, ReplayInput } from "../types";
import { checkExposed, checkOpened, checkZeroKeys } from "./access";
import { checkBroken } from "./broken";
import { usedUpInitializers } from "./initializers";
import { Prober } from "./prober";
import { checkReentry } from "./reentry";
import { Release } from "./release";
import { callersKey, callersOf, describeCallers } from "./rights";
import { checkCallersOfRemoved, checkRoutes } from "./routes";
import { followLive, missingLimits, payingNobody, type Gap } from "./setup";
import { explainGaps, type Suspicion } from "./setup-findings";
import { checkNewStops, checkStops } from "./stops";
import type { Lab } from "./witness";

/** The gas for all functions together, and the least and the most that one version of one of them gets. */
const TOTAL_GAS = 1_000_000_000n;
const [LEAST_GAS, MOST_GAS] = [4_000_000n, 30_000_000n];
/** A cut that is refused because its storage moves will be checked again, so it gets only a first look. */
const FIRST_LOOK_GAS = 50_000_000n;

/** An added function, or an edited one with its live version. */
export interface Subject {
  next: Version;
  old?: Version;
  /** It is listed, but not run: it cannot be replayed, or all of its data moves. */
  isSkipped?: boolean;
}

export interface Behaviour {
  access: Access[];
  findings: Finding[];
  suspicions: Suspicion[];
  /** The added initializers that the init steps use up. */
  usedUp: string[];
  /** By the live selector, for the functions that succeeded in both versions. */
  differs: Map<Selector, boolean>;
}

/** `isReported` tells the data that has a finding of the storage rules already. */
export async function checkBehaviour(
  session: ReplaySession,
  input: ReplayInput,
  subjects: readonly Subject[],
  isReported: (field: SlotField) => boolean,
): Promise<Behaviour> {
  const versions = { old: versionsOf(input.before), next: versionsOf(input.after) };
  const tried = subjects.filter(({ isSkipped }) => !isSkipped);
  const share = max(LEAST_GAS, min(MOST_GAS, TOTAL_GAS / BigInt(tried.length || 1)));
  const release = new Release(session, input);
  session.hints.clear();
  await session.within(MOST_GAS * BigInt(input.init.length + (input.settings?.length ?? 0)), () => release.prepare());
  const lab = new Prober(session, release, versions, input.constantsOf, share);

  const found: Behaviour = { access: [], findings: [], suspicions: [], usedUp: [], differs: new Map() };
  const gaps: Gap[] = [];
  const isRefused = input.layout.findings.some(
    ({ rule, severity }) => rule === "storage-moved" && severity === "error",
  );
  const start = session.gasUsed;
  // Facet by facet, so that the EVM can keep what it has worked out about the code.
  for (const subject of [...groupBy(subjects, ({ next }) => next.contract).values()].flat()) {
    const row = isView(subject.next.entry) ? undefined : unknownAccess(subject.next);
    if (row) found.access.push(row);
    if (subject.isSkipped || (isRefused && session.gasUsed - start > FIRST_LOOK_GAS)) continue;
    const before = found.findings.length;
    if (row) await session.within(share, () => fillIn(lab, row, subject));
    await session.within(2n * share, () => examine(lab, subject, found, gaps, isReported));
    const isOther = row?.before !== undefined || found.findings.length > before;
    if (subject.old && isOther) found.differs.set(subject.old.selector, true);
  }
  await session.within(4n * MOST_GAS, async () => {
    const examined = new Set(tried.map(({ next }) => next.selector));
    if (!isRefused) found.findings.push(...(await checkCallersOfRemoved(lab, examined)));
    const open = gaps.filter(({ place: { field } }) => !field || !isReported(field));
    const added = tried.flatMap(({ old, next }) => (old ? [] : next));
    found.usedUp = await usedUpInitializers(lab, added, input.init);
    found.suspicions.push(...(await explainGaps(lab, open)));
  });
  return found;
}

function unknownAccess({ selector, entry, contract }: Version): Access {
  return { selector, signature: signatureOf(entry), facet: contract.name, callers: "unknown", who: "unknown" };
}

async function fillIn(lab: Lab, row: Access, { next, old }: Subject): Promise<void> {
  const { witnesses } = await lab.explore("next", next);
  [row.callers, row.who] = [callersOf(witnesses), await describeCallers(lab, witnesses)];
  if (!old) return;
  const { witnesses: live } = await lab.explore("old", old);
  if (witnesses.length === 0 || live.length === 0 || callersKey(witnesses) === callersKey(live)) return;
  // Two searches may merely have found different ways.
  let isOther = false;
  for (const { side, call, bare } of [...witnesses, ...live])
    isOther ||= !(await lab.run(side === "old" ? "next" : "old", translate(call, side === "old" ? next : old), bare))
      .ok;
  const before = await describeCallers(lab, live);
  if (isOther && before !== row.who) row.before = before;
}

/** A function gets one finding about its callers, and one about whether it still works. */
async function examine(
  lab: Lab,
  { next, old }: Subject,
  { findings, suspicions, differs }: Behaviour,
  gaps: Gap[],
  isReported: (field: SlotField) => boolean,
): Promise<void> {
  const report = (finding: Finding | undefined): void => void (finding && findings.push(finding));
  const writes = !isView(next.entry);
  const routes = writes || !old ? await checkRoutes(lab, next) : undefined;
  report(routes);
  if (!old) return report(await examineAdded(lab, next, gaps));

  const succession = await followLive(lab, next, old);
  if (succession.differs !== undefined) differs.set(old.selector, succession.differs);
  // Data that is lost or misread changes what its functions do, and that is one cause.
  const { witnesses } = await lab.explore("old", old);
  const reads = witnesses.flatMap(({ call, run }) => lab.reads("old", call, run));
  if (reads.some(({ field }) => field && isReported(field))) return;
  gaps.push(...succession.gaps);
  if (!routes && succession.failures.length > 0)
    report((await checkRoutes(lab, next)) ?? (await checkBroken(lab, next, succession.failures, succession.tried)));
  if (!writes) return;
  const limits = await missingLimits(lab, next, old);
  gaps.push(...limits);
  if (limits.length > 0) return;
  const zeroKey = await checkZeroKeys(lab, next, old);
  if (zeroKey) suspicions.push(zeroKey);
  report(
    (await checkOpened(lab, next, old)) ??
      (await checkStops(lab, next, old)) ??
      (await checkReentry(lab, next, old)) ??
      (await checkExposed(lab, next, old)),
  );
}

async function examineAdded(lab: Lab, next: Version, gaps: Gap[]): Promise<Finding | undefined> {
  const exposed = await checkExposed(lab, next, undefined);
  // A new diamond has no live code to be measured against.
  if (lab.versions.old.size === 0) return exposed;
  for (const { call, state, run, needs } of (await lab.explore("next", next)).witnesses)
    if (!needs.some((need) => lab.release.isNewField(need))) gaps.push(...(await payingNobody(lab, call, state, run)));
  return exposed ?? (await checkReentry(lab, next, undefined)) ?? checkNewStops(lab, next);
}
