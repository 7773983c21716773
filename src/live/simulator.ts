import { actAs, type Simulate } from "../chain/read/simulate";
import type { Address } from "../common/hex";
import { coreArtifact } from "../project/catalog";
import type { Inspector } from "./inspector";

/** Simulations as `account`, each with this much gas; by default, with what the node usually gives a call. */
export async function simulatorFor(inspector: Inspector, account: Address, given?: bigint): Promise<Simulate> {
  const standIn = coreArtifact("StandIn").contract.runtime.object;
  const [ownCode, gas] = await Promise.all([
    inspector.code(account),
    given ?? inspector.gas.usualLimits().then(({ call }) => call),
  ]);
  return actAs(inspector.snapshot, { account, standIn, ownCode, gas });
}
