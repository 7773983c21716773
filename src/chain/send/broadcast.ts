import { isDeepStrictEqual } from "node:util";
import { DiamondError, environmentError, inputError } from "../../common/errors";
import { toQuantity } from "../../common/hex";
import type { SendOptions } from "../../common/send-options";
import { fundingAdvice } from "../../common/test-accounts";
import { formatGwei, min } from "../../common/units";
import { withCommas } from "../../common/words";
import { asFailure, evmFailure } from "../read/call";
import { evmError } from "../read/evm-error";
import {
  capped,
  chooseFees,
  decodeFees,
  encodeFees,
  mostPrice,
  outbids,
  raiseFees,
  readQuote,
  tipOf,
  type Quote,
} from "../read/fees";
import type { Receipt } from "../read/locate";
import { readHead, readPendingNonce } from "../read/snapshot";
import { isRateLimit, isTransient, RpcError, WrongSendError } from "../rpc/rpc-error";
import type { Fees, GuardedOutgoing, JournalEntry, Sendable, SendContext } from "../types";
import { isCapPerGas, overCapPerGas, overFeeCap, statedFeeCap, underCapPerGas, underFeeCap } from "./fee-cap";
import { classifySendRefusal, type SendRefusal } from "./refusals";
import { ResumableError } from "./resumable";

/** A transaction between its first send and its last confirmation. */
export interface PendingTransaction {
  entry: JournalEntry;
  guard?: GuardedOutgoing["guard"];
  /** The gas that it needs, without the margin. A resumed transaction has none. */
  estimate?: bigint;
  /** The highest fee per gas that the node's cap on a transaction's fee leaves it. */
  mostFee?: bigint;
  /** Kept so that sending the same again needs no second signature. */
  sendable?: Sendable;
  /** The node has taken some attempt. */
  accepted: boolean;
  /** A pending transaction that may not be ours holds the nonce, so it must not be outbid. */
  contested?: boolean;
  /** Why the node refused the last attempt. */
  refusal?: string;
  /** The node refuses it for a reason that neither time nor fees will fix. */
  unsendable?: boolean;
  receipt?: Receipt;
  /** Stays true through a reorg, so that a receipt that comes and goes is not taken for progress. */
  everMined?: boolean;
  /** Another call was mined with its nonce. */
  replacedBy?: string;
  confirmed?: boolean;
}

const MOST_PRICE_ROUNDS = 6;
const ROUNDS_AT_MARKET = MOST_PRICE_ROUNDS - 1;
/** A guard's result counts as stale once a password or a hardware wallet has held up the send for this long. */
const SLOW_SIGNING = 2_000;

/** The refusals that the sender can fix or wait out. */
type Verdict = Exclude<SendRefusal, "funds" | "no-key" | "other"> | "taken";

/** Journals the transactions, then sends them in one trip, and again with other fees where the node asks for them. */
export async function broadcast(context: SendContext, txs: readonly PendingTransaction[]): Promise<void> {
  let unsent = txs;
  for (let round = 1; unsent.length > 0;) {
    const verdicts = await sendOnce(context, unsent);
    const having = (...wanted: Verdict[]): PendingTransaction[] =>
      unsent.filter((_, index) => wanted.includes(verdicts[index]!));
    // Hardhat may take a batch out of order, and refuses a gap. What stays early is sent again as a dropped one is.
    const early = having("early").length < unsent.length ? having("early") : [];
    const mispriced = having("underpriced", "occupied", "legacy-only", "fee-cap", "gas-limit");
    const repriced = await reprice(context, mispriced, (tx) => verdicts[unsent.indexOf(tx)]!, round);
    if (repriced.length > 0) round++;
    unsent = unsent.filter((tx) => repriced.includes(tx) || early.includes(tx));
  }
}

export function setFees(tx: PendingTransaction, fees: Fees): void {
  tx.entry = { ...tx.entry, fees: encodeFees(fees) };
  tx.sendable = undefined;
}

/** The user's caps, and the node's. */
export function capsOf({ mostFee }: PendingTransaction, options: SendOptions): SendOptions {
  return mostFee === undefined ? options : { ...options, maxFeePerGas: min(mostFee, options.maxFeePerGas) };
}

/** Notes a hash under which the transaction may be mined; true if it is new. */
export function addHash(tx: PendingTransaction, hash: string | undefined): boolean {
  if (hash === undefined || tx.entry.hashes.includes(hash)) return false;
  tx.entry = { ...tx.entry, hashes: [...tx.entry.hashes, hash] };
  return true;
}

