import { isCallable, valuesByName } from "../../chain/abi/leaves";
import { describeValues } from "../../chain/abi/values";
import type { Outcome } from "../../chain/types";
import { isView, signatureOf, type AbiEntry } from "../../common/abi";
import { toWord, ZERO_WORD, type Address, type Hex, type Selector } from "../../common/hex";
import { withoutUndefined } from "../../common/objects";
import { findFunction, type Placeholders, type Spec } from "../../manifest/index";
import { encodeWhereKnown, type Encoding } from "../../project/contract-spec";
import { membersBySelector, routedFunctions, type DiamondContract } from "../../rules/diamond-contract";
import { DIAMOND_LOUPE, isCoreFunction } from "../../rules/standards";
import type { ChangedView, Rehearsal } from "../types";

/** A call whose return value is compared before and after a cut. */
export interface View {
  /** The signature, or for a probe the call with its arguments. */
  label: string;
  data: Hex;
  before?: AbiEntry;
  after?: AbiEntry;
  /** The facet that will serve it. */
  facet?: Address;
  /** It takes arguments, which the rehearsal looks for in the diamond's logs. `data` is only the selector. */
  needsKeys?: boolean;
}

/** Of the views that the diamond keeps: all without arguments, those of changed facets, and the manifest's probes. */
export function viewsToCompare(
  before: readonly DiamondContract[],
  after: readonly DiamondContract[],
  spec: Spec | undefined,
  placeholders: Placeholders,
): View[] {
  const [servedBefore, servedAfter] = [membersBySelector(before), membersBySelector(after)];
  const { entries, view } = functionsAround(before, after);
  const kept = [...entries].flatMap(([selector, entry]): View[] => {
    const [old, next] = [servedBefore.get(selector), servedAfter.get(selector)];
    // The loupe's results change with every cut.
    if (!old || !next || !isView(entry) || selector in DIAMOND_LOUPE.functions) return [];
    if (!entry.inputs?.length) return [view(selector, entry)];
    const isChanged = old.address !== next.address && !isCoreFunction(selector);
    return isChanged && isCallable(entry) ? [{ ...view(selector, entry), needsKeys: true }] : [];
  });

  const probes = spec ? probesOf(before, after, { spec, placeholders }) : [];
  return [...new Map([...kept, ...probes].map((one) => [one.data, one])).values()];
}

/** Throws for a probe that the diamond cannot take. Offline, one whose arguments are not known yet is left out. */
export function probesOf(
  before: readonly DiamondContract[],
  after: readonly DiamondContract[],
  encoding: Encoding,
): View[] {
  const { spec, offline } = encoding;
  // Offline, the function may be that of a facet which only the chain can identify.
  if (spec.probes.length === 0 || (offline && after.some(({ facts }) => !facts))) return [];
  const { entries, view } = functionsAround(before, after);
  const signatures = Object.fromEntries([...entries].map(([selector, entry]) => [selector, signatureOf(entry)]));
  return spec.probes.flatMap((probe, index) => {
    const selector = findFunction(signatures, probe.function, "The diamond", spec.locate(["probes", index]));
    const entry = entries.get(selector)!;
    const path = ["probes", index, "args"];
    const args = encodeWhereKnown(encoding, { entry, args: probe.args, what: entry.name!, path });
    return args === undefined ? [] : withArguments(view(selector, entry), args);
  });
}

/** The functions that the diamond has on either side of a cut. */
function functionsAround(
  before: readonly DiamondContract[],
  after: readonly DiamondContract[],
): { entries: Map<Selector, AbiEntry>; view: (selector: Hex, entry: AbiEntry) => View } {
  const [was, willBe] = [before, after].map(
    (members) => new Map(members.flatMap((member) => [...routedFunctions(member)])),
  );
  const served = membersBySelector(after);
  const view = (selector: Hex, entry: AbiEntry): View => ({
    label: signatureOf(entry),
    data: selector,
    before: was!.get(selector),
    after: willBe!.get(selector),
    facet: served.get(selector)?.address,
  });
  return { entries: new Map([...was!, ...willBe!]), view };
}

export function withArguments({ data, before, after, facet }: View, args: Hex): View {
  const { name, inputs = [] } = (after ?? before)!;
  return {
    label: `${name}(${describeValues(inputs, args)!.join(", ")})`,
    data: data + args.slice(2),
    before,
    after,
    facet,
  };
}

function describeResult(
  { ok, data }: Outcome,
  entry: AbiEntry | undefined,
  explainRevert: (data: Hex) => string,
): string {
  if (!ok) return `reverts: ${explainRevert(data)}`;
  const values = entry?.outputs?.length ? describeValues(entry.outputs, data) : undefined;
  return values?.join(", ") ?? data;
}

/** Whether a view reverts, or returns one value that is zero or empty: what it would return from unwritten storage. */
function isEmptyResult({ ok, data }: Outcome, entry: AbiEntry | undefined): boolean {
  const isEmptyList = entry?.outputs?.length === 1 && /^(string|bytes)$|\[\]$/.test(entry.outputs[0]!.type);
  return !ok || data === "0x" || data === (isEmptyList ? toWord(32) + ZERO_WORD.slice(2) : ZERO_WORD);
}

type Result = [entry: AbiEntry | undefined, data: Hex];

/** None for a single value or a plain list, which is shown whole. */
function changedFields(old: Result, next: Result): NonNullable<ChangedView["fields"]> {
  const hasFields = ([entry]: Result): boolean =>
    (entry?.outputs?.length ?? 0) > 1 || !!entry?.outputs?.[0]?.components;
  const [before, after] = [old, next].map((result) =>
    hasFields(result) ? valuesByName(result[0]!.outputs!, result[1]) : undefined,
  );
  if (!before || !after) return [];
  return [...new Set([...before.keys(), ...after.keys()])]
    .filter((name) => before.get(name) !== after.get(name))
    .map((name) => withoutUndefined({ name, before: before.get(name), after: after.get(name) }));
}

export function compareViews(
  views: readonly View[],
  before: Outcome[],
  after: Outcome[],
  explainRevert: (data: Hex) => string,
): { changed: Rehearsal["changed"]; emptied: EmptiedView[]; unread: string[] } {
  const emptied: EmptiedView[] = [];
  const changed: Rehearsal["changed"] = [];
  const unread: string[] = [];
  views.forEach((view, index) => {
    const [was, willBe] = [before[index], after[index]];
    if (!was || !willBe || was.outOfGas || willBe.outOfGas) unread.push(view.label);
    else if (was.ok !== willBe.ok || was.data !== willBe.data) {
      const [old, next] = [view.before ?? view.after, view.after ?? view.before];
      const change = {
        signature: view.label,
        before: describeResult(was, old, explainRevert),
        after: describeResult(willBe, next, explainRevert),
      };
      const fields = was.ok && willBe.ok ? changedFields([old, was.data], [next, willBe.data]) : [];
      changed.push(fields.length > 0 ? { ...change, fields } : change);
      if (!isEmptyResult(was, old) && isEmptyResult(willBe, next))
        emptied.push({ ...change, name: old!.name!, selector: view.data.slice(0, 10), reverts: !willBe.ok });
    }
  });
  return { changed, emptied, unread };
}

export type EmptiedView = Rehearsal["changed"][number] & { name: string; selector: Selector; reverts: boolean };
