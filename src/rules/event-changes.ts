import { signatureOf, typeList, type AbiEntry } from "../common/abi";
import { createFinding, type Finding } from "../common/findings";
import { groupBy } from "../common/group";
import { withFile } from "../common/places";
import { listOf, quoted } from "../common/words";
import { swappedIn } from "./abi-compatibility";
import type { DiamondContract } from "./diamond-contract";

const MOST_NAMED = 30;

interface FacetEvent {
  entry: AbiEntry;
  member: DiamondContract;
}

/** Warns of the events that keep their name, and that an indexer of the live version would miss or misread. */
export function checkEvents(before: readonly DiamondContract[], after: readonly DiamondContract[]): Finding[] {
  const live = new Set(before.map(({ facts }) => facts?.abi));
  if (after.every(({ facts }) => live.has(facts?.abi))) return [];
  const nexts = groupBy(eventsOf(after), ({ entry }) => entry.name);
  const olds = groupBy(eventsOf(before), ({ entry }) => entry.name);
  const changes = [...olds].flatMap(([name, was]) => {
    const now = nexts.get(name) ?? [];
    const lost = was.find(({ entry }) => !now.some((one) => isDecodedAlike(entry, one.entry)));
    // An overload that merely goes has not changed.
    const successor = now.find(({ entry }) => !was.some((one) => isDecodedAlike(one.entry, entry)));
    return lost && successor ? { ...successor, old: lost.entry } : [];
  });
  return [...groupBy(changes, ({ member }) => member)].map(([member, group]) => {
    const [{ old, entry }] = group as [(typeof group)[number]];
    const names = group.map((one) => quoted(one.entry.name!));
    const file = member.facts?.source;
    const own = [`${member.name}.${entry.name}`, entry.name!];
    const [at, ...aliases] = [...(group.length === 1 ? own : []), `${member.name}.events`, member.name];
    const first = `${names[0]} ${describeChange(old, entry)}`;
    return createFinding("abi-changed", at, {
      aliases: [...aliases, withFile(file, member.name)],
      message:
        group.length === 1
          ? `The event ${first}.`
          : `The events ${listOf(names, MOST_NAMED)} change under their names. For example, ${first}.`,
      hint: "Update the indexers before the cut, or keep the old event and emit a new one beside it.",
      file,
    });
  });
}

function eventsOf(members: readonly DiamondContract[]): FacetEvent[] {
  return members
    .filter(({ selectors }) => selectors.length > 0)
    .flatMap((member) =>
      (member.facts?.abi ?? []).flatMap((entry) => (entry.type === "event" ? { entry, member } : [])),
    );
}

function isDecodedAlike(old: AbiEntry, next: AbiEntry): boolean {
  return shapeOf(old) === shapeOf(next) && swappedIn(old.inputs, next.inputs) === undefined;
}

function shapeOf({ name, inputs = [] }: AbiEntry): string {
  return `${name}(${inputs.map((input) => typeList([input]) + (input.indexed ? " indexed" : "")).join(",")})`;
}

function describeChange(old: AbiEntry, next: AbiEntry): string {
  if (shapeOf(old) === shapeOf(next))
    return `keeps its topic, but ${swappedIn(old.inputs, next.inputs)}, so indexers would misread it`;
  const effect =
    signatureOf(old) === signatureOf(next) ? "would misread it" : "that filter by its topic stop seeing it";
  return `changes from ${quoted(shapeOf(old))} to ${quoted(shapeOf(next))}, so indexers ${effect}`;
}
