// What a caller with no rights can do to others through a call that succeeds. Each suspicion is put to a test: the call
// is made again with another victim, recipient or target, on the same state, and has to follow.
import { withLeaf, type Call } from "../calls";
import { ETHER, withReply } from "../evm/state";
import { BALANCE_OF, type Transfer } from "../evm/stubs";
import type { Run } from "../evm/transaction";
import { SECOND_STRANGER, SPENDING_CALL, UNKNOWN_USER, usersIn, USUAL_REPLIES, withAccount } from "./cast";
import { describeAccount } from "./describe";
import { overwriting } from "./overwrite";
import { isSamePlace, kindOf, textOf, type Place } from "./places";
import { hasStake, pays } from "./stake";
import type { Harm, Lab, Witness } from "./witness";

/** The first harm that a witness shows. */
export async function harmOf(lab: Lab, witness: Witness): Promise<Harm | undefined> {
  if (witness.rights.length > 0) return undefined;
  for (const find of [arbitraryCall, spentApproval, takenBalance, drainedFunds, overwriting]) {
    const harm = await find(lab, witness);
    if (harm) return harm;
  }
  return undefined;
}

async function arbitraryCall(lab: Lab, witness: Witness): Promise<Harm | undefined> {
  const { side, call, state, run } = witness;
  const targetOf = ({ calls }: Run, accounts: bigint[]): Run["calls"][number] | undefined =>
    calls.find(({ to, kind, data }) => kind !== "static" && accounts.includes(to) && data.startsWith(SPENDING_CALL));
  const bytes = call.leaves.flatMap(({ type, value }, index) =>
    type === "bytes" && value !== "0x" && run.calls.some(({ data }) => data.startsWith(String(value))) ? index : [],
  );
  if (bytes.length === 0) return undefined;
  const armed = bytes.reduce((one, index) => withLeaf(one, index, SPENDING_CALL), call);
  const sent = targetOf(await lab.run(side, armed, state), usersIn(call));
  if (!sent) return undefined;
  const other = await lab.run(side, withAccount(armed, sent.to, UNKNOWN_USER), state);
  if (!other.ok || !targetOf(other, [UNKNOWN_USER])) return undefined;
  const text =
    sent.kind === "delegate"
      ? "runs code of the caller's choice on the diamond's storage"
      : "makes the diamond call a target and data of the caller's choice, such as a token's `transferFrom` with a user's approval";
  return { kind: "call", text, isCertain: true };
}

/** Tokens are pulled from an account that the caller names, and that has agreed to nothing but the diamond's allowance. */
async function spentApproval(lab: Lab, witness: Witness): Promise<Harm | undefined> {
  const { side, call, state, run } = witness;
  const pullFrom = (one: Run, accounts: bigint[]): Transfer | undefined =>
    one.ok ? lab.transfers(one).find(({ token, from }) => token !== undefined && accounts.includes(from)) : undefined;
  const pull = pullFrom(run, usersIn(call));
  // A borrower that is called back can refuse.
  if (!pull || run.calls.some(({ to }) => to === pull.from)) return undefined;
  const other = await lab.run(side, withAccount(call, pull.from, UNKNOWN_USER), state);
  if (!pullFrom(other, [UNKNOWN_USER])) return undefined;
  const text = `takes tokens from ${describeAccount(pull.from)}, who has only approved the diamond`;
  return { kind: "approval", text, isCertain: !benefits(lab, witness, pull.from) };
}

/** An amount that is kept under another account falls, whatever else that account has. */
async function takenBalance(lab: Lab, witness: Witness): Promise<Harm | undefined> {
  const { side, call, state, run } = witness;
  const caller = BigInt(call.from);
  const reads = lab.reads(side, call, run);
  const changes = lab.changes(side, run);
  for (const victim of usersIn(call)) {
    const isVictims = (place: (typeof reads)[number]): boolean => lab.isKeyedBy(place, victim);
    const loss = changes.find(
      (change) =>
        kindOf(change) === "number" &&
        change.value < change.before &&
        isHolder(lab, witness, change, victim) &&
        !lab.isKeyedBy(change, caller) &&
        isSpent(change.before, change.value, call),
    );
    const hasAgreed = reads.some((read) => read.value !== 0n && isVictims(read) && lab.isKeyedBy(read, caller));
    if (!loss || hasAgreed || benefits(lab, witness, victim) || (await pays(lab, witness))) continue;

    // A liquidation or an expiry spares an account that has enough collateral or time, or that nothing has marked.
    let isSpared = witness.needs.some((need) => kindOf(need) === "flag" && isVictims(need));
    for (const read of reads.filter((one) => kindOf(one) === "number" && isVictims(one))) {
      const plenty = read.size >= 16 ? 10n ** 12n * ETHER : (1n << BigInt(8 * read.size - 2)) - 1n;
      const other = await lab.run(side, call, lab.storing(state, read, plenty));
      isSpared ||= !lab.changes(side, other).some((one) => isSamePlace(one, loss) && one.value < one.before);
    }
    const text = `takes from ${describeAccount(victim)}, who has not agreed to it: it lowers that account's ${textOf(loss)}`;
    if (!isSpared) return { kind: "balance", text, isCertain: true };
  }
  return undefined;
}

