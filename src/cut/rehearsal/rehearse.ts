import { encodeCall } from "../../chain/diamond-abi";
import { call, type StateOverrides } from "../../chain/index";
import { actAs, intrinsicGas, type Outcome, type Simulate, type SimulatedCall } from "../../chain/simulate";
import { gasCap } from "../../chain/snapshot";
import { tryDecode } from "../../chain/values";
import { createFinding, type Finding } from "../../common/findings";
import type { Address, Hex } from "../../common/hex";
import { count, listOf, quoted } from "../../common/words";
import type { Inspector } from "../../live/inspector";
import { diffRoutes, routesOf } from "../../plan/routes";
import { coreArtifact } from "../../project/catalog";
import type { Rehearsal } from "../types";
import { incomplete, type EmptiedView, type RehearsalInput, type RehearsalResult } from "./input";
import { checkOwnerHoldsCut, checkOwnersKept, ownerReads, tryCutAgain } from "./right-to-cut";
import { describeResult, isEmptyResult } from "./views";

/** How often the views that one `eth_call` had no gas left for are asked again. */
const MOST_ROUNDS = 12;

/** Runs a cut against the live state inside `eth_call`s, and says what it would do. */
export async function rehearse(inspector: Inspector, input: RehearsalInput): Promise<RehearsalResult> {
  const { diamond, executor, calls, overrides, views } = input;
  const standIn = coreArtifact("StandIn").contract.runtime.object;
  const simulate = await actAs(inspector.snapshot, executor, standIn, await inspector.code(executor));
  const reads = views.map(({ data }) => ({ to: diamond, data }));
  const owners = ownerReads(input);
  const staysCuttable = input.routes.has(input.dialect.selector) && !input.handsOver;
  const [before, after, canCutAgain, split] = await Promise.all([
    reads.length + owners.length > 0 ? readAll(simulate, [], [...reads, ...owners], input.baseline ?? {}) : undefined,
    readAll(simulate, calls, [...reads, { to: diamond, data: encodeCall("facets") }, ...owners], overrides),
    staysCuttable ? tryCutAgain(simulate, input) : undefined,
    staysCuttable ? checkOwnerHoldsCut(simulate, input) : [],
  ]);
  if (!after) return withoutOverrides(inspector, input);

  const failed = after.called.find((outcome) => !outcome.ok);
  if (failed) return failure(input, failed);
  const gas = after.called.map(({ gasUsed }, index) => gasUsed + intrinsicGas(calls[index]!.data));
  const { changed, emptied, unread } = compareViews(input, before?.read ?? [], after.read);
  const ofControl = [...(canCutAgain?.finding ? [canCutAgain.finding] : []), ...split];
  // Each of these tells of a lost owner already.
  const isSaid = ofControl.some(({ rule }) => rule === "cut-locked" || rule === "owner-split");
  const findings = [
    ...(unread.length > 0 ? [incomplete(input.name, `It ran out of gas for ${listOf(unread.map(quoted))}.`)] : []),
    ...checkLoupe(input, after.read[views.length]),
    ...ofControl,
    ...(isSaid
      ? []
      : checkOwnersKept(input, before?.read.slice(views.length) ?? [], after.read.slice(views.length + 1))),
  ];
  const status = findings.some(({ rule }) => rule === "rehearsal-incomplete") ? "partial" : "passed";
  return {
    rehearsal: { status, changed, compared: views.length - unread.length, canCutAgain: canCutAgain?.result },
    findings,
    gas,
    emptied,
  };
}

async function readAll(
  simulate: Simulate,
  calls: readonly SimulatedCall[],
  reads: readonly SimulatedCall[],
  overrides: StateOverrides,
): ReturnType<Simulate> {
  const first = await simulate(calls, reads, overrides);
  if (!first?.called.every((outcome) => outcome.ok)) return first;
  const read: Outcome[] = [];
  for (let round = 1, results = first.read; results.length > 0; round++) {
    // A view that ran dry behind others gets another go with all of the gas.
    const starved = results.findIndex((result, index) => index > 0 && result.outOfGas);
    read.push(...(starved < 0 ? results : results.slice(0, starved)));
    if (read.length === reads.length || round === MOST_ROUNDS) break;
    results = (await simulate(calls, reads.slice(read.length), overrides))?.read ?? [];
  }
  return { called: first.called, read };
}

function compareViews(
  { views, explainRevert }: RehearsalInput,
  before: Outcome[],
  after: Outcome[],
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
      changed.push(change);
      if (!isEmptyResult(was, old) && isEmptyResult(willBe, next))
        emptied.push({ ...change, name: old!.name!, selector: view.data.slice(0, 10), reverts: !willBe.ok });
    }
  });
  return { changed, emptied, unread };
}

/** A loupe too large to read here is compared after the cut instead. */
function checkLoupe({ name, routes }: RehearsalInput, result: Outcome | undefined): Finding[] {
  const facets = result?.ok
    ? (tryDecode(["(address,bytes4[])[]"], result.data)?.[0] as [Address, Hex[]][] | undefined)
    : undefined;
  if (!facets) return [];
  const wrong = diffRoutes(routesOf(facets.map(([address, selectors]) => ({ address, selectors }))), routes);
  if (wrong.length === 0) return [];
  const message = `After the rehearsed cut the loupe differs from the plan in ${count(wrong.length, "selector")}: ${listOf(wrong.map(({ selector }) => selector))}.`;
  const hint = "An init step changes routes, or the diamond's cut or loupe mishandles this change.";
  return [createFinding("rehearsal-routes", name, { message, hint })];
}

function failure(
  { name, explainRevert }: RehearsalInput,
  { outOfGas, data }: Pick<Outcome, "outOfGas" | "data">,
): RehearsalResult {
  const reason = outOfGas ? "it needs more gas than one transaction may have" : explainRevert(data);
  const finding = createFinding("rehearsal-reverted", name, {
    message: `The cut reverts: ${reason}`,
    hint: "Fix the cause and plan again. The rehearsal sent nothing.",
  });
  const rehearsal: Rehearsal = { status: "reverted", changed: [], compared: 0, reason };
  return { rehearsal, findings: [finding], gas: [], ...(outOfGas ? { outOfGas } : { revert: data }) };
}

/** A plain `eth_call` can still try the first call, when it needs no contract that is not deployed yet. */
async function withoutOverrides({ snapshot }: Inspector, input: RehearsalInput): Promise<RehearsalResult> {
  const [first] = input.calls;
  if (first && Object.keys(input.overrides).length === 0) {
    const { to, data } = first;
    const result = await call(snapshot, { from: input.executor, to, data, gas: gasCap(snapshot) });
    if (!result.ok) return failure(input, { outOfGas: result.failure === "out-of-gas", data: result.data });
  }
  const finding = createFinding("rehearsal-unavailable", input.name, {
    message:
      "This node has no `eth_call` state overrides, so the cut was not rehearsed and no view functions were compared.",
    hint: "`cut` simulates it once the facets are deployed, before it is sent. For a full rehearsal, use another node.",
  });
  return { rehearsal: { status: "unavailable", changed: [], compared: 0 }, findings: [finding], gas: [] };
}
