import type { Address, Hex } from "../../common/hex";
import type { Snapshot } from "../types";
import { LocalChain } from "./local-chain";

/** Enough for any dispatcher. Each slot that the code reads costs a round trip. */
const GAS = 200_000n;
const CALLER = "0x000000000000000000000000000000000000dead";
const STOP = "0x00";

/**
 * The contracts whose code a call runs on the storage of `to`, in order, up to `last`. Few nodes trace a call, so it
 * runs on a local EVM that reads the node's state.
 */
export async function traceDelegates(
  snapshot: Snapshot,
  codeAt: (address: Address) => Promise<Hex>,
  { to, data }: { to: Address; data: Hex },
  last?: Address,
): Promise<Address[]> {
  const chain = new LocalChain({ snapshot, codeAt: async (address) => (address === last ? STOP : codeAt(address)) });
  const { delegates } = await chain.call(CALLER, to, data, GAS);
  return delegates.filter((delegate) => delegate !== last);
}
