import type { Finding } from "../../common/findings";
import { groupBy } from "../../common/group";
import { withUniqueName } from "../../common/places";
import { allRanges } from "../model/field-ranges";
import { layoutsOf } from "../model/layouts";
import type { Participant } from "../types";
import { placesOf, rootPlaces } from "./wording";

/**
 * Gives each finding a name that fits only one place in these participants' storage. Many projects call the struct of
 * every library `Layout`, and a waiver of `Layout.total` that is left in the manifest would later fit another one.
 */
export function withUniqueNames(findings: readonly Finding[], participants: readonly Participant[]): Finding[] {
  if (findings.length === 0) return [];
  const uses = layoutsOf(participants).flatMap((layout) =>
    [rootPlaces(layout), ...allRanges(layout).map((range) => placesOf(range))].map((names) => ({
      names,
      slot: layout.place,
    })),
  );
  const namesakes = groupBy(uses, ({ names }) => names[0]);
  const isAmbiguous = (usual: string, name: string): boolean => {
    const [first, ...others] = namesakes.get(usual)?.filter(({ names }) => names.includes(name)) ?? [];
    // One struct may lie at several slots, and one slot may have a copy of its struct in several files.
    return others.some(({ names, slot }) => slot !== first!.slot && names.at(-1) !== first!.names.at(-1));
  };
  return findings.map((finding) => withUniqueName(finding, (name) => isAmbiguous(finding.at, name)));
}
