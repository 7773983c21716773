import type { Finding } from "../../common/findings";
import { quoted } from "../../common/words";
import type { UpgradeCheck } from "../compare/upgrade-check";
import { finding, rootPlaces, titleOf } from "../explain/wording";
import { dependsOnArguments } from "../model/participants";
import type { Participant } from "../types";
import { callersOfKnownPointers } from "./code-bound";
import { hazardFinding, reachedFrom, reachedHazards, type SharedHazard } from "./hazards";

const RULE = "storage-unproven";

/** Says what the check could not place. */
export function checkUnproven(check: UpgradeCheck, after: readonly Participant[]): Finding[] {
  const broken = check.past.layouts.filter((layout) => !layout.located && check.isDamaged(layout));
  const callers = callersOfKnownPointers(check, after);
  const isFollowed = ({ subject, facets }: SharedHazard): boolean =>
    subject === "function" && facets.every((facet) => callers.has(facet));
  const hazards = reachedHazards(after, "unproven")
    .filter((hazard) => !isFollowed(hazard))
    .map((hazard) =>
      explainUnproven(
        hazard,
        broken.some(({ root }) => root.name === hazard.subject),
      ),
    );
  const unsettled = check.after.layouts
    .filter(({ root }) => dependsOnArguments(root))
    .map((layout) =>
      finding(rootPlaces(layout), {
        rule: RULE,
        severity: "warning",
        message: `The slot of ${titleOf(layout)} comes from a constructor argument of ${[...layout.facets.keys()].join()}, which is not known.`,
        hint: "Give the facet its `args` in the manifest.",
        file: layout.root.file,
        line: layout.root.line,
      }),
    );
  return [...hazards, ...unsettled];
}

function explainUnproven(hazard: SharedHazard, broken: boolean): Finding {
  const { subject, within } = hazard;
  const waive = `If it cannot reach other data, allow \`${RULE}\` at \`${within}\`.`;
  const severity = broken ? "error" : "warning";
  if (subject === "function") {
    const message = `${reachedFrom(hazard)} calls through a function pointer that cannot be followed, so the storage behind it is not checked.`;
    return hazardFinding(hazard, { rule: RULE, severity, message, hint: `Call the function by its name. ${waive}` });
  }
  const action = subject ? `places ${quoted(subject)} at a slot` : "reads or writes a slot";
  const outcome = broken ? `and this cut changes ${quoted(subject!)}` : "so it may overlap any data";
  return hazardFinding(hazard, {
    rule: RULE,
    severity,
    message: `${reachedFrom(hazard)} ${action} that is only known at run time, ${outcome}.`,
    hint: broken
      ? `Keep the layout of ${subject}.`
      : `Derive the slot from a constant, as in \`keccak256(abi.encode("name", key))\`. ${waive}`,
  });
}
