import type { Finding } from "../../common/findings";
import { quoted } from "../../common/words";
import type { UpgradeCheck } from "../compare/upgrade-check";
import { finding, named, placesOf, siteOf, whereIs } from "../explain/wording";
import { INTERNAL_FUNCTION, type Type } from "../layout/model";
import { allRanges, type FieldRange } from "../model/field-ranges";
import { entriesOf, hazardsOf } from "../model/participants";
import { usesOf } from "../model/uses";
import type { Hazard, Participant, StoredType } from "../types";
import { hazardFinding, reachedFrom, reachedHazards } from "./hazards";

function isPointer(type: Type | StoredType): boolean {
  return type.kind === "value" && type.encoding === INTERNAL_FUNCTION;
}

/** An internal function pointer is a position in the code that stored it, and means nothing to any other code. */
export function checkStoredPointers(check: UpgradeCheck): Finding[] {
  return storedPointers(check)
    .filter((range) => !check.isBlamed(range))
    .flatMap((range) => checkPointer(check, range));
}

/** The facets that call stored pointers whose targets are known, as part of the functions that store them. */
export function callersOfKnownPointers(check: UpgradeCheck, after: readonly Participant[]): Set<string> {
  if (reachedHazards(after, "open-pointer").length > 0) return new Set();
  const known = storedPointers(check).filter((pointer) =>
    usesOf(check.after, pointer).some(({ conduct, range }) => conduct.does("writes", range)),
  );
  return new Set(known.flatMap(({ layout }) => [...layout.facets.keys()]));
}

function storedPointers({ after }: UpgradeCheck): FieldRange[] {
  return after.layouts
    .filter(({ root, lasting }) => lasting && root.types.some(isPointer))
    .flatMap(allRanges)
    .filter((range) => isPointer(range.type));
}

function checkPointer({ past, after }: UpgradeCheck, range: FieldRange): Finding[] {
  const steps = after
    .at(range)
    .flatMap((view) => [...view.layout.inits.values()].filter((step) => step.does("writes", view)));
  const writers =
    steps.length > 0
      ? steps
      : [...usesOf(past.live, range), ...usesOf(after, range)].flatMap((use) =>
          use.conduct.does("writes", use.range) ? [use.conduct] : [],
        );
  for (const reader of range.layout.functions.values()) {
    if (!reader.invokes || !reader.does("reads", range)) continue;
    // An earlier init step stored it, and it was right for the code that has read it since.
    const earlier = usesOf(past.live, range).flatMap(({ conduct }) => (conduct.invokes ? conduct : []));
    const writer = (writers.length > 0 ? writers : earlier).find(({ code }) => code && code !== reader.code);
    if (!writer) continue;
    const source = writer.facet === reader.facet ? `the code of ${writer.facet} that this cut replaces` : writer.facet;
    const live = usesOf(past.live, range).map(({ conduct }) => conduct.code);
    const settled = live.includes(reader.code) && live.includes(writer.code);
    return [
      finding(placesOf(range), {
        rule: "storage-retyped",
        severity: settled ? "warning" : "error",
        message: `${named(range)} ${whereIs(range)}, holds an internal function pointer into ${source}, so ${reader.facet} would jump to the wrong place.`,
        hint: `Store an enum or a selector instead, or set ${named(range)} again in an init step that is a function of ${reader.facet}.`,
        ...siteOf(range),
      }),
    ];
  }
  return [];
}

/** A slot or a key that is derived from a facet's own address is another one after each deployment of the facet. */
export function checkOwnAddress(before: readonly Participant[], after: readonly Participant[]): Finding[] {
  const isOwn = ({ kind }: Hazard): boolean => kind === "own-address";
  const deployments = (participants: readonly Participant[], { subject, within }: Hazard): Participant[] =>
    participants.filter((participant) =>
      hazardsOf(
        participant,
        entriesOf(participant).map(([, entry]) => entry),
      ).some((other) => isOwn(other) && (other.within === within || (subject && other.subject === subject))),
    );
  const identity = ({ analysis, constructorArgs = "0x" }: Participant): string => `${analysis.code} ${constructorArgs}`;
  const hazards = reachedHazards(
    after.filter(({ role }) => role === "facet"),
    "own-address",
  );
  const firsts = hazards.filter(
    (hazard, index) =>
      hazards.findIndex(
        ({ subject, facets }) => subject === hazard.subject && facets.join() === hazard.facets.join(),
      ) === index,
  );
  return firsts.flatMap((hazard) => {
    const live = deployments(before, hazard);
    const nexts = deployments(after, hazard);
    const replaced = live.find(
      (old) =>
        !nexts.some(
          (next) =>
            next.analysis.code === old.analysis.code && (!old.constructorArgs || identity(next) === identity(old)),
        ),
    );
    if (live.length > 0 && !replaced) return [];
    const cause = `${reachedFrom(hazard)} finds ${hazard.subject ? quoted(hazard.subject) : "its data"} by the facet's own address`;
    return replaced
      ? hazardFinding(hazard, {
          rule: "storage-moved",
          message: `${cause}, and this cut replaces ${replaced.name}, so the data stays behind.`,
          hint: "Use the address of the live facet as a constant in its place.",
        })
      : hazardFinding(hazard, {
          rule: "storage-unproven",
          severity: "warning",
          message: `${cause}, so the data is lost whenever the facet is replaced.`,
          hint: "Derive it from a constant. If the diamond has data there already, use the address of the live facet.",
        });
  });
}
