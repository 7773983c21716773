import { withCommas } from "./words";

/** Wei as a person reads it, to about three digits. */
export function formatEther(wei: bigint): string {
  return `${inUnits(wei, 18)} ETH`;
}

export function formatGwei(wei: bigint, digits?: number): string {
  return `${inUnits(wei, 9, digits)} gwei`;
}

function inUnits(wei: bigint, decimals: number, digits = 3): string {
  if (wei < 0n) return `-${inUnits(-wei, decimals, digits)}`;
  const step = 10n ** BigInt(Math.max(0, String(wei).length - digits));
  const rounded = String(((wei + step / 2n) / step) * step).padStart(decimals + 1, "0");
  const fraction = rounded.slice(-decimals).replace(/0+$/, "");
  return withCommas(BigInt(rounded.slice(0, -decimals))) + (fraction && `.${fraction}`);
}

export function max(a: bigint, b: bigint): bigint {
  return a > b ? a : b;
}

export function min(amount: bigint, cap: bigint | undefined): bigint {
  return cap !== undefined && cap < amount ? cap : amount;
}
