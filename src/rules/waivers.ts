import { createFinding, errorsFirst, underStrict, type Finding, type Waiver } from "../common/findings";
import { fullNames, namesOfPlace, qualifies, withUniqueName } from "../common/places";
import { isRuleId, RULES, type RuleId } from "../common/rules";
import { didYouMean } from "../common/suggest";
import { listOf, quoted } from "../common/words";
import type { Position } from "../manifest/index";

export interface WaivedFinding extends Finding {
  reason: string;
}

export interface WaiverPolicy {
  waivers: readonly Waiver[];
  /** Rules waived wherever they occur, with the reason. Only the library's `unsafe…` options set these. */
  everywhere?: Readonly<Record<string, string>>;
  /**
   * Which waivers the run can call unused. `other` is not the cut that they were written for: a rollback, for example.
   */
  run: "online" | "offline" | "other";
  /** A waiver that covers one of these is in use, for example by another diamond of the same fleet. */
  usedElsewhere?: readonly Finding[];
  /** The rules whose findings this run may have missed by chance. */
  unjudged?: readonly RuleId[];
  /** A warning that is not waived refuses too. */
  strict?: boolean;
  locate(index: number): Position;
}

/** Sets waived findings apart, and warns of each waiver that waives nothing or names two places. Errors come first. */
export function applyWaivers(
  found: readonly Finding[],
  policy: WaiverPolicy,
): { findings: Finding[]; waived: WaivedFinding[] } {
  const all = found.map((finding) => withUniqueName(finding, (at) => isAmbiguous({ rule: finding.rule, at }, found)));
  const exact = policy.waivers.filter((waiver) => !isAmbiguous(waiver, all));
  const findings: Finding[] = [];
  const waived: WaivedFinding[] = [];
  for (const finding of all) {
    const reason = exact.find((waiver) => covers(waiver, finding))?.reason ?? policy.everywhere?.[finding.rule];
    if (reason === undefined || RULES[finding.rule].waiver === "never") findings.push(finding);
    else waived.push({ ...finding, reason });
  }
  const warnings = policy.waivers.flatMap((waiver, index) => {
    const fault = exact.includes(waiver) ? unusedWaiver(waiver, all, policy) : ambiguousWaiver(waiver, all);
    if (!fault) return [];
    const { file, line } = policy.locate(index);
    return { ...fault, file, line };
  });
  return { findings: errorsFirst(underStrict([...findings, ...warnings], policy.strict)), waived };
}

/** Whether the name stands for different things in the findings that it matches, as `Layout` does in two libraries. */
function isAmbiguous(waiver: Omit<Waiver, "reason">, all: readonly Finding[]): boolean {
  const [first = [], ...others] = all
    .filter((finding) => covers(waiver, finding))
    .map((finding) => fullNames(finding, waiver.at));
  const isSame = (a: string, b: string): boolean => a === b || qualifies(a, b) || qualifies(b, a);
  return others.some((names) => !names.some((name) => first.some((other) => isSame(name, other))));
}

function ambiguousWaiver(waiver: Waiver, all: readonly Finding[]): Finding {
  const { rule, at } = waiver;
  const places = all
    .filter((finding) => covers(waiver, finding))
    .map(
      (finding) =>
        withUniqueName({ ...finding, at, aliases: namesOfPlace(finding) }, (name) =>
          isAmbiguous({ rule, at: name }, all),
        ).at,
    );
  return createFinding("allow-ambiguous", at, {
    message: `The waiver of ${quoted(rule)} at ${quoted(at)} matches more than one place, so it waives none of them.`,
    hint: `Set its \`at\` to the place that you mean: ${listOf([...new Set(places)].map(quoted), 8, "or")}.`,
  });
}

function unusedWaiver(waiver: Waiver, all: readonly Finding[], policy: WaiverPolicy): Finding | undefined {
  const message = whyUnused(waiver, all, policy);
  const hint = "Correct the entry, or remove it from `allow` once no network needs it. It could hide a later mistake.";
  return message === undefined ? undefined : createFinding("allow-unused", waiver.at, { message, hint });
}

function covers({ rule, at }: Omit<Waiver, "reason">, finding: Finding): boolean {
  const isAddress = /^0x[0-9a-f]+$/i.test(at);
  const places = namesOfPlace(finding);
  return (
    rule === finding.rule &&
    places.some((place) => (isAddress ? place.toLowerCase() === at.toLowerCase() : place === at))
  );
}

function whyUnused(
  waiver: Waiver,
  all: readonly Finding[],
  { run, waivers, usedElsewhere = [], unjudged = [] }: WaiverPolicy,
): string | undefined {
  const { rule, at } = waiver;
  const unwaivable = whyUnwaivable(rule);
  if (unwaivable || !isRuleId(rule)) return unwaivable;
  const canTell = run !== "other" && (RULES[rule].only ?? run) === run && !unjudged.includes(rule);
  if (!canTell || [...all, ...usedElsewhere].some((one) => covers(waiver, one))) return undefined;
  const open = all.filter((finding) => finding.rule === rule && !waivers.some((other) => covers(other, finding)));
  const places = open.map((finding) => finding.at);
  return `The waiver of ${quoted(rule)} at ${quoted(at)} waives nothing here.${didYouMean(at, places)}`;
}

/** Undefined for a rule that exists and can be waived. */
export function whyUnwaivable(rule: string): string | undefined {
  if (isRuleId(rule)) return RULES[rule].waiver === "never" ? `${quoted(rule)} cannot be waived.` : undefined;
  const ids = Object.keys(RULES);
  const family = ids.filter((id) => id.split("-")[0] === rule.split("-")[0]).map(quoted);
  const fallback = family.length > 0 ? ` Did you mean one of ${family.join(", ")}?` : " docs/rules.md lists them all.";
  return `There is no rule ${quoted(rule)}.${didYouMean(rule, ids) || fallback}`;
}
