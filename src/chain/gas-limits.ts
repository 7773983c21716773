import type { GasSettings } from "../common/gas";
import { max, min } from "../common/units";
import type { Snapshot } from "./types";

/**
 * The cap of EIP-7825. Under EIP-8037 it holds only for the gas that creates no state, and what a transaction has beyond
 * it is hidden from `gasleft()`.
 */
export const OSAKA_GAS_CAP = 16_777_216n;

/** The gas to ask for while nothing is known of the node. Most plans need no more. */
export function usualGas({ blockGasLimit }: Pick<Snapshot, "blockGasLimit">, settings: GasSettings = {}): bigint {
  return min(min(OSAKA_GAS_CAP, blockGasLimit), amountOf(settings.maxTransactionGas));
}

export function amountOf(setting: number | undefined): bigint | undefined {
  return setting === undefined ? undefined : BigInt(setting);
}

/**
 * A fifth more than the estimate, since state may change before the transaction is mined. A tenth where the margin is
 * paid for, as on Monad, which advises a small one (docs.monad.xyz, developer-essentials/wallet-developers).
 */
export function withMargin(estimate: bigint, ceiling: bigint, chargesGasLimit: boolean): bigint {
  return max(estimate, min(estimate + estimate / (chargesGasLimit ? 10n : 5n), ceiling));
}

const RUNGS = 8n;

/**
 * The largest amount up to `high` that passes, to within `precision` of it; `low` if none above it does. Each round trip
 * tries several.
 */
export async function findLargest(
  low: bigint,
  high: bigint,
  passes: (amount: bigint) => Promise<boolean>,
  precision: (amount: bigint) => bigint,
): Promise<bigint> {
  while (high > low) {
    const step = (high - low + RUNGS - 1n) / RUNGS;
    const rungs = Array.from({ length: Number(RUNGS) }, (_, index) => min(low + step * BigInt(index + 1), high));
    const amounts = [...new Set(rungs)];
    const failed = (await Promise.all(amounts.map(passes))).indexOf(false);
    if (failed < 0) return high;
    [low, high] = [amounts[failed - 1] ?? low, amounts[failed]! - 1n];
    if (high - low < precision(high)) break;
  }
  return low;
}