/** Whether a place is an account's. The account may instead be a token, under which the diamond keeps a total. */
function isHolder(lab: Lab, { run }: Witness, place: Place, account: bigint): boolean {
  return lab.isKeyedBy(place, account) && !run.calls.some(({ to, data }) => to === account && data !== "0x");
}

/** A value that is merely replaced, as by a newer price or time, was not spent. */
function isSpent(before: bigint, after: bigint, { leaves }: Call): boolean {
  return after === 0n || leaves.some(({ value }) => value === before - after);
}

/** The diamond pays whoever asks, and neither gets anything for it nor notes a debt. */
async function drainedFunds(lab: Lab, witness: Witness): Promise<Harm | undefined> {
  const { side, call, state, run } = witness;
  const [caller, diamond] = [BigInt(call.from), BigInt(lab.session.machine.diamond)];
  const payoutTo = (one: Run, accounts: bigint[]): Transfer | undefined =>
    one.ok
      ? lab.transfers(one).find(({ from, to }) => (from === diamond || from === 0n) && accounts.includes(to))
      : undefined;
  const payout = payoutTo(run, [caller, ...usersIn(call)]);
  if (!payout || (await hasStake(lab, witness))) return undefined;
  const isNoted = lab.changes(side, run).some((one) => lab.isKeyedBy(one, caller) || lab.isKeyedBy(one, payout.to));
  const isRepaid = lab.transfers(run).some(({ from, to }) => from === payout.to && to === diamond);
  // A pool that is paid in advance looks at its balance afterwards.
  const emptied = withReply(state, BALANCE_OF, payout.amount);
  const isChecked = run.calls.at(-1)!.data.startsWith(BALANCE_OF) && !(await lab.run(side, call, emptied)).ok;
  // What is taken from another user, as by a liquidation, was judged as that.
  const isSeized = lab
    .changes(side, run)
    .some((one) => usersIn(call).some((user) => isHolder(lab, witness, one, user)));
  const isChosen = call.leaves.some(({ value }) => value === payout.amount);
  // A keeper is tipped for doing what is due.
  if (isNoted || isSeized || isRepaid || isChecked || (run.usesTime && !isChosen)) return undefined;
  const again = { ...withAccount(call, payout.to, UNKNOWN_USER), from: SECOND_STRANGER };
  const recipient = payout.to === caller ? BigInt(SECOND_STRANGER) : UNKNOWN_USER;
  if (!payoutTo(await lab.run(side, again, state), [recipient])) return undefined;
  // A pool may let anyone skim what it holds beyond its books.
  const balance = USUAL_REPLIES.get(BALANCE_OF);
  const isSurplus = lab.reads(side, call, run).some(({ value }) => value > 0n && value + payout.amount === balance);
  const [asset, verb] = [payout.token === undefined ? "ether" : "tokens", payout.isApproval ? "approves" : "sends"];
  const to = payout.to === caller ? "the caller" : `${describeAccount(payout.to)}, whom the caller chose`;
  const what = payout.from === 0n ? "mints tokens" : `${verb} the diamond's ${asset}`;
  return { kind: "funds", text: `${what} to ${to}, for nothing in return`, isCertain: !isSurplus };
}

/** Whether an account is paid or credited, and the caller is not. */
function benefits(lab: Lab, { side, call, run }: Witness, account: bigint): boolean {
  const gains = (who: bigint): boolean =>
    lab.transfers(run).some(({ to }) => to === who) ||
    lab
      .changes(side, run)
      .some((one) => kindOf(one) === "number" && one.value > one.before + 1n && lab.isKeyedBy(one, who));
  return gains(account) && !gains(BigInt(call.from));
}
