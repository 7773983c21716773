import { call, type Snapshot } from "../../chain/index";
import { filterAsync } from "../../common/concurrency";
import { ZERO_ADDRESS, type Address } from "../../common/hex";
import { readGrantees } from "../../live/accounts";
import { probeWith } from "../../live/dialects/probe";
import { bindSteps, callsOfSteps, viewsAt } from "../../live/dialects/steps";
import { mayBeCut, type Live } from "../../live/live";
import type { CutStrategy } from "./strategy";

export async function canCut(snapshot: Snapshot, live: Live, account: Address): Promise<boolean> {
  const facet = live.members.find((member) => member.kind === "facet")?.address ?? live.address;
  if (!mayBeCut(live)) return false;
  const steps = await bindSteps(live.dialect, live.address, viewsAt(snapshot, live.address));
  // A plain call can try only the first of the steps that the one who cuts has to make.
  const first = callsOfSteps(steps, probeWith(facet)).find(({ from }) => from === undefined);
  return first !== undefined && (await call(snapshot, { ...first, from: account })).ok;
}

/**
 * The account as which the cut is made: the acting one where the diamond lets it cut, as a role-gated one may whatever
 * its `owner()` says; else the owner; else a holder of one of the diamond's roles.
 */
export async function findExecutor(
  snapshot: Snapshot,
  live: Live,
  signer: Address | undefined,
  declaredOwner: Address | undefined,
  strategy: Pick<CutStrategy, "actingAccount">,
): Promise<Address | undefined> {
  const owner = [live.owner, declaredOwner].find((one) => one !== undefined && one !== ZERO_ADDRESS);
  const acting = strategy.actingAccount(signer, owner);
  if (acting !== undefined && (acting === owner || (await canCut(snapshot, live, acting)))) return acting;
  if (owner !== undefined) return owner;
  const grantees = await readGrantees(snapshot, live.address);
  return (await filterAsync(grantees, (account) => canCut(snapshot, live, account)))[0] ?? acting;
}
