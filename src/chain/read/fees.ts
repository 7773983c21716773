import { refusalError } from "../../common/errors";
import { toQuantity } from "../../common/hex";
import type { SendOptions } from "../../common/send-options";
import { formatGwei, max, min } from "../../common/units";
import type { Fees, JournalEntry, Rpc, Snapshot } from "../types";
import { readQuantity, unlessRefused } from "./snapshot";

/** What the node suggests, in wei per gas. */
export interface Quote {
  gasPrice: bigint;
  tip?: bigint;
}

/** Wei per gas: what a transaction sent now is likely to pay, and the most that it would offer. */
export interface GasPrice {
  expected: bigint;
  most: bigint;
}

export async function readGasPrice(snapshot: Snapshot, options: SendOptions = {}): Promise<GasPrice> {
  return gasPriceOf(await readQuote(snapshot.rpc), snapshot.baseFee, options);
}

export function gasPriceOf(quote: Quote, baseFee: bigint | undefined, options: SendOptions): GasPrice {
  const fees = chooseFees(quote, baseFee, options);
  return { expected: expectedPrice(fees, baseFee), most: mostPrice(fees) };
}

export async function readQuote(rpc: Rpc): Promise<Quote> {
  const [gasPrice, tip] = await Promise.all([
    readQuantity(rpc, "eth_gasPrice"),
    unlessRefused(rpc.request<string | null>("eth_maxPriorityFeePerGas", [], { failFast: true })),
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
  throw refusalError(
    `The ${baseFee === undefined ? "gas price" : "base fee"} is ${formatGwei(price, 15)}, above the cap of ${formatGwei(maxFeePerGas, 15)}.`,
    "Run the same command when fees are lower, or raise `maxFeePerGas`.",
  );
}

/** The old fees and `quarters` quarters more, or today's if those are higher; never above the caps. */
export function raiseFees(old: Fees, quote: Quote, baseFee: bigint | undefined, caps: SendOptions, quarters = 1): Fees {
  const market = chooseFees(quote, "gasPrice" in old ? undefined : baseFee, caps);
  const raise = (price: (fees: Fees) => bigint): bigint =>
    max(price(market), (price(old) * BigInt(4 + quarters)) / 4n + 1n);
  if ("gasPrice" in old) return capped({ gasPrice: raise(mostPrice) }, caps);
  return capped({ maxFeePerGas: raise(mostPrice), maxPriorityFeePerGas: raise(tipOf) }, caps);
}

/** Nodes replace a pending transaction only with one whose every fee is 10% higher. */
export function outbids(fees: Fees, old: Fees): boolean {
  return mostPrice(fees) > mostPrice(old) && [mostPrice, tipOf].every((price) => price(fees) * 10n >= price(old) * 11n);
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

export function tipOf(fees: Fees): bigint {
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
