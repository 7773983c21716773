import { inputError, refusalError, type SentTransaction } from "../../common/errors";
import { isRefused } from "../../common/findings";
import { fundingAdvice } from "../../common/test-accounts";
import { formatEther } from "../../common/units";
import { readTimestamp } from "../../live/mined";
import { requireSender, type ManifestSession, type Session } from "../../project/session";
import type { Journal } from "../../record/journal";
import type { OwnerCall } from "../calls/calls";
import { dueCalls, laterCalls } from "../calls/stages";
import type { Funds } from "../context";
import type { Deployment } from "../deployments/deployment";
import { quoteRun } from "../plan/quote";
import type { Planned } from "../plan/transition";
import type { CutResult, LaterCalls, Plan } from "../types";
import { readForRecord, recordEnd, recordStart } from "./bookkeeping";
import { sendAndConfirm } from "./confirm";
import { transactionsOf, type Job } from "./outgoing";

export interface ConfirmOptions<P> {
  /** Sees the plan as soon as it is made, whether or not it can be executed. */
  onPlan?: (plan: P) => void;
  /** Asked once before the first transaction, except on a throwaway chain. Without it, the run goes ahead. */
  confirm?: (plan: P) => Promise<boolean>;
}

/** The plans of one or more diamonds, with the deployments that they share. */
export interface Run<P> {
  /** What the user is shown and asked about. */
  plan: P;
  session: ManifestSession;
  funds: Funds;
  deployments: readonly Deployment[];
  jobs: readonly Job[];
  /** Records what belongs to the whole run, before anything is sent. */
  recordStart?: () => void;
}

/**
 * Asks, sends and records, unless a finding refuses the plan. It stops before a call that has to wait or is another
 * account's. With empty `calls`, it only deploys.
 */
export async function executePlan(
  planned: Planned,
  journal: Journal,
  options: ConfirmOptions<Plan>,
  calls: readonly OwnerCall[] = planned.calls,
): Promise<CutResult> {
  const { plan, context } = planned;
  const { session, planner, name, diamond } = context;
  const { store, throwaway } = session;
  if (isRefused(plan.findings)) {
    options.onPlan?.(plan);
    return { ...plan, transactions: [], throwaway };
  }
  const run = {
    plan,
    session,
    funds: context,
    deployments: planner.deployments,
    jobs: [{ planned, calls: callsToSend(planned, calls) }],
  };
  const transactions = await executeRun(run, journal, options);
  const waiting = calls.length > 0 ? await readWaiting(planned, transactions) : undefined;
  const record = store.files.folder && store.displayNameOf(name, diamond);
  return { ...plan, transactions, throwaway, record, ...(waiting && { waiting }) };
}

/** No other account can be asked for its step before the diamond exists, so a first deployment goes as far as that step. */
function callsToSend({ plan, context }: Planned, calls: readonly OwnerCall[]): OwnerCall[] {
  const from = calls[0]?.from;
  return plan.isNew && from !== undefined && from !== context.session.sender?.address ? [] : dueCalls(calls);
}

/** What is left of a plan's calls once those that were due are mined. */
export async function readWaiting(
  planned: Planned,
  transactions: readonly SentTransaction[],
): Promise<LaterCalls | undefined> {
  const { calls, executor, context } = planned;
  const { snapshot } = context.session;
  const due = callsToSend(planned, calls);
  if (due.length === calls.length) return undefined;
  // Among many diamonds this may be another's transaction, which makes the wait end a little later, and never early.
  const last = due.length > 0 ? transactions.at(-1) : undefined;
  return laterCalls(calls, due.length, executor, last ? await readTimestamp(snapshot, last.block) : snapshot.timestamp);
}

export async function executeRun<P>(
  run: Run<P>,
  journal: Journal,
  options: ConfirmOptions<P>,
): Promise<SentTransaction[]> {
  const { plan, session, deployments, jobs } = run;
  const calling = jobs.filter(({ calls }) => calls.length > 0);
  const calls = calling.flatMap((job) => job.calls);
  calling.forEach(checkSigner);
  // A full node keeps the state of 128 blocks, which may be a minute. The plan's block is not read after this.
  const [quote] = await Promise.all([
    quoteRun(session, run.funds, deployments, calls),
    ...jobs.map(({ planned }) => readForRecord(planned)),
  ]);
  const sends = quote.steps.length > 0;
  if (sends) checkBalance(session, run.funds.balance, quote.needed);
  options.onPlan?.(plan);
  if (sends && !session.throwaway && options.confirm && !(await options.confirm(plan)))
    throw refusalError("Cancelled. Nothing was sent.");

  run.recordStart?.();
  await Promise.all(jobs.map(({ planned }) => recordStart(planned)));
  const transactions = transactionsOf(session.store, deployments, jobs, quote);
  const chain = { limits: quote.limits, chargesGasLimit: run.funds.meter.chargesGasLimit };
  const sent = await sendAndConfirm(session, transactions, jobs.length === 1 ? jobs : calling, journal, chain);
  for (const { planned, calls } of jobs) if (calls.length === planned.calls.length) recordEnd(planned);
  return sent;
}

/** Throws what `executeRun` would, if there is no key or too little balance for these transactions. Returns their cost. */
export async function checkAffordable(
  session: Session,
  funds: Funds,
  deployments: readonly Deployment[],
  calls: readonly OwnerCall[],
): Promise<bigint> {
  const { steps, needed, gas } = await quoteRun(session, funds, deployments, calls);
  if (steps.length > 0) checkBalance(session, funds.balance, needed);
  return BigInt(gas?.cost ?? 0);
}

function checkSigner({ planned, calls }: Job): void {
  const { context, strategy } = planned;
  const { from, label } = calls[0]!;
  const executor = from ?? planned.executor;
  const signer = requireSender(context.session).address;
  if (signer === executor) return;
  const { role = from ? `the account that has to ${label}` : `the owner of ${context.diamond}`, flags = "--prepare" } =
    strategy.executor ?? {};
  throw inputError(
    `The signer, ${signer}, is not ${role}: ${executor} is.`,
    `Send from that account (with --from or its private key), or add ${flags} to get the transaction for it to send.`,
  );
}

function checkBalance(session: Session, balance: bigint, needed: bigint): void {
  const { address } = requireSender(session);
  if (balance >= needed) return;
  throw refusalError(
    `The balance of ${address} is too low: it has ${formatEther(balance)}, and this needs about ${formatEther(needed)}.`,
    `${fundingAdvice(address, session.snapshot.chainId, "Send it funds, then run the same command again.")} Nothing was sent.`,
  );
}
