import { parseUnits } from "ethers/utils";
import { environmentError, type DiamondError } from "../../common/errors";
import { formatEther, formatGwei } from "../../common/units";
import { withCommas } from "../../common/words";

const ONE_COIN = 10n ** 18n;
/** The base fee rises by at most an eighth from one block to the next (EIP-1559). */
const NEXT_BLOCK = { times: 9n, over: 8n };

/**
 * A node refuses a transaction whose gas limit times its highest fee is above a cap, which is one coin unless its
 * operator has set another. geth states the cap in coins (ethereum/go-ethereum, `checkTxFee` in
 * internal/ethapi/api.go), and reth in wei (paradigmxyz/reth, crates/rpc/rpc-eth-types/src/error/mod.rs).
 */
export function statedFeeCap(reason = ""): bigint {
  const [, amount, unit] = /configured cap \((\d+(?:\.\d{1,9})?) (\w+)\)/i.exec(reason) ?? [];
  if (amount === undefined) return ONE_COIN;
  const stated = unit === "wei" ? BigInt(amount.split(".")[0]!) : parseUnits(amount, unit === "gwei" ? 9 : 18);
  return stated > 0n ? stated : ONE_COIN;
}

/**
 * The gas limit and the highest fee with which a transaction stays under the cap, and can still be mined at `floor`. The
 * fee's margin goes first, and then that of the gas limit.
 */
export function underFeeCap(
  cap: bigint,
  { gas, estimate }: { gas: bigint; estimate: bigint },
  floor: bigint,
  tip: bigint,
): { gas: bigint; mostFee: bigint } | undefined {
  const comfortable = (floor * NEXT_BLOCK.times) / NEXT_BLOCK.over + tip;
  const limit = [gas, (gas + 3n * estimate) / 4n].find((one) => cap / one >= comfortable) ?? estimate;
  return cap / limit > floor ? { gas: limit, mostFee: cap / limit } : undefined;
}

/**
 * Besu compares its cap with the highest fee per gas, not with the whole fee, and does not state it (hyperledger/besu,
 * `validatePrice` in TransactionPool.java).
 */
export function isCapPerGas(reason = ""): boolean {
  return /fee cap exceeded/i.test(reason);
}

/** The next offer under a cap per gas that is not known: halfway down to `floor`. A lower gas limit would not help. */
export function underCapPerGas(
  gas: bigint,
  refused: bigint,
  floor: bigint,
): { gas: bigint; mostFee: bigint } | undefined {
  const mostFee = (refused + floor) / 2n;
  return mostFee > floor ? { gas, mostFee } : undefined;
}

export function overCapPerGas(node: string, label: string, refused: bigint): DiamondError {
  return environmentError(
    `${node} refuses to ${label} at ${formatGwei(refused)}, which is above its cap on the fee per gas.`,
    "Run the same command when fees are lower: with --max-fee it sends nothing until they are. Or use a node with a higher cap (--rpc-tx-feecap in Besu).",
  );
}

export function overFeeCap(node: string, label: string, cap: bigint, gas: bigint, price: bigint): DiamondError {
  const affordable = cap / gas;
  const inGwei = Number((affordable * 1000n) / 10n ** 9n) / 1000;
  return environmentError(
    `${node} refuses a transaction whose gas limit times its fee is above ${formatEther(cap)}. To ${label} takes ${withCommas(gas)} gas, so it may offer ${formatGwei(affordable)} at most, and it would need more than ${formatGwei(price)} now.`,
    `Run the same command when fees are lower: with --max-fee ${inGwei} it sends nothing until they are. Or use a node with a higher cap (--rpc.txfeecap in geth and reth).`,
  );
}
