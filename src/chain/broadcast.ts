import { DiamondError, environmentError, inputError } from "../common/errors";
import { evmFailure } from "./call";
import { chooseFees, decodeFees, encodeFees, gwei, mostPrice, raiseFees, readQuote } from "./fees";
import type { Receipt } from "./locate";
import { RpcError } from "./rpc-error";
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
  receipt?: Receipt;
  /** Stays true through a reorg, so that a receipt that comes and goes is not taken for progress. */
  everMined?: boolean;
  /** Another call was mined with its nonce. */
  replacedBy?: string;
  confirmed?: boolean;
}

export const RESUMES = "Run the same command again: it resumes, and sends nothing twice.";
const MOST_PRICE_ROUNDS = 8;

/** How geth, Erigon, Nethermind, Besu, anvil and Hardhat word each refusal of a transaction. The first match counts. */
const REFUSALS = [
  ["known", /already.?known|\bknown transaction|already.?imported|already (exists|in)/i],
  ["nonce-used", /nonce.{0,20}too low|old.?nonce|nonce has already been used/i],
  [
    "early",
    /nonce.{0,20}too (high|far|distant)|nonce.?gap|(pool|queue) is full|account limit|in-flight transaction limit/i,
  ],
  ["occupied", /replace.{0,40}(underpriced|too low|not.?allowed)|could not replace/i],
  ["underpriced", /underpriced|fee.?too.?low|(fee|price|tip).{0,40}(too low|less than|lower than|below)/i],
  [
    "legacy-only",
    /type.{0,20}not supported|(unsupported|invalid) (transaction|tx) type|1559.{0,60}(not (supported|activated)|does not)/i,
  ],
  ["funds", /insufficient.?(funds|balance)|enough funds|exceeds (account )?balance/i],
  [
    "no-key",
    /unknown account|no signer|not managed|not recognized|authentication needed|eth_sendTransaction.{0,40}(not|unsupported)/i,
  ],
] as const;

type Verdict = (typeof REFUSALS)[number][0] | "taken";

/** Journals the flights, then sends them in one trip, and again with other fees where the node asks for them. */
export async function broadcast(context: SendContext, flights: readonly Flight[]): Promise<void> {
  let unsent = flights;
  for (let round = 1; unsent.length > 0; round++) {
    const verdicts = await sendOnce(context, unsent);
    const having = (...wanted: Verdict[]): Flight[] => unsent.filter((_, index) => wanted.includes(verdicts[index]!));
    // Hardhat may take a batch out of order, and refuses a gap. What stays early is sent again as a dropped one is.
    const early = having("early").length < unsent.length ? having("early") : [];
    const mispriced = having("underpriced", "occupied", "legacy-only");
    const repriced = await reprice(context, mispriced, (flight) => verdicts[unsent.indexOf(flight)]!, round);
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
  const { sender, journal } = context;
  for (const flight of flights) {
    const { chainId, nonce, to, data, value, gas, fees } = flight.entry;
    flight.sendable ??= await sender.prepare({
      chainId,
      nonce,
      to,
      data,
      value: BigInt(value),
      gas: BigInt(gas),
      fees: decodeFees(fees),
    });
    addHash(flight, flight.sendable.hash);
  }
  journal?.write(flights.map((flight) => flight.entry));
  const outcomes = await Promise.allSettled(flights.map((flight) => flight.sendable!.send()));
  const named = flights.filter((flight, index) => {
    const outcome = outcomes[index]!;
    return outcome.status === "fulfilled" && addHash(flight, outcome.value);
  });
  journal?.write(named.map((flight) => flight.entry));
  return flights.map((flight, index) => {
    const outcome = outcomes[index]!;
    const verdict = outcome.status === "fulfilled" ? "taken" : judge(context, flight, outcome.reason);
    flight.accepted ||= verdict === "taken" || verdict === "known";
    return verdict;
  });
}

function judge({ sender }: SendContext, { entry }: Flight, error: unknown): Verdict {
  if (!(error instanceof DiamondError)) throw error;
  if (!(error instanceof RpcError))
    throw environmentError(`${error.message} The transaction to ${entry.label} may have been sent.`, RESUMES);
  // Hardhat mines a failing transaction and then answers with its error.
  if (evmFailure(error) && /revert|VM exception|ran out of gas/i.test(error.reason)) return "taken";
  const verdict = REFUSALS.find(([, pattern]) => pattern.test(error.reason))?.[0];
  if (verdict === "no-key" || (error.code === -32601 && !sender.canSign)) {
    throw inputError(
      `There is no key for ${sender.address}, and the node does not sign for it.`,
      "Set PRIVATE_KEY or MNEMONIC, or pass --keystore.",
    );
  }
  if (verdict === "funds") {
    throw new DiamondError("refused", `${sender.address} has too little balance to ${entry.label}: ${error.reason}`, {
      hint: `Fund the account. ${RESUMES}`,
    });
  }
  if (!verdict)
    throw environmentError(`The transaction to ${entry.label} was not sent. ${error.message}`, error.hint ?? RESUMES);
  return verdict;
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
      verdict === "legacy-only" ? chooseFees(quote, undefined, options) : raiseFees(old, quote, head.baseFee, options);
    if (fees && round < MOST_PRICE_ROUNDS) {
      onProgress?.(`${flight.entry.label}: the node wants other fees; offering ${gwei(mostPrice(fees))}`);
      setFees(flight, fees);
      return true;
    }
    // An earlier attempt is still in the pool, and may yet be mined.
    if (flight.accepted && verdict === "occupied") return false;
    throw environmentError(
      `${rpc.label} refuses to ${flight.entry.label} at ${gwei(mostPrice(old))} as underpriced${fees ? "" : ", and the fee caps allow no more"}.`,
      `Raise \`maxFeePerGas\` and \`maxPriorityFeePerGas\`, or wait for lower fees. ${RESUMES}`,
    );
  });
}