async function sendOnce(context: SendContext, txs: readonly PendingTransaction[]): Promise<Verdict[]> {
  await sign(context, txs);
  context.journal?.write(txs.map((tx) => tx.entry));
  const outcomes = await Promise.allSettled(txs.map((tx) => tx.sendable!.send()));
  const named = txs.filter((tx, index) => {
    const outcome = outcomes[index]!;
    return outcome.status === "fulfilled" && addHash(tx, outcome.value);
  });
  context.journal?.write(named.map((tx) => tx.entry));
  const verdicts: Verdict[] = [];
  for (const [index, tx] of txs.entries()) {
    const outcome = outcomes[index]!;
    tx.refusal =
      outcome.status === "rejected" && outcome.reason instanceof RpcError ? outcome.reason.reason : undefined;
    const verdict = outcome.status === "fulfilled" ? "taken" : await classifyRefusal(context, tx, outcome.reason);
    tx.accepted ||= verdict === "taken" || verdict === "known";
    verdicts.push(verdict);
  }
  return verdicts;
}

async function sign({ rpc, chainId, sender }: SendContext, txs: readonly PendingTransaction[]): Promise<void> {
  const started = Date.now();
  for (const tx of txs) {
    const { nonce, to, data, value, gas, fees } = tx.entry;
    const amounts = { value: BigInt(value), gas: BigInt(gas), fees: decodeFees(fees) };
    tx.sendable ??= await sender.prepare({ chainId, nonce, to, data, ...amounts });
    addHash(tx, tx.sendable.hash);
  }
  const guarded = txs.filter((tx) => tx.guard && !tx.accepted);
  if (guarded.length === 0 || Date.now() - started < SLOW_SIGNING) return;
  const head = await readHead(rpc, chainId, guarded[0]!.entry.block);
  await Promise.all(guarded.map(({ guard }) => guard!(head)));
}

async function classifyRefusal(context: SendContext, tx: PendingTransaction, error: unknown): Promise<Verdict> {
  const { entry } = tx;
  if (!(error instanceof DiamondError) || error instanceof WrongSendError) throw error;
  if (!(error instanceof RpcError)) {
    throw new ResumableError("environment", `${error.message} The transaction to ${entry.label} may have been sent.`);
  }
  const refusal = classifySendRefusal(error.reason);
  if (refusal === "no-key" || (error.code === -32601 && !context.sender.canSign)) {
    throw inputError(
      `There is no private key for ${entry.from}, and the node does not sign for it.`,
      "Set PRIVATE_KEY or MNEMONIC, or pass --keystore.",
    );
  }
  if (refusal !== "funds" && refusal !== "other") return refusal;
  // Whatever the node's words, its state decides. Hardhat mines a failing transaction and then answers with its error,
  // and a repeated send may be refused because the first one arrived.
  if ((await readPendingNonce(context.rpc, entry.from)) > entry.nonce) return "nonce-used";
  if (refusal === "funds") {
    throw new ResumableError(
      "refused",
      `${entry.from} has too little balance to ${entry.label}: ${error.reason}`,
      fundingAdvice(entry.from, context.chainId, "Fund the account."),
    );
  }
  tx.unsendable = !isRateLimit(error) && !isTransient(error);
  // Sequencers run a transaction at once, and may turn away one that fails.
  if (evmFailure(error))
    throw evmError(context, `The transaction to ${entry.label} would`, asFailure(error), "It was not sent.");
  const message = `The transaction to ${entry.label} was not sent. ${error.message}`;
  throw error.hint ? environmentError(message, error.hint) : new ResumableError("environment", message);
}

