import { applyCuts, type Routes } from "../../common/erc2535";
import type { Finding } from "../../common/findings";
import { listOf, quoted } from "../../common/words";
import type { LiveContext } from "../../cut/context";
import { isMet, readSettings, type Setting } from "../../cut/settings/setting";
import { cutsAmong, routesAfter } from "../../live/diamond-calls";
import { withVitalRoutes } from "../../record/earlier-routes";
import { closingOf } from "../../record/release";
import { sameRoutes } from "../../rules/routes";
import { proposalWarning } from "./findings";
import { withoutSteps, type DecodedCall } from "./steps";

/** What sets a rollback apart from the cut that the manifest of its state would ask for. */
export interface RollbackTraits {
  /** The routes that it goes back to, if the chain shows that the diamond had them. A manifest only implies some. */
  routes?: Routes;
  /** `rollback` prepared it, and that sends no settings. */
  leavesSettings: boolean;
}

/** `past` are the routes after each of the diamond's events. */
export function readRollbackTraits(
  { live }: LiveContext,
  sent: readonly DecodedCall[],
  past: readonly Routes[],
): RollbackTraits {
  const calls = withoutSteps(sent);
  const spelled = (some: readonly { data: string }[]): string => some.map(({ data }) => data).join();
  const recorded = live.record?.pending.find((proposal) => spelled(proposal.calls) === spelled(sent));
  // A step such as `pause()` does not say which cut it is for.
  const aim =
    cutsAmong(calls).length > 0 ? routesAfter(live.routes, calls) : applyCuts(live.routes, recorded?.cuts ?? []);
  if (sameRoutes(aim, live.routes))
    return { leavesSettings: calls.length === 0 && closingOf(live.record)?.restores !== undefined };
  const isEarlier = past.some((routes) => sameRoutes(withVitalRoutes(routes, live.routes), aim));
  return { routes: isEarlier ? aim : undefined, leavesSettings: recorded?.restores !== undefined };
}

export async function checkSettingsLeft(
  { name, diamond, session, live }: LiveContext,
  settings: readonly Setting[],
): Promise<Finding[]> {
  const values = await readSettings({ ...session.snapshot, overrides: live.unpaused }, diamond, settings);
  const labels = settings.flatMap((setting) => (isMet(setting, values) ? [] : quoted(setting.label)));
  if (labels.length === 0) return [];
  const message = `A rollback sends no settings, and the diamond does not return this manifest's value for ${listOf(labels)}.`;
  const hint = "Once it is executed, `diamond cut --prepare` gives their calls.";
  return [proposalWarning("proposal-unchecked", name, message, hint)];
}
