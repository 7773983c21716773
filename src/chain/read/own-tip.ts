import { toQuantity, type Hex } from "../../common/hex";
import { withoutUndefined } from "../../common/objects";
import type { CallRequest, Snapshot } from "../types";
import { unlessRefused } from "./snapshot";

/** Mainnet and testnet, as in ethereum-lists/chains. */
const LINEA = [59_144, 59_141];

/**
 * Linea includes a transaction only if its tip pays for its data (Consensys/linea-monorepo,
 * besu-plugins/linea-sequencer/docs/plugins.md). Undefined on other chains, and for a transaction that cannot run yet.
 */
export async function readOwnTip(
  { rpc, chainId }: Pick<Snapshot, "rpc" | "chainId">,
  { from, to, data, value }: CallRequest,
): Promise<bigint | undefined> {
  if (!LINEA.includes(chainId)) return undefined;
  const request = withoutUndefined({ from, to, data, value: value ? toQuantity(value) : undefined });
  const answer = rpc.request<{ priorityFeePerGas?: Hex } | null>("linea_estimateGas", [request], { failFast: true });
  const tip = (await unlessRefused(answer))?.priorityFeePerGas;
  return tip !== undefined && /^0x[0-9a-f]+$/i.test(tip) ? BigInt(tip) : undefined;
}
