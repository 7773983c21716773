import type { Live } from "../../live/live";
import { routesBackAt } from "../../record/earlier-routes";
import { closingOf, openingsOf } from "../../record/release";
import type { CutIntent } from "../../record/types";
import { effectOfCuts, toFacetCuts } from "../../rules/facet-cuts";
import { diffRoutes } from "../../rules/routes";
import type { UnfinishedRelease } from "../types";

/** The release that some of the dialect's steps are made for, unless it was given up and leaves nothing to undo. */
export function describeUnfinished(live: Live | undefined): UnfinishedRelease | undefined {
  if (!live) return undefined;
  const { steps, cutStep } = live.dialect;
  const at = (made: number, restores: number | undefined): UnfinishedRelease => {
    const names = steps.map(({ name }) => name);
    return { made: names.slice(0, made), left: names.slice(made), ...(restores !== undefined && { restores }) };
  };
  const closing = closingOf(live.record);
  const left = Math.min(closing?.left ?? 0, steps.length - 1 - cutStep);
  if (left > 0) return at(steps.length - left, closing!.restores);
  const opening = openingsOf(live.record).findLast((one) => cutStep < steps.length - 1 || stillRollsBack(one, live));
  return opening && at(opening.made, stillRollsBack(opening, live) ? opening.restores : undefined);
}

/** The state that a rollback is on its way to. Run again, it has to finish that, and not go one state further. */
export function unfinishedRollback(live: Live): number | undefined {
  const opening = openingsOf(live.record).findLast((one) => stillRollsBack(one, live));
  return opening?.restores ?? closingOf(live.record)?.restores;
}

/** A rollback is never what the manifest asks. It holds while planning it again would give the same changes. */
export function stillRollsBack(
  { restores, cuts }: Pick<CutIntent, "restores" | "cuts">,
  live: Live | undefined,
): boolean {
  if (restores === undefined || !live?.record) return false;
  const changes = diffRoutes(live.routes, routesBackAt(live.record, restores, live.routes));
  return effectOfCuts(cuts) === effectOfCuts(toFacetCuts(changes));
}
