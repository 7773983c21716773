import { isDeepStrictEqual } from "node:util";
import { DiamondError, environmentError, inputError } from "../common/errors";
import { asFailure, evmFailure } from "./call";
import { evmError } from "./evm-error";
import { chooseFees, decodeFees, encodeFees, gwei, mostPrice, outbids, raiseFees, readQuote } from "./fees";
import type { Receipt } from "./locate";
import { classifySendRefusal, type SendRefusal } from "./refusals";
import { isRateLimit, isTransient, RpcError } from "./rpc-error";
import { readHead, readPendingNonce } from "./snapshot";
import type { Fees, GuardedOutgoing, JournalEntry, Sendable, SendContext } from "./types";

/** A transaction between its first send and its last confirmation. */
export interface Flight {
  entry: JournalEntry;
  guard?: GuardedOutgoing["guard"];
  /** Kept so that sending the same again needs no second signature. */
  sendable?: Sendable;
  /** The node has taken some attempt. */
  accepted: boolean;
  /** A pending transaction that may not be ours holds the nonce, so it must not be outbid. */
  contested?: boolean;
  /** Why the node refused the last attempt. */
  refusal?: string;
  /** The node refuses it for a reason that neither time nor fees will mend. */
  unsendable?: boolean;
  receipt?: Receipt;
  /** Stays true through a reorg, so that a receipt that comes and goes is not taken for progress. */
  everMined?: boolean;
  /** Another call was mined with its nonce. */
  replacedBy?: string;
  confirmed?: boolean;
}

export const RESUMES = "Run the same command again: it resumes, and sends nothing twice.";
const MOST_PRICE_ROUNDS = 6;
/** A guard's answer counts as stale once a password or a hardware wallet has held up the send for this long. */
const SLOW_SIGNING = 2_000;

/** The refusals that the sender can mend or wait out. */
type Verdict = Exclude<SendRefusal, "funds" | "no-key" | "other"> | "taken";

/** Journals the flights, then sends them in one trip, and again with other fees where the node asks for them. */
export async function broadcast(context: SendContext, flights: readonly Flight[]): Promise<void> {
  let unsent = flights;
  for (let round = 1; unsent.length > 0;) {
    const verdicts = await sendOnce(context, unsent);
    const having = (...wanted: Verdict[]): Flight[] => unsent.filter((_, index) => wanted.includes(verdicts[index]!));
    // Hardhat may take a batch out of order, and refuses a gap. What stays early is sent again as a dropped one is.
    const early = having("early").length < unsent.length ? having("early") : [];
    const mispriced = having("underpriced", "occupied", "legacy-only");
    const repriced = await reprice(context, mispriced, (flight) => verdicts[unsent.indexOf(flight)]!, round);
    if (repriced.length > 0) round++;
    unsent = unsent.filter((flight) => repriced.includes(flight) || early.includes(flight));
  }
}

export function setFees(flight: Flight, fees: Fees): void {
  flight.entry = { ...flight.entry, fees: encodeFees(fees) };
  flight.sendable = undefined;
}

/** Notes a hash under which the flight may be mined; true if it is new. */
export function addHash(flight: Flight, hash: string | undefined): boolean {
  if (hash === undefined || flight.entry.hashes.includes(hash)) return false;
  flight.entry = { ...flight.entry, hashes: [...flight.entry.hashes, hash] };
  return true;
}

async function sendOnce(context: SendContext, flights: readonly Flight[]): Promise<Verdict[]> {
  await sign(context, flights);
  context.journal?.write(flights.map((flight) => flight.entry));
  const outcomes = await Promise.allSettled(flights.map((flight) => flight.sendable!.send()));
  const named = flights.filter((flight, index) => {
    const outcome = outcomes[index]!;
    return outcome.status === "fulfilled" && addHash(flight, outcome.value);
  });
  context.journal?.write(named.map((flight) => flight.entry));
  const verdicts: Verdict[] = [];
  for (const [index, flight] of flights.entries()) {
    const outcome = outcomes[index]!;
    flight.refusal =
      outcome.status === "rejected" && outcome.reason instanceof RpcError ? outcome.reason.reason : undefined;
    const verdict = outcome.status === "fulfilled" ? "taken" : await judge(context, flight, outcome.reason);
    flight.accepted ||= verdict === "taken" || verdict === "known";
    verdicts.push(verdict);
  }
  return verdicts;
}

