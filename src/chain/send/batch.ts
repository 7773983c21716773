import { formatEther } from "ethers/utils";
import { hashText, toQuantity } from "../../common/hex";
import { fundingAdvice } from "../../common/test-accounts";
import { max } from "../../common/units";
import { count } from "../../common/words";
import { usualGas, withMargin } from "../gas-limits";
import { PollTimer } from "../http/poll-timer";
import { estimateGas, estimateWithOverrides, type Estimate } from "../read/call";
import { evmError } from "../read/evm-error";
import { capped, checkFeeCap, chooseFees, encodeFees, expectedPrice, mostPrice, readQuote } from "../read/fees";
import { readOwnTip } from "../read/own-tip";
import { readBalance, readHead, readNonce, readPendingNonce } from "../read/snapshot";
import type { Fees, GuardedOutgoing, SendContext, Snapshot } from "../types";
import type { PendingTransaction } from "./broadcast";
import { ResumableError } from "./resumable";

interface Priced {
  transaction: GuardedOutgoing;
  estimate: bigint;
  gas: bigint;
}

/**
 * Guards, estimates and prices transactions that may be pending together, in one trip. It returns an entry for as
 * many of the first as the balance covers at once. `known` is a block that holds all that was sent so far.
 */
export async function prepareBatch(
  context: SendContext,
  window: readonly GuardedOutgoing[],
  known?: Snapshot,
): Promise<PendingTransaction[]> {
  const { rpc, chainId, sender, options, block = 0, chargesGasLimit = false } = context;
  const snapshot = known ?? floatingFrom(context) ?? (await readHead(rpc, chainId));
  const newest = snapshot.floating ? readHead(rpc, chainId) : Promise.resolve(snapshot);
  const account = Promise.all([
    readNonce(snapshot, sender.address),
    readPendingNonce(rpc, sender.address),
    readBalance(snapshot, sender.address),
    readQuote(rpc),
  ]);
  const estimates = Promise.all(
    window.map((one, place) =>
      place > 0 && one.earlierState ? estimateAhead(context, snapshot, one) : estimateOf(context, snapshot, one),
    ),
  );
  const tips = Promise.all(window.map((one) => readOwnTip(context, { ...one, from: sender.address })));
  const guards = Promise.all(window.map(async ({ guard }) => guard?.(snapshot)));
  await Promise.allSettled([newest, account, estimates, tips, guards]);
  const head = await newest;
  const [nonce, pending, balance, suggested] = await account;
  // A node that lags gave those answers, so they are asked for again at a fixed block.
  const isStale = head.block < block || nonce < (window[0]!.nonce ?? 0);
  if (snapshot.floating && isStale) return prepareBatch(context, window, await readHead(rpc, chainId, block));
  await guards;

  if (pending > nonce) return prepareBatch(context, window, await awaitOthers(context, nonce, pending, head));
  const all = await estimates;
  // One that could not be estimated ahead begins the next window.
  const ready = all.slice(0, all.includes(undefined) ? all.indexOf(undefined) : undefined) as Estimate[];
  const priced = ready.map((estimate, index): Priced => {
    const transaction = window[index]!;
    checkNonce(context, transaction, nonce + index);
    if (!estimate.ok)
      throw evmError(context, `The transaction to ${transaction.label} would`, estimate, "It was not sent.");
    const gas = withMargin(estimate.gas, context.limits?.sendable ?? usualGas(head), chargesGasLimit);
    return { transaction, estimate: estimate.gas, gas };
  });
  const ownTips = (await tips).filter((tip) => tip !== undefined);
  const quote = ownTips.length > 0 ? { ...suggested, tip: ownTips.reduce(max) } : suggested;
  checkFeeCap(quote, head.baseFee, options);
  const { covered, fees } = fitBalance(context, priced, chooseFees(quote, head.baseFee, options), balance, head);
  return covered.map(({ transaction: { label, to, data, value = 0n, note, guard }, gas, estimate }, index) => {
    const call = { chainId, from: sender.address, nonce: nonce + index, to, data, value: toQuantity(value) };
    const attempt = { gas: toQuantity(gas), block: head.block, fees: encodeFees(fees), hashes: [] };
    const entry = { id: hashText(JSON.stringify(call)), label, ...call, ...attempt, note };
    return { entry, guard, estimate, accepted: false };
  });
}

