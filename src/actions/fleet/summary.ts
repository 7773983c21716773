import { findingsOfMany } from "../../common/findings";
import type { Address } from "../../common/hex";
import { count, listOf } from "../../common/words";
import type { Plan } from "../../cut/types";
import type { Traffic } from "../../traffic/types";
import type { FleetMember, FleetPlan } from "./types";

export function isOfFleet(plan: Plan | FleetPlan): plan is FleetPlan {
  return "diamonds" in plan;
}

export function asOnePlan(plan: Plan | FleetPlan): Plan {
  return isOfFleet(plan) ? summarize(plan) : plan;
}

/** Many diamonds as one plan, for a report that has room for one: whatever happens to any of them, said once. */
export function summarize(plan: FleetPlan): Plan {
  const { diamonds, factory, waived = [], ...shared } = plan;
  const behind = diamonds.filter(({ status }) => status !== "current");
  const sample = behind.find(({ rehearsal }) => rehearsal);
  const drift = union(diamonds, (one) => one.drift);
  const settings = union(diamonds, (one) => one.settings);
  const replaced = union(diamonds, (one) => one.replaced);
  const access = union(diamonds, (one) => one.access);
  const tally = `${behind.length} of ${count(diamonds.length, "diamond")}${factory ? ` of the factory ${factory}` : ""}`;
  const notes = [
    behind.length === 0
      ? `${tally} are out of date.`
      : `${tally} are out of date or refused: ${listOf(addressesOf(behind), 10)}.`,
    ...(sample ? [`The storage and the rehearsal are those of ${sample.address}.`] : []),
  ];
  return {
    ...shared,
    isNew: false,
    changes: union(diamonds, (one) => one.changes),
    replaced: replaced.length > 0 ? replaced : undefined,
    diff: diamonds.some(({ diff }) => diff) ? union(diamonds, (one) => one.diff) : undefined,
    init: union(diamonds, (one) => one.init),
    settings: settings.length > 0 ? settings : undefined,
    access: access.length > 0 ? access : undefined,
    release: diamonds.find(({ release }) => release)?.release,
    waived: [...waived, ...union(diamonds, (one) => one.waived)],
    findings: [
      ...findingsOfFactory(plan),
      ...findingsOfMany(diamonds.map(({ address, findings }) => ({ addresses: [address], findings }))),
    ],
    drift: drift.length > 0 ? drift : undefined,
    storage: sample?.storage,
    rehearsal: sample?.rehearsal,
    traffic: allTraffic(diamonds.flatMap(({ traffic }) => traffic ?? [])),
    notes,
  };
}

/** The findings that are about the fleet as a whole, and about none of its diamonds. */
export function findingsOfFactory({ findings, diamonds }: FleetPlan): FleetPlan["findings"] {
  const members = new Set(addressesOf(diamonds));
  return findings.filter(({ diamond }) => !members.has(diamond));
}

function allTraffic(all: readonly Traffic[]): Traffic | undefined {
  const [first] = all;
  const sum = (of: (one: Traffic) => number): number => all.reduce((total, one) => total + of(one), 0);
  const least = (key: keyof Traffic["searched"]): number => Math.min(...all.map(({ searched }) => searched[key]));
  return (
    first && {
      ran: sum(({ ran }) => ran),
      onTodaysState: sum(({ onTodaysState = 0 }) => onTodaysState) || undefined,
      differs: all.flatMap(({ differs }) => differs),
      notRun: all.flatMap(({ notRun }) => notRun),
      unreached: first.unreached.filter((signature) => all.every(({ unreached }) => unreached.includes(signature))),
      searched: { events: least("events"), calls: least("calls") },
    }
  );
}

function union<T>(diamonds: readonly FleetMember[], of: (one: FleetMember) => readonly T[] | undefined): T[] {
  return [...new Map(diamonds.flatMap((one) => of(one) ?? []).map((item) => [JSON.stringify(item), item])).values()];
}

function addressesOf(diamonds: readonly FleetMember[]): Address[] {
  return diamonds.map(({ address }) => address);
}