async function sign({ rpc, chainId, sender }: SendContext, flights: readonly Flight[]): Promise<void> {
  const started = Date.now();
  for (const flight of flights) {
    const { nonce, to, data, value, gas, fees } = flight.entry;
    const amounts = { value: BigInt(value), gas: BigInt(gas), fees: decodeFees(fees) };
    flight.sendable ??= await sender.prepare({ chainId, nonce, to, data, ...amounts });
    addHash(flight, flight.sendable.hash);
  }
  const guarded = flights.filter((flight) => flight.guard && !flight.accepted);
  if (guarded.length === 0 || Date.now() - started < SLOW_SIGNING) return;
  const head = await readHead(rpc, chainId, guarded[0]!.entry.block);
  await Promise.all(guarded.map(({ guard }) => guard!(head)));
}

async function judge(context: SendContext, flight: Flight, error: unknown): Promise<Verdict> {
  const { entry } = flight;
  if (!(error instanceof DiamondError)) throw error;
  if (!(error instanceof RpcError)) {
    throw environmentError(`${error.message} The transaction to ${entry.label} may have been sent.`, RESUMES);
  }
  const refusal = classifySendRefusal(error.reason);
  if (refusal === "no-key" || (error.code === -32601 && !context.sender.canSign)) {
    throw inputError(
      `There is no key for ${entry.from}, and the node does not sign for it.`,
      "Set PRIVATE_KEY or MNEMONIC, or pass --keystore.",
    );
  }
  if (refusal !== "funds" && refusal !== "other") return refusal;
  // Whatever the node's words, its state decides. Hardhat mines a failing transaction and then answers with its error,
  // and a repeated send may be refused because the first one arrived.
  if ((await readPendingNonce(context.rpc, entry.from)) > entry.nonce) return "nonce-used";
  if (refusal === "funds") {
    throw new DiamondError("refused", `${entry.from} has too little balance to ${entry.label}: ${error.reason}`, {
      hint: `Fund the account. ${RESUMES}`,
    });
  }
  flight.unsendable = !isRateLimit(error) && !isTransient(error);
  // Sequencers run a transaction at once, and may turn away one that fails.
  if (evmFailure(error))
    throw evmError(context, `The transaction to ${entry.label} would`, asFailure(error), "It was not sent.");
  throw environmentError(`The transaction to ${entry.label} was not sent. ${error.message}`, error.hint ?? RESUMES);
}

/** Gives new fees to the flights that should be sent again, and returns those. */
async function reprice(
  context: SendContext,
  flights: Flight[],
  verdictOf: (flight: Flight) => Verdict,
  round: number,
): Promise<Flight[]> {
  if (flights.length === 0) return [];
  const { rpc, chainId, sender, options, onProgress } = context;
  const [head, quote, pending] = await Promise.all([
    readHead(rpc, chainId),
    readQuote(rpc),
    readPendingNonce(rpc, sender.address),
  ]);
  return flights.filter((flight) => {
    const verdict = verdictOf(flight);
    if (verdict === "occupied" && !flight.accepted && pending > flight.entry.nonce) {
      flight.contested = true;
      return false;
    }
    const old = decodeFees(flight.entry.fees);
    const fees =
      verdict === "legacy-only"
        ? chooseFees(quote, undefined, options)
        : raiseFees(old, quote, head.baseFee, options, round);
    const worthTrying = verdict === "occupied" ? outbids(fees, old) : !isDeepStrictEqual(fees, old);
    if (worthTrying && round < MOST_PRICE_ROUNDS) {
      onProgress?.(`${flight.entry.label}: the node wants other fees; offering ${gwei(mostPrice(fees))}`);
      setFees(flight, fees);
      return true;
    }
    // An earlier attempt is still in the pool, and may yet be mined.
    if (flight.accepted && verdict === "occupied") return false;
    throw environmentError(
      `${rpc.label} refuses to ${flight.entry.label} at ${gwei(mostPrice(old))} as underpriced${worthTrying ? "" : ", and the fee caps allow no more"}.`,
      `Raise \`maxFeePerGas\` and \`maxPriorityFeePerGas\`, or wait for lower fees. ${RESUMES}`,
    );
  });
}
