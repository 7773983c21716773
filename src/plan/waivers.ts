import type { Finding, Waiver } from "../common/findings";
import { didYouMean } from "../common/suggest";
import { quoted } from "../common/words";
import type { Position } from "../manifest/types";

export interface WaivedFinding extends Finding {
  reason: string;
}

export interface WaiverPolicy {
  waivers: readonly Waiver[];
  /** Rules waived wherever they occur, with the reason. Only the library's `unsafe…` options set these. */
  everywhere?: Readonly<Record<string, string>>;
  /** An offline check cannot tell whether a waiver of a rule that needs the chain is still used. */
  offline?: boolean;
  locate(index: number): Position;
}

/** No waiver could make these cuts possible. */
const UNWAIVABLE = new Set([
  "selector-duplicate",
  "selector-collision",
  "selector-immutable",
  "cut-impossible",
  "diamond-unreadable",
  "owner-other",
]);

const NEEDS_CHAIN =
  /^(drift|storage-unknown|diamond-exists|factory-unrecorded|upgrade-path-open|loupe-partial|constructor-(sender|reverted)|(rehearsal|cut|owner|proposal|migrate|init|instance)-.*)$/;

/** Sets waived findings apart, and warns of each waiver that waives nothing. Errors come first. */
export function applyWaivers(
  all: readonly Finding[],
  policy: WaiverPolicy,
): { findings: Finding[]; waived: WaivedFinding[] } {
  const findings: Finding[] = [];
  const waived: WaivedFinding[] = [];
  const used = new Set<Waiver>();
  for (const finding of all) {
    const matching = policy.waivers.filter((waiver) => covers(waiver, finding));
    const reason = isWaivable(finding) ? (matching[0]?.reason ?? policy.everywhere?.[finding.rule]) : undefined;
    if (reason === undefined) findings.push(finding);
    else {
      waived.push({ ...finding, reason });
      matching.forEach((waiver) => used.add(waiver));
    }
  }
  const unused = policy.waivers.flatMap((waiver, index) =>
    used.has(waiver) || (policy.offline && NEEDS_CHAIN.test(waiver.rule))
      ? []
      : [unusedWaiver(waiver, findings, policy.locate(index))],
  );
  const rank = (finding: Finding): number => (finding.severity === "error" ? 0 : 1);
  return { findings: [...findings, ...unused].sort((a, b) => rank(a) - rank(b)), waived };
}

function isWaivable({ rule }: Finding): boolean {
  return !UNWAIVABLE.has(rule);
}

function covers({ rule, at }: Waiver, finding: Finding): boolean {
  const isAddress = /^0x[0-9a-f]+$/i.test(at);
  const places = [finding.at, ...(finding.aliases ?? [])];
  return (
    rule === finding.rule &&
    places.some((place) => (isAddress ? place.toLowerCase() === at.toLowerCase() : place === at))
  );
}

function unusedWaiver({ rule, at }: Waiver, open: readonly Finding[], { file, line }: Position): Finding {
  const places = open.filter((finding) => finding.rule === rule).map((finding) => finding.at);
  const suggestion =
    places.length > 0
      ? didYouMean(at, places)
      : didYouMean(
          rule,
          open.map((finding) => finding.rule),
        );
  return {
    rule: "allow-unused",
    severity: "warning",
    at,
    message: UNWAIVABLE.has(rule)
      ? `${quoted(rule)} cannot be waived.`
      : `The waiver of ${quoted(rule)} at ${quoted(at)} waives nothing here.${suggestion}`,
    hint: "Remove it from `allow` once no network needs it, so that it cannot hide a later mistake.",
    file,
    line,
  };
}