/** Gives new fees to the transactions that should be sent again, and returns those. */
async function reprice(
  context: SendContext,
  txs: PendingTransaction[],
  verdictOf: (tx: PendingTransaction) => Verdict,
  round: number,
): Promise<PendingTransaction[]> {
  if (txs.length === 0) return [];
  const { rpc, chainId, sender, options, onProgress } = context;
  const [head, quote, pending] = await Promise.all([
    readHead(rpc, chainId),
    readQuote(rpc),
    readPendingNonce(rpc, sender.address),
  ]);
  return txs.filter((tx) => {
    const verdict = verdictOf(tx);
    if (verdict === "occupied" && !tx.accepted && pending > tx.entry.nonce) {
      tx.contested = true;
      return false;
    }
    if (verdict === "gas-limit") return dropMargin(context, tx);
    if (verdict === "fee-cap") return offerLess(context, tx, quote, head.baseFee, round);
    const old = decodeFees(tx.entry.fees);
    const caps = capsOf(tx, options);
    // A node may want far more than it suggests. A user who has set a highest tip is willing to pay it.
    const isLastOffer = verdict === "underpriced" && round >= ROUNDS_AT_MARKET && options.maxPriorityFeePerGas;
    const market = isLastOffer ? { ...quote, tip: options.maxPriorityFeePerGas } : quote;
    const fees =
      verdict === "legacy-only"
        ? chooseFees(quote, undefined, caps)
        : raiseFees(old, market, head.baseFee, caps, round);
    const worthTrying = verdict === "occupied" ? outbids(fees, old) : !isDeepStrictEqual(fees, old);
    if (worthTrying && round < MOST_PRICE_ROUNDS) {
      onProgress?.(`${tx.entry.label}: the node rejected the fees; offering ${formatGwei(mostPrice(fees))}`);
      setFees(tx, fees);
      return true;
    }
    // An earlier attempt is still in the pool, and may yet be mined.
    if (tx.accepted && verdict === "occupied") return false;
    if (tx.mostFee === mostPrice(old)) {
      const gas = BigInt(tx.entry.gas);
      throw overFeeCap(rpc.label, tx.entry.label, tx.mostFee * gas, gas, tx.mostFee);
    }
    throw new ResumableError(
      "environment",
      `${rpc.label} refuses to ${tx.entry.label} at ${formatGwei(mostPrice(old))} as underpriced${worthTrying ? "" : ", and the fee caps allow no more"}.${tx.refusal ? ` It says: ${tx.refusal}` : ""}`,
      "Raise `maxFeePerGas` and `maxPriorityFeePerGas` (--max-fee and --max-priority-fee), or wait for lower fees.",
    );
  });
}

/** A pool may have a cap on gas that the node's estimates do not show. */
function dropMargin({ rpc }: SendContext, tx: PendingTransaction): true {
  const gas = BigInt(tx.entry.gas);
  const { estimate = gas } = tx;
  if (estimate >= gas) {
    tx.unsendable = true;
    throw new ResumableError(
      "environment",
      `${rpc.label} refuses to ${tx.entry.label} with ${withCommas(gas)} gas: ${tx.refusal}`,
      "Set the network's `maxTransactionGas` to the chain's limit, so that the plan keeps to it.",
    );
  }
  tx.entry = { ...tx.entry, gas: toQuantity(estimate) };
  tx.sendable = undefined;
  return true;
}

/** Brings a transaction under the node's cap on fees. False if an earlier attempt has to do. */
function offerLess(
  { rpc, onProgress }: SendContext,
  tx: PendingTransaction,
  quote: Quote,
  baseFee: bigint | undefined,
  round: number,
): boolean {
  const { label } = tx.entry;
  const [old, gas] = [decodeFees(tx.entry.fees), BigInt(tx.entry.gas)];
  const stated = statedFeeCap(tx.refusal);
  // geth rounds the cap in its message, so the true one may be lower.
  const cap = gas * mostPrice(old) > stated ? stated : (gas * mostPrice(old) * 3n) / 4n;
  const { estimate = gas } = tx;
  // Without a base fee, the node's gas price is the least that is mined.
  const [floor, tip] = "gasPrice" in old || !baseFee ? [quote.gasPrice - 1n, 0n] : [baseFee, tipOf(old)];
  const isPerGas = isCapPerGas(tx.refusal); // Besu's words do not say which cap it means, so the usual one on the whole fee is met first.
  const underWhole =
    !isPerGas || gas * mostPrice(old) > stated ? underFeeCap(cap, { gas, estimate }, floor, tip) : undefined;
  const lower = underWhole ?? (isPerGas ? underCapPerGas(gas, mostPrice(old), floor) : undefined);
  const offer = round < MOST_PRICE_ROUNDS ? lower : undefined;
  if (!offer && tx.accepted) return false;
  if (!offer) {
    tx.unsendable = true;
    throw isPerGas
      ? overCapPerGas(rpc.label, label, mostPrice(old))
      : overFeeCap(rpc.label, label, cap, estimate, floor);
  }
  tx.mostFee = offer.mostFee;
  tx.entry = { ...tx.entry, gas: toQuantity(offer.gas) };
  const fees = capped(old, { maxFeePerGas: offer.mostFee });
  onProgress?.(`${label}: the node caps the fee of a transaction; offering ${formatGwei(mostPrice(fees))}`);
  setFees(tx, fees);
  return true;
}
