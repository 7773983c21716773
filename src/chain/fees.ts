import { formatUnits } from "ethers/utils";
import { DiamondError } from "../common/errors";
import { toQuantity } from "../common/hex";
import { readQuantity, unlessRefused } from "./snapshot";
import type { Fees, JournalEntry, Rpc, SendOptions, Snapshot } from "./types";

/** What the node suggests, in wei per gas. */
export interface Quote {
  gasPrice: bigint;
  tip?: bigint;
}

/** Wei per gas: what a transaction sent now is likely to pay, and the most that it would offer. */
export async function readGasPrice(
  snapshot: Snapshot,
  options: SendOptions = {},
): Promise<{ expected: bigint; most: bigint }> {
  const fees = chooseFees(await readQuote(snapshot.rpc), snapshot.baseFee, options);
  return { expected: expectedPrice(fees, snapshot.baseFee), most: mostPrice(fees) };
}

export async function readQuote(rpc: Rpc): Promise<Quote> {
  const [gasPrice, tip] = await Promise.all([
    readQuantity(rpc, "eth_gasPrice"),
    unlessRefused(rpc.request<string | null>("eth_maxPriorityFeePerGas", [], { impatient: true })),
  ]);
  return { gasPrice, tip: tip ? BigInt(tip) : undefined };
}

/** Twice the base fee outlasts five full blocks in a row. */
export function chooseFees(quote: Quote, baseFee: bigint | undefined, caps: SendOptions): Fees {
  if (baseFee === undefined) return capped({ gasPrice: quote.gasPrice }, caps);
  // Chains whose base fee is always zero state their floor in the gas price alone.
  const tip = baseFee === 0n ? max(quote.tip ?? 0n, quote.gasPrice) : (quote.tip ?? max(0n, quote.gasPrice - baseFee));
  const offered = min(tip, caps.maxPriorityFeePerGas);
  return capped({ maxFeePerGas: 2n * baseFee + offered, maxPriorityFeePerGas: offered }, caps);
}

/** Refuses a cap under which nothing would be mined now. */
export function checkFeeCap(quote: Quote, baseFee: bigint | undefined, { maxFeePerGas }: SendOptions): void {
  const price = baseFee ?? quote.gasPrice;
  if (maxFeePerGas === undefined || price <= maxFeePerGas) return;
  throw new DiamondError(
    "refused",
    `The ${baseFee === undefined ? "gas price" : "base fee"} is ${gwei(price)}, above the cap of ${gwei(maxFeePerGas)}.`,
    { hint: "Run the same command when fees are lower, or raise `maxFeePerGas`." },
  );
}

/** Fees that replace an earlier attempt, or undefined where the caps forbid it. Nodes want every fee 10% higher. */
export function raiseFees(old: Fees, quote: Quote, baseFee: bigint | undefined, caps: SendOptions): Fees | undefined {
  const market = chooseFees(quote, "gasPrice" in old ? undefined : baseFee, caps);
  const raise = (price: (fees: Fees) => bigint): bigint => max(price(market), price(old) + price(old) / 4n + 1n);
  const raised = capped(
    "gasPrice" in old
      ? { gasPrice: raise(mostPrice) }
      : { maxFeePerGas: raise(mostPrice), maxPriorityFeePerGas: raise(tipOf) },
    caps,
  );
  const replaces = [mostPrice, tipOf].every((price) => price(raised) * 10n >= price(old) * 11n);
  return replaces && mostPrice(raised) > mostPrice(old) ? raised : undefined;
}

export function capped(fees: Fees, caps: SendOptions): Fees {
  if ("gasPrice" in fees) return { gasPrice: min(fees.gasPrice, caps.maxFeePerGas) };
  const maxFeePerGas = min(fees.maxFeePerGas, caps.maxFeePerGas);
  return {
    maxFeePerGas,
    maxPriorityFeePerGas: min(min(fees.maxPriorityFeePerGas, caps.maxPriorityFeePerGas), maxFeePerGas),
  };
}

export function mostPrice(fees: Fees): bigint {
  return "gasPrice" in fees ? fees.gasPrice : fees.maxFeePerGas;
}

export function expectedPrice(fees: Fees, baseFee = 0n): bigint {
  return min(baseFee + tipOf(fees), mostPrice(fees));
}

function tipOf(fees: Fees): bigint {
  return "gasPrice" in fees ? fees.gasPrice : fees.maxPriorityFeePerGas;
}

/** Fees as JSON-RPC and the journal write them. */
export function encodeFees(fees: Fees): JournalEntry["fees"] {
  if ("gasPrice" in fees) return { gasPrice: toQuantity(fees.gasPrice) };
  return { maxFeePerGas: toQuantity(fees.maxFeePerGas), maxPriorityFeePerGas: toQuantity(fees.maxPriorityFeePerGas) };
}

export function decodeFees(fees: JournalEntry["fees"]): Fees {
  if ("gasPrice" in fees) return { gasPrice: BigInt(fees.gasPrice) };
  return { maxFeePerGas: BigInt(fees.maxFeePerGas), maxPriorityFeePerGas: BigInt(fees.maxPriorityFeePerGas) };
}

export function gwei(wei: bigint): string {
  return `${formatUnits(wei, "gwei").replace(/\.0$/, "")} gwei`;
}

export function max(a: bigint, b: bigint): bigint {
  return a > b ? a : b;
}

export function min(amount: bigint, cap: bigint | undefined): bigint {
  return cap !== undefined && cap < amount ? cap : amount;
}
