import { getAddress } from "ethers/address";
import { call } from "../../chain/index";
import { tryReadLogs, topicsOf } from "../../chain/read/events";
import { filterAsync } from "../../common/concurrency";
import type { Finding } from "../../common/findings";
import { ZERO_ADDRESS, type Address } from "../../common/hex";
import { readGrantees } from "../../live/accounts";
import { probeWith } from "../../live/dialects/probe";
import { bindSteps, callsFor, viewsAt } from "../../live/dialects/steps";
import type { Inspector } from "../../live/inspector";
import { mayBeCut, type Live } from "../../live/live";
import { simulatorFor } from "../../live/simulator";
import { recordedCutter } from "../../record/release";

export async function canCut(inspector: Inspector, live: Live, account: Address): Promise<boolean> {
  const { snapshot } = inspector;
  const facet = live.members.find((member) => member.kind === "facet")?.address ?? live.address;
  if (!mayBeCut(live)) return false;
  const steps = await bindSteps(live.dialect, live.address, viewsAt(snapshot, live.address));
  const calls = await callsFor(steps, probeWith(facet));
  const own = calls.findIndex(({ from }) => from === undefined);
  if (own < 0) return false;
  if ((await call(snapshot, { ...calls[own]!, from: account })).ok) return true;
  if (own === 0) return false;
  // Its first call may need those of other accounts before it, such as an approval.
  const result = await (await simulatorFor(inspector, account))(calls.slice(0, own + 1), [], {});
  return result?.called.every(({ ok }) => ok) ?? false;
}

/** The account as which the cut is made. `isGuess` is set if the diamond names no owner, and lets no known account cut. */
export interface Executor {
  address?: Address;
  isGuess?: true;
}

/**
 * The acting account where the diamond lets it cut, as a role-gated one may whatever its `owner()` says. Otherwise the
 * owner or, where the diamond names none, the first account that it is seen to let cut.
 */
export async function findExecutor(
  inspector: Inspector,
  live: Live,
  { acting, declared }: { acting?: Address; declared?: Address },
): Promise<Executor> {
  const [owner, stated] = [live.owner, declared].map((one) => (one === ZERO_ADDRESS ? undefined : one));
  if (acting !== undefined && (acting === owner || (await canCut(inspector, live, acting)))) return { address: acting };
  if (owner !== undefined) return { address: owner };
  // Between the steps of a cut, a trial cut fails for everyone.
  const begunBy = recordedCutter(live.record);
  if (begunBy !== undefined && (stated ?? begunBy) === begunBy) return { address: begunBy };
  if (stated !== undefined && (await canCut(inspector, live, stated))) return { address: stated };

  const { record } = live;
  const [owners, grantees] = await Promise.all([
    readPastOwners(inspector, live),
    readGrantees(inspector.snapshot, live.address),
  ]);
  const known = [...owners, ...grantees, record?.owner, record?.deployer].filter((one) => one !== undefined);
  const [found] = await filterAsync([...new Set(known)], (account) => canCut(inspector, live, account));
  return found ? { address: found } : stated ? { address: stated } : { address: acting, isGuess: true };
}

/** The last that ERC-173's event names. */
async function readPastOwners({ snapshot }: Inspector, { address }: Live): Promise<Address[]> {
  const logs = await tryReadLogs(snapshot, { address, topics: topicsOf("OwnershipTransferred(address,address)") });
  const word = logs?.at(-1)?.topics[2];
  return word === undefined ? [] : [getAddress(`0x${word.slice(-40)}`)];
}

/** A cut that reverts for an account which was only a guess may be refused for that alone. */
export function withAdviceOnExecutor(findings: readonly Finding[], guessed: Address): Finding[] {
  const hint = `The diamond has no \`owner()\`, and does not let ${guessed} cut it. Name the account that may, as the network's \`owner\` in the manifest, or with --prepare and --executor.`;
  return findings.map((finding) => (finding.rule === "rehearsal-reverted" ? { ...finding, hint } : finding));
}
