import { signatureOf } from "../common/abi";
import { createFinding, type Finding } from "../common/findings";
import { groupBy } from "../common/group";
import { once } from "../common/once";
import { namesOfPlace } from "../common/places";
import type { RuleId } from "../common/rules";
import { count, listOf, quoted } from "../common/words";
import { describeField, isWithin, SlotMap, type SlotField } from "../storage/index";
import { describeCall } from "./calls";
import { isCertain, type Misread } from "./misread";
import type { Side } from "./session";
import type { Replay, ReplayInput } from "./types";

/** The layout check's errors about data that is no longer where or what it was. */
const LAYOUT_RULES: readonly RuleId[] = ["storage-moved", "storage-retyped", "storage-renamed", "storage-collision"];

/** One finding for each field that is misread, unless an init step migrates it. */
export function explainMisreads(misreads: readonly Misread[], migrated: ReadonlySet<string>): Finding[] {
  const open = misreads.filter(({ migration, field }) => {
    const isMigrated = migrated.has(field?.position ?? "");
    // Unless some getter shows that a step only converts the data, the step may be meant to change it.
    if (migration === "overlooked") return isMigrated;
    return migration !== "replaced" && !(migration === "unconfirmed" && isMigrated);
  });
  const faulty = new Set(open.filter((one) => !isDoubtful(one)).map(({ read }) => read.version.selector));
  const telling = open.filter((one) => !isDoubtful(one) || !faulty.has(one.read.version.selector));
  // A real write shows more than noise does, and a certain fault more than a doubtful one.
  const rank = (misread: Misread): number => (isDoubtful(misread) ? 2 : 0) + (misread.writes.length > 0 ? 0 : 1);
  return [
    ...groupBy(
      telling.toSorted((a, b) => rank(a) - rank(b)),
      (misread) => placesOf(misread).slice(0, -1).join() || placesOf(misread)[0],
    ).values(),
  ].map(explain);
}

/** Tells whether the layout check has an error about a field. A waived rename says that the format is the same. */
export function layoutFaults(
  { findings, waived }: ReplayInput["layout"],
  slots: Record<Side, SlotMap>,
): (field: SlotField | undefined) => boolean {
  const errors = [...findings, ...waived.filter(({ rule }) => rule !== "storage-renamed")].filter(
    ({ rule, severity }) => severity === "error" && LAYOUT_RULES.includes(rule),
  );
  const namesOf = (some: readonly Finding[]): Set<string> => new Set(some.flatMap(namesOfPlace));
  const reported = namesOf(errors);
  const shifting = namesOf(errors.filter(({ rule }) => rule === "storage-moved" || rule === "storage-collision"));
  const spans = once(() => [slots.old, slots.next].flatMap((map) => map.spansOf(reported, shifting)));
  return (field) => {
    if (errors.length === 0) return false;
    // The cut is refused anyway, or has left data behind on purpose.
    if (!field) return errors.some((error) => findings.includes(error) || error.rule === "storage-moved");
    // A field that is gone has no name in common with the error that it is an effect of.
    if (!slots.next.declares(field) && spans().some((span) => isWithin(field, span))) return true;
    const { places, rootPlaces } = describeField(field);
    // Only the last name of each is sure to fit no other struct.
    return [...places, rootPlaces].some((names) => reported.has(names.at(-1)!));
  };
}

/** Tells whether the cut is refused, with no waiver, because each of these roots moves. */
export function allMoved({ findings }: ReplayInput["layout"]): (roots: readonly string[][]) => boolean {
  const errors = findings.filter(({ rule, severity }) => severity === "error" && rule === "storage-moved");
  const moved = new Set(errors.flatMap(namesOfPlace));
  return (roots) => roots.length > 0 && roots.every((names) => moved.has(names.at(-1)!));
}

function isDoubtful(misread: Misread): boolean {
  return !isCertain(misread) && misread.migration !== "overlooked";
}

function causeOf({ kind, successor, migration, writes }: Misread): string {
  if (migration === "overlooked") return "still reads the old format, after an init step has converted it";
  if (writes.at(-1)?.side === "next") return "loses track of the old value once it writes";
  if (kind === "unset") return "relies on it, and the live code has not kept it up to date";
  if (kind === "rekeyed") return "looks for it under other keys than the live code uses";
  if (kind === "encoding") return "packs, encodes or scales it differently from the live code";
  return `looks for it in ${successor ? describeField(successor).name : "another place"}, which the live code does not write`;
}

/** Other keys lose every member of a mapping's entries, so the mapping is the place. */
function placesOf({ field, kind, read: { version } }: Misread): string[] {
  const getter = `${version.contract.name}.${version.entry.name}`;
  if (!field) return [getter];
  const { places } = describeField(field);
  return [...(kind === "rekeyed" ? places.toReversed() : places).flat(), getter];
}

function explain(group: Misread[]): Finding {
  const first = group[0]!;
  const { writes, read, nextRead, hasSamples, before, after, field, migration, isOnlyAtZero } = first;
  const [at, ...aliases] = new Set(placesOf(first));
  const described = field && describeField(field);
  const readers = [...new Set(group.map((one) => quoted(signatureOf(one.read.version.entry))))];
  const subject = described?.text ?? "stored data";
  const steps = writes.map(
    ({ side, call }) => `${quoted(describeCall(call))} ${side === "old" ? "before" : "after"} the cut`,
  );
  const given =
    steps.length === 0 ? ["sample data where the live code reads"] : hasSamples ? ["sample data in storage"] : [];
  const [oldCall, nextCall] = [read, nextRead].map((call) => quoted(describeCall(call)));
  const remarks = [
    migration === "wrong" && "An init step of this cut uses that data, and the result is still different.",
    migration === "unconfirmed" && "An init step of this cut may migrate it, but the replay could not confirm that.",
    isOnlyAtZero &&
      "This showed only where the right result is zero, which a fallback may take for a value that is not set.",
  ];
  return createFinding("storage-misread", at!, {
    severity: isDoubtful(first) ? "warning" : "error",
    aliases,
    message: [
      `${listOf(readers, 3)} would misread ${subject}: the new code ${causeOf(first)}.`,
      `With ${[...given, ...steps].join(" and ")}, ${oldCall} ${before} on the live code, but ${nextCall === oldCall ? "" : `${nextCall} `}${after} on the new code.`,
      ...remarks.filter(Boolean),
    ].join(" "),
    hint: `Store and read it as the live code does, migrate it in an init step, or fall back to the old data until it is rewritten. If the data is abandoned on purpose, allow \`storage-misread\` at \`${at}\`.`,
    file: described?.file ?? read.version.contract.facts?.source,
    line: described?.line,
  });
}

/** Functions that were not replayed for a reason that the user can remove. */
export function explainSkipped({ notExercised }: Replay): Finding[] {
  const skipped = notExercised.filter(({ reason }) => reason === "no-code" || reason === "unknown-immutables");
  return [...groupBy(skipped, ({ reason }) => reason)].map(([reason, functions]) => {
    const facets = [...new Set(functions.map(({ facet }) => facet))];
    const [why, hint] =
      reason === "no-code"
        ? [
            "the record does not have the live code",
            "Run `diamond import`, which adds the code to the record. Or run `diamond plan`.",
          ]
        : [
            "the new immutables depend on the chain, or on an argument that is not known offline",
            "Run `diamond plan`, which replays the real code.",
          ];
    const message = `${count(functions.length, "changed function")} of ${listOf(facets)} could not be replayed, because ${why}. Only the storage layout was checked.`;
    return createFinding("replay-incomplete", facets[0]!, { aliases: facets.slice(1), message, hint });
  });
}