function floatingFrom({ rpc, chainId, block, blockGasLimit, timestamp, baseFee }: SendContext): Snapshot | undefined {
  if (block === undefined || blockGasLimit === undefined || timestamp === undefined) return undefined;
  return { rpc, chainId, block, blockGasLimit, timestamp, baseFee, floating: true };
}

async function estimateOf(
  { sender, limits }: SendContext,
  snapshot: Snapshot,
  { to, data, value, planned }: GuardedOutgoing,
): Promise<Estimate> {
  const estimate = await estimateGas(snapshot, { from: sender.address, to, data, value });
  if (estimate.ok || !limits || !planned) return estimate;
  // Only the manifest's `maxTransactionGas` lets a transaction have more gas than the node estimates.
  const isVouchedFor = planned.gas > limits.estimate && planned.gas <= limits.sendable;
  const isStarved = estimate.failure === "out-of-gas" || estimate.data === "0x";
  return isVouchedFor && isStarved ? { ok: true, gas: planned.gas } : estimate;
}

async function estimateAhead(
  { sender }: SendContext,
  snapshot: Snapshot,
  { to, data, value, earlierState }: GuardedOutgoing,
): Promise<Estimate | undefined> {
  const gas = await estimateWithOverrides(snapshot, { from: sender.address, to, data, value }, earlierState!);
  return gas === undefined ? undefined : { ok: true, gas };
}

function checkNonce({ sender }: SendContext, { label, nonce }: GuardedOutgoing, next: number): void {
  if (nonce === undefined || nonce === next) return;
  throw new ResumableError(
    "refused",
    `The transaction to ${label} was planned for nonce ${nonce} of ${sender.address}, but it would now get nonce ${next}.`,
    "The account was used in the meantime, which changes the addresses that it creates.",
  );
}

/** Another program's pending transactions may change what the guards and estimates saw, so they go first. */
async function awaitOthers(
  { rpc, chainId, sender, options, onProgress }: SendContext,
  nonce: number,
  pending: number,
  seen: Snapshot,
): Promise<Snapshot> {
  const others = `${count(pending - nonce, "pending transaction")} of ${sender.address} that this run did not send`;
  onProgress?.(`waiting for ${others}`);
  for (const timer = new PollTimer(options); !timer.exhausted;) {
    await timer.pause();
    const head = await readHead(rpc, chainId, seen.block);
    const [mined, stillPending] = await Promise.all([
      readNonce(head, sender.address),
      readPendingNonce(rpc, sender.address),
    ]);
    if (mined >= stillPending) return head;
  }
  throw new ResumableError(
    "environment",
    `Gave up waiting for ${others}.`,
    `Let nonce ${nonce} be mined, or replace it in the wallet that sent it.`,
  );
}

/** A node reserves gas limit × highest fee for each pending transaction, which is more than they will cost. */
function fitBalance(
  { sender, chainId, chargesGasLimit }: SendContext,
  priced: Priced[],
  fees: Fees,
  balance: bigint,
  head: Snapshot,
): { covered: Priced[]; fees: Fees } {
  const expected = expectedPrice(fees, head.baseFee);
  const valueOf = ({ transaction }: Priced): bigint => (transaction.value ?? 0n) + (transaction.planned?.dataFee ?? 0n);
  const charged = (item: Priced): bigint => (chargesGasLimit ? item.gas : item.estimate);
  const first = priced[0]!;
  const cost = priced.reduce((sum, item) => sum + charged(item) * expected + valueOf(item), 0n);
  const needed = max(cost, first.gas * expected + valueOf(first));
  if (balance < needed) {
    const what =
      priced.length > 1
        ? `the next ${priced.length} transactions need`
        : `the transaction to ${first.transaction.label} needs`;
    throw new ResumableError(
      "refused",
      `${sender.address} has too little balance: it holds ${formatEther(balance)}, and ${what} about ${formatEther(needed)}.`,
      fundingAdvice(sender.address, chainId, "Fund the account."),
    );
  }
  let left = balance;
  const covered = priced.filter((item) => (left -= item.gas * mostPrice(fees) + valueOf(item)) >= 0n);
  if (covered.length > 0) return { covered, fees };
  return { covered: [first], fees: capped(fees, { maxFeePerGas: (balance - valueOf(first)) / first.gas }) };
}
