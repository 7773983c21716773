import type { WholeFacets } from "../../common/erc2535";
import { createFinding, type Finding } from "../../common/findings";
import { listOf, quoted } from "../../common/words";
import { declaredDialect } from "../../live/dialects/describe";
import { dialectAfter } from "../../live/dialects/detect";
import { hasCutFunction } from "../../live/dialects/dialect";
import type { Spec } from "../../manifest/types";
import { contractName } from "../../project/catalog";
import { cannotCut } from "../../rules/checks";
import { checkInitSupported, unsupported } from "../../rules/dialect-limits";
import { diffRoutes, routesOf, type RouteChange } from "../../rules/routes";
import type { CutSubject } from "./subject";
import { wholeFacetsOf } from "./whole-facets";

// What a diamond's form of a cut cannot do, as far as the manifest and the routes show it.

/** `facets` is set for a dialect that cuts whole facets, if the changes can be made in that way. */
export async function checkDialect(subject: CutSubject): Promise<{ facets?: WholeFacets; findings: Finding[] }> {
  const { spec, live, dialect, present, target } = subject;
  // For its errors: a new diamond takes the standard cut, so a fault in `upgrade` would show only at the next one.
  if (spec.upgrade) declaredDialect(spec.upgrade);
  const changes = diffRoutes(routesOf(present), routesOf(target.members));
  if (live && !live.canBeCut && changes.length + target.init.length > 0)
    return { findings: [cannotCut(spec.name, dialect.isDeclared && dialect.steps[dialect.cutStep]!.text)] };
  const whole = await wholeFacetsOf(subject, changes);
  const findings = [
    ...checkInitSupported(spec.name, dialect.parts.has("init"), target.init),
    ...whole.findings,
    ...checkAddedAreFlagged(subject, changes),
    ...(live ? checkStaysCuttable(subject) : []),
  ];
  return { facets: whole.facets, findings };
}

/** Only `diamondCut` stays without being listed, so a manifest can drop the functions of any other dialect. */
function checkStaysCuttable({ spec, dialect, present, target }: CutSubject): Finding[] {
  const { name } = spec;
  const before = routesOf(present);
  const routes = routesOf(target.members);
  const next = dialectAfter(dialect, routes);
  if (spec.frozen) {
    if (target.isPartial || !hasCutFunction(next, routes)) return [];
    const why = next.isUnlisted ? "is not a route, so no cut can remove it" : "is not `diamondCut`";
    const hint = next.isUnlisted
      ? "Remove `frozen`, and renounce the right to cut instead."
      : "Exclude it from its facet too.";
    return [
      unsupported(
        name,
        `\`frozen\` is set, but this diamond's ${quoted(next.steps[next.cutStep]!.name)} ${why}.`,
        hint,
      ),
    ];
  }
  const lost = next.steps.filter(({ selector, to }) => !to && before.has(selector) && !routes.has(selector));
  if (lost.length === 0) return [];
  const message = `This cut removes ${listOf(lost.map((step) => quoted(step.name)))}, without which the diamond cannot be cut again.`;
  const hint = 'List the facet that has it. To end upgrades on purpose, set `"frozen": true`.';
  return [createFinding("cut-locked", name, { message, hint })];
}

/** A facet that replaces functions takes their flag, which only the chain knows. */
function checkAddedAreFlagged(
  { spec, dialect, present, target }: CutSubject,
  changes: readonly RouteChange[],
): Finding[] {
  if (!dialect.parts.has("freezable")) return [];
  const declared = declaredFlags(spec);
  return target.members.flatMap(({ name, address }) => {
    const gained = changes.filter(({ to }) => to === address);
    const isAdded =
      gained.length > 0 && gained.every(({ from }) => !from) && !present.some((one) => one.address === address);
    return isAdded && declared.get(name) === undefined ? [freezableUnset(name)] : [];
  });
}

/** The manifest's `freezable`, by the name of each facet. */
export function declaredFlags({ facets }: Spec): Map<string, boolean | undefined> {
  return new Map(Object.entries(facets).map(([key, facet]) => [contractName(key), facet.freezable]));
}

export function freezableUnset(name: string): Finding {
  const message = `The manifest does not say whether ${name} stops while the diamond is frozen, so it is cut in as one that does not.`;
  return createFinding("freezable-unset", name, { message, hint: 'Give the facet `"freezable": true` or `false`.' });
}
