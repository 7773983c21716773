/** Wei as a person reads it, to about three digits. */
export function formatEther(wei: bigint): string {
  return `${inUnits(wei, 1e18)} ETH`;
}

export function formatGwei(wei: bigint, digits?: number): string {
  return `${inUnits(wei, 1e9, digits)} gwei`;
}

function inUnits(wei: bigint, unit: number, digits = 3): string {
  return (Number(wei) / unit).toLocaleString("en-US", { maximumSignificantDigits: digits });
}

export function max(a: bigint, b: bigint): bigint {
  return a > b ? a : b;
}

export function min(amount: bigint, cap: bigint | undefined): bigint {
  return cap !== undefined && cap < amount ? cap : amount;
}
