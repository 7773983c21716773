import type { Finding, Severity } from "../../common/findings";
import { groupByEach } from "../../common/group";
import { withFile } from "../../common/places";
import { listOf } from "../../common/words";
import { finding } from "../explain/wording";
import { lastName } from "../layout/model";
import { entriesOf, hazardsOf } from "../model/participants";
import type { Hazard, Participant } from "../types";

/** A hazard, once for all the contracts that reach it. */
export interface SharedHazard extends Hazard {
  facets: string[];
}

/** The hazards of one kind that routed code reaches, once for each function. `skipped` selectors do not count. */
export function reachedHazards(
  participants: readonly Participant[],
  kind: Hazard["kind"],
  skipped: string[] = [],
): SharedHazard[] {
  const reached = participants.flatMap((participant) => {
    const entries = entriesOf(participant).flatMap(([key, entry]) => (skipped.includes(key) ? [] : [entry]));
    return hazardsOf(participant, entries).flatMap((hazard) => (hazard.kind === kind ? [{ hazard, participant }] : []));
  });
  const groups = groupByEach(reached, ({ hazard }) => [`${hazard.file} ${hazard.within} ${hazard.subject}`]);
  return [...groups.values()].map((group) => ({
    ...group[0]!.hazard,
    facets: [...new Set(group.map(({ participant }) => participant.name))],
  }));
}

/** A finding that a waiver may name by its function, or by its facet if only one reaches it. */
export function hazardFinding(
  hazard: SharedHazard,
  rest: Pick<Finding, "rule" | "message" | "hint"> & { severity?: Severity },
): Finding {
  const { within, facets, file, line } = hazard;
  const own = facets.length === 1 ? [facets[0]!, lastName(facets[0]!.replace(":", "."))] : [];
  return finding([within, ...own, withFile(file, within)], { ...rest, file, line });
}

/** Such as "`Lib.run`, which A and B reach,"; only the function where it is the facet's own. */
export function reachedFrom({ within, facets }: SharedHazard): string {
  if (facets.length === 1 && within.startsWith(`${facets[0]}.`)) return `\`${within}\``;
  return `\`${within}\`, which ${listOf(facets, 3)} ${facets.length > 1 ? "reach" : "reaches"},`;
}
