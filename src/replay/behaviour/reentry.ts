// Finds a call that can now come in while another waits for an outgoing call. That matters only if the two then do
// something that they could not do one after the other.
import { isView } from "../../common/abi";
import type { Finding } from "../../common/findings";
import { translate, type Call } from "../calls";
import { merged, valueIn, withSlots, type State } from "../evm/state";
import type { Run } from "../evm/transaction";
import type { Version } from "../functions";
import type { Side } from "../session";
import { SECOND_STRANGER, usersIn } from "./cast";
import { findingAbout, shown, titleOf } from "./describe";
import { isLone, nameOf } from "./places";
import { writersOf } from "./rights";
import type { Lab, Witness } from "./witness";

const MOST_CALLS = 3;
const MOST_PARTNERS = 4;
/** Only a contract is called back, as by a safe mint. */
const BY_CONTRACT = { origin: SECOND_STRANGER };
const PAYS_MORE = "the diamond pays more than it would for the two calls in a row";

/** Without a live version, only a function that can be made to pay twice is reported. */
export async function checkReentry(lab: Lab, next: Version, old: Version | undefined): Promise<Finding | undefined> {
  const [own] = (await lab.explore("next", next)).witnesses.filter(({ rights }) => !isOperator(rights));
  if (!own) return undefined;
  const alone = await reenter(lab, own, own, next, old);
  if (alone || !old) return alone;

  // Two functions keep each other out only while they share a lock.
  const live = await lab.run("old", translate(own.call, old), own.state);
  if (!live.ok || live.trace!.locks.every((slot) => own.run.trace!.locks.includes(slot))) return undefined;
  const sharing = lab.changes("next", own.run).flatMap((change) => writersOf(lab, "next", change));
  const partners = [...new Set(sharing.map(({ selector }) => selector))].filter((one) => one !== next.selector);
  for (const selector of partners.filter((one) => lab.versions.old.has(one)).slice(0, MOST_PARTNERS)) {
    const version = lab.versions.next.get(selector);
    if (!version || isView(version.entry)) continue;
    const [other] = (await lab.explore("next", version)).witnesses.filter(({ rights }) => !isOperator(rights));
    const found = other && ((await reenter(lab, own, other, next, old)) ?? (await reenter(lab, other, own, next, old)));
    if (found) return found;
  }
  return undefined;
}

/** A user may own a position, and still be an attacker. */
function isOperator(rights: Witness["rights"]): boolean {
  return rights.some(({ kind, place }) => kind !== "field" || isLone(place!));
}

async function reenter(
  lab: Lab,
  outer: Witness,
  inner: Witness,
  edited: Version,
  old: Version | undefined,
): Promise<Finding | undefined> {
  const state = merged(inner.state, outer.state);
  const alone = await lab.run("next", outer.call, state, BY_CONTRACT);
  const waits = (alone.ok ? alone.calls : []).flatMap((sent, during) => (sent.kind === "call" ? { sent, during } : []));
  for (const { sent, during } of waits.slice(0, MOST_CALLS)) {
    const anomaly = await anomalyOf(lab, "next", outer.call, inner.call, state, during);
    if (!anomaly) continue;
    const isAttackers = [BigInt(outer.call.from), ...usersIn(outer.call)].includes(sent.to);
    if (!old && !(isAttackers && anomaly === PAYS_MORE)) continue;
    if (old && (await wasOpen(lab, [outer.call, inner.call], state, edited, old))) return undefined;
    const second = inner === outer ? "the same call" : shown(inner.call);
    return findingAbout(edited, "guard-lost", {
      severity: isAttackers ? "error" : "warning",
      message: `${titleOf(outer.call.version)} can ${old ? "now " : ""}be re-entered${inner === outer ? "" : ` through ${titleOf(inner.call.version)}`}. While ${shown(outer.call)} waits for ${isAttackers ? "an account of the caller's choice" : "another contract"}, ${second} comes in, and ${anomaly}.${old ? " The live code does not allow that." : ""}`,
      hint: "Give it a reentrancy guard, with the lock that any other function has, or write all storage before the outgoing call.",
    });
  }
  return undefined;
}

/** Whether the live code allows the same, or does not run, so that nothing shows that this cut brings it. */
async function wasOpen(lab: Lab, calls: Call[], state: State, edited: Version, old: Version): Promise<boolean> {
  const [outer, inner] = calls.map((call) =>
    translate(call, call.version.selector === edited.selector ? old : lab.versions.old.get(call.version.selector)!),
  ) as [Call, Call];
  const { ok, calls: sent } = await lab.run("old", outer, state, BY_CONTRACT);
  for (const [index, { kind }] of sent.entries())
    if (kind === "call" && (await anomalyOf(lab, "old", outer, inner, state, index))) return true;
  return !ok;
}

/** What the nested calls do that neither order of the two does; undefined if there is nothing. */
async function anomalyOf(
  lab: Lab,
  side: Side,
  outer: Call,
  inner: Call,
  state: State,
  during: number,
): Promise<string | undefined> {
  const nested = await lab.run(side, outer, state, { ...BY_CONTRACT, reentry: { ...inner, during } });
  if (!nested.ok || !nested.trace!.callsItself) return undefined;
  const diamond = BigInt(lab.session.machine.diamond);
  const paidBy = (runs: Run[]): bigint =>
    runs
      .flatMap((run) => lab.transfers(run))
      .reduce((sum, { from, amount }) => sum + (from === diamond ? amount : 0n), 0n);
  const changes = lab.changes(side, nested);

  let fault: string | undefined;
  for (const calls of [[outer], [outer, inner], [inner, outer]]) {
    let after = state;
    const runs: Run[] = [];
    for (const call of calls) {
      const run = await lab.run(side, call, after, BY_CONTRACT);
      if (run.ok) runs.push(run);
      after = withSlots(after, run.writes);
    }
    const odd = changes.find((change) => valueIn(after.slots.get(change.slot) ?? 0n, change) !== change.value);
    const paysMore = paidBy([nested]) > paidBy(runs);
    if (!odd && !paysMore) return undefined;
    if (calls.length === 2)
      fault ??= paysMore ? PAYS_MORE : `${nameOf(odd!)} ends up as it would not after the two calls in a row`;
  }
  return fault;
}
