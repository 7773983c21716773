import { EMPTY_HISTORY, mapStorage, type StorageField, type StorageRoot } from "../storage/index";
import { participantsOf } from "./diamond-contract";
import { diffRoutes, routesOf } from "./routes";
import type { Transition } from "./transition";

/** `removed` means that no code declares it any more. Its data stays. */
export type StorageChange = "added" | "changed" | "removed";

/** A storage root, with what a cut does to it. Whether that is safe is for the findings to say. */
export interface PlannedRoot extends Pick<StorageRoot, "name" | "space" | "slot" | "expression" | "facets"> {
  /** Absent, as `rows` is, where the layout stays as it is. */
  change?: StorageChange;
  rows?: StorageRow[];
}

/** One position of a root, on both sides of a cut. */
export interface StorageRow {
  /** The mappings and arrays whose element holds it, outermost first. */
  within?: string[];
  /** Decimal, from the root or from the start of the element. */
  slot: string;
  offset: number;
  /** Declarations, such as `uint256 cap`. In a row that changes, an enum's members follow. */
  before?: string;
  after?: string;
  change?: StorageChange;
}

/** The diamond's storage on both sides of a cut; undefined where no code changes. */
export function describeStorage({ before, after, init, history }: Transition): PlannedRoot[] | undefined {
  if (init.length === 0 && diffRoutes(routesOf(before), routesOf(after)).length === 0) return undefined;
  const keyOf = ({ space, slot, name }: StorageRoot): string => [space, slot, slot === "unknown" && name].join();
  const old = mapStorage(participantsOf(before), history);
  const routed = new Set(after.flatMap(({ name, selectors }) => (selectors.length > 0 ? [name] : [])));
  const next = mapStorage(participantsOf([...after, ...init]), EMPTY_HISTORY).map((root) => ({
    ...root,
    facets: root.facets.filter((name) => routed.has(name)),
  }));
  return paired(next, old, keyOf).flatMap(([[willBe], [was]]) =>
    willBe || !was!.retired ? [plannedRoot(was, willBe)] : [],
  );
}

function plannedRoot(was: StorageRoot | undefined, willBe: StorageRoot | undefined): PlannedRoot {
  const { name, space, slot, expression } = (willBe ?? was)!;
  const root = { name, space, slot, expression, facets: willBe?.facets ?? [] };
  const rows = rowsOf(was?.fields ?? [], willBe?.fields ?? []);
  if (!was || !willBe) return { ...root, change: was ? "removed" : "added", rows };
  return rows.some((row) => row.change) ? { ...root, change: "changed", rows } : root;
}

function rowsOf(before: readonly StorageField[], after: readonly StorageField[], within?: string[]): StorageRow[] {
  const startOf = ({ slot, offset }: StorageField): bigint => BigInt(slot) * 32n + BigInt(offset);
  const positions = paired(before, after, startOf).map(([old, next]) => ({ old, next, field: (next[0] ?? old[0])! }));
  return positions
    .sort((a, b) => (startOf(a.field) < startOf(b.field) ? -1 : 1))
    .flatMap(({ old, next, field: { name, slot, offset } }) => {
      const live = old.filter((field) => !field.retired);
      const was = live.length > 0 ? live : old;
      const change = changeOf(was, next);
      const shown = (fields: StorageField[]): string | undefined =>
        declarations(change ? fields : fields.map((field) => ({ ...field, members: undefined })));
      const row = { within, slot, offset, before: shown(was), after: shown(next), change };
      const [inner, nextInner] = [membersOf(was), membersOf(next)];
      // A map lists a struct once, so a field on both sides may show its members on only one.
      const isComparable = change === "added" || change === "removed" || (inner.length > 0 && nextInner.length > 0);
      return [row, ...(isComparable ? rowsOf(inner, nextInner, [...(within ?? []), name]) : [])];
    });
}

function changeOf(was: readonly StorageField[], willBe: readonly StorageField[]): StorageChange | undefined {
  if (was.length === 0) return "added";
  if (willBe.length === 0) return was.every((field) => field.retired) ? undefined : "removed";
  const texts = (fields: readonly StorageField[]): string => fields.map(declaration).sort().join();
  return texts(was) === texts(willBe) ? undefined : "changed";
}

function membersOf(fields: readonly StorageField[]): StorageField[] {
  return fields.flatMap((field) => field.fields ?? []);
}

/** More than one where facets disagree on a position. */
function declarations(fields: readonly StorageField[]): string | undefined {
  return fields.map((field) => declaration(field) + (field.retired ? " (retired)" : "")).join(" / ") || undefined;
}

function declaration({ type, name, members }: StorageField): string {
  return `${type} ${name}${members ? ` {${members.join(", ")}}` : ""}`;
}

/** The items of two lists that have the same key, in order of first appearance. */
function paired<T>(left: readonly T[], right: readonly T[], keyOf: (item: T) => unknown): [T[], T[]][] {
  const pairs = new Map<unknown, [T[], T[]]>();
  [left, right].forEach((items, side) => {
    for (const item of items) {
      const key = keyOf(item);
      if (!pairs.has(key)) pairs.set(key, [[], []]);
      pairs.get(key)![side]!.push(item);
    }
  });
  return [...pairs.values()];
}
