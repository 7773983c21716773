import { encodeCall } from "../chain/diamond-abi";
import { call, type StateOverrides } from "../chain/index";
import { tryDecode } from "../chain/revert";
import { actAs, gasCap, intrinsicGas, type Outcome, type Simulate, type SimulatedCall } from "../chain/simulate";
import type { Finding } from "../common/findings";
import { ZERO_ADDRESS, type Address, type Hex } from "../common/hex";
import { count, listOf, quoted } from "../common/words";
import { diffRoutes, routesOf, type Routes } from "../plan/routes";
import { CUT_SELECTOR } from "../plan/standards";
import { PROBE_SELECTOR, probeCut } from "./authority";
import { coreArtifact } from "./catalog";
import type { Inspector } from "./inspector";
import type { Rehearsal } from "./types";
import { describeAnswer, type View } from "./views";

/** How often the views that one `eth_call` had no gas left for are asked again. */
const MOST_ROUNDS = 12;

export interface Stage {
  name: string;
  diamond: Address;
  executor: Address;
  calls: readonly (SimulatedCall & { kind: "cut" | "ownership" | "init" })[];
  /** The state that the calls start from: the new contracts' code, and whatever comes before them. */
  overrides: StateOverrides;
  /** The state in which the answers from before the calls are read. */
  baseline?: StateOverrides;
  /** The executor is not who cuts this address afterwards, so a further cut is not tried. */
  handsOver?: boolean;
  /** False for a diamond that only the overrides create. */
  exists: boolean;
  views: readonly View[];
  /** The routes that the calls should leave. */
  routes: Routes;
  explainRevert: (data: Hex) => string;
}

export interface Rehearsed {
  rehearsal: Rehearsal;
  findings: Finding[];
  /** Of each call as a transaction, for those that ran. */
  gas: bigint[];
  /** The calls need more gas than a transaction may have. */
  outOfGas?: true;
  /** The data with which a call reverted. */
  revert?: Hex;
}

/** Runs a cut against the live state inside `eth_call`s, and says what it would do. */
export async function rehearse(inspector: Inspector, stage: Stage): Promise<Rehearsed> {
  const { diamond, executor, calls, overrides, views } = stage;
  const standIn = coreArtifact("StandIn").contract.runtime.object;
  const simulate = await actAs(inspector.snapshot, executor, standIn, await inspector.code(executor));
  const reads = views.map(({ data }) => ({ to: diamond, data }));
  const [before, after, canCutAgain] = await Promise.all([
    reads.length > 0 ? readAll(simulate, [], reads, stage.baseline ?? {}) : undefined,
    readAll(simulate, calls, [...reads, { to: diamond, data: encodeCall("facets") }], overrides),
    stage.routes.has(CUT_SELECTOR) && !stage.handsOver ? tryCutAgain(simulate, stage) : undefined,
  ]);
  if (!after) return withoutOverrides(inspector, stage);

  const failed = after.called.find((outcome) => !outcome.ok);
  if (failed) return failure(stage, failed);
  const gas = after.called.map(({ gasUsed }, index) => gasUsed + intrinsicGas(calls[index]!.data));
  const { changed, unread } = compareViews(stage, before?.read ?? [], after.read);
  const findings = [
    ...(unread.length > 0 ? [incomplete(stage.name, `It ran out of gas for ${listOf(unread.map(quoted))}.`)] : []),
    ...checkLoupe(stage, after.read[views.length]),
    ...(canCutAgain?.finding ? [canCutAgain.finding] : []),
  ];
  const status = findings.some(({ rule }) => rule === "rehearsal-incomplete") ? "partial" : "passed";
  return {
    rehearsal: { status, changed, compared: views.length - unread.length, canCutAgain: canCutAgain?.answer },
    findings,
    gas,
  };
}

export function incomplete(name: string, why: string): Finding {
  return {
    rule: "rehearsal-incomplete",
    severity: "warning",
    at: name,
    message: `The rehearsal is incomplete. ${why}`,
    hint: "Try the cut on a fork of the chain to see the rest.",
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
  for (let round = 1, answers = first.read; answers.length > 0; round++) {
    // A view that ran dry behind others gets another go with all of the gas.
    const starved = answers.findIndex((answer, index) => index > 0 && answer.outOfGas);
    read.push(...(starved < 0 ? answers : answers.slice(0, starved)));
    if (read.length === reads.length || round === MOST_ROUNDS) break;
    answers = (await simulate(calls, reads.slice(read.length), overrides))?.read ?? [];
  }
  return { called: first.called, read };
}

function compareViews(
  { views, explainRevert }: Stage,
  before: Outcome[],
  after: Outcome[],
): { changed: Rehearsal["changed"]; unread: string[] } {
  const changed: Rehearsal["changed"] = [];
  const unread: string[] = [];
  views.forEach((view, index) => {
    const [was, willBe] = [before[index], after[index]];
    if (!was || !willBe || was.outOfGas || willBe.outOfGas) unread.push(view.label);
    else if (was.ok !== willBe.ok || was.data !== willBe.data) {
      changed.push({
        signature: view.label,
        before: describeAnswer(was, view.before ?? view.after, explainRevert),
        after: describeAnswer(willBe, view.after ?? view.before, explainRevert),
      });
    }
  });
  return { changed, unread };
}

/** A loupe too large to read here is compared after the cut instead. */
function checkLoupe({ name, routes }: Stage, answer: Outcome | undefined): Finding[] {
  const facets = answer?.ok
    ? (tryDecode(["(address,bytes4[])[]"], answer.data)?.[0] as [Address, Hex[]][] | undefined)
    : undefined;
  if (!facets) return [];
  const wrong = diffRoutes(routesOf(facets.map(([address, selectors]) => ({ address, selectors }))), routes);
  if (wrong.length === 0) return [];
  return [
    {
      rule: "rehearsal-routes",
      severity: "error",
      at: name,
      message: `After the rehearsed cut the loupe differs from the plan in ${count(wrong.length, "selector")}: ${listOf(wrong.map(({ selector }) => selector))}.`,
      hint: "An init step changes routes, or the diamond's cut or loupe mishandles this change.",
    },
  ];
}

/** Tries one more cut after this one, before any change of owner. */
async function tryCutAgain(simulate: Simulate, stage: Stage): Promise<{ answer?: boolean; finding?: Finding }> {
  const { name, diamond, executor, overrides, explainRevert } = stage;
  const probe = { to: diamond, data: probeCut(executor) };
  const route = { to: diamond, data: encodeCall("facetAddress", ["bytes4"], [PROBE_SELECTOR]) };
  const upToLastCut = stage.calls.slice(0, stage.calls.findLastIndex((one) => one.kind === "cut") + 1);
  if (upToLastCut.length === 0) return {};
  const [now, later] = await Promise.all([
    stage.exists ? simulate([probe], [], {}) : undefined,
    simulate([...upToLastCut, probe], [route], overrides),
  ]);
  const outcome = later?.called[upToLastCut.length];
  if (!outcome) return {};
  const facet = later.read[0]?.ok ? tryDecode(["address"], later.read[0].data)?.[0] : undefined;
  if (outcome.ok && facet !== ZERO_ADDRESS) return { answer: true };
  if (outcome.outOfGas || now?.called[0]?.ok === false) {
    const why = outcome.outOfGas ? "no gas was left for a trial cut" : "it refuses a trial cut even now";
    return { finding: incomplete(name, `It could not show that the diamond can be cut again: ${why}.`) };
  }
  const finding: Finding = {
    rule: "cut-locked",
    severity: "error",
    at: name,
    message: `After this cut, ${executor} could not cut the diamond again: a further cut ${outcome.ok ? "would route nothing" : `reverts: ${explainRevert(outcome.data)}`}`,
    hint: 'Check the facets and init steps that touch the cut or the owner. To end upgrades on purpose, set `"frozen": true`; if the right to cut passes to another account, waive this.',
  };
  return { answer: false, finding };
}

function failure({ name, explainRevert }: Stage, { outOfGas, data }: Pick<Outcome, "outOfGas" | "data">): Rehearsed {
  const reason = outOfGas ? "it needs more gas than one transaction may have" : explainRevert(data);
  const finding: Finding = {
    rule: "rehearsal-reverted",
    severity: "error",
    at: name,
    message: `The cut reverts: ${reason}`,
    hint: "Mend the cause and plan again. The rehearsal sent nothing.",
  };
  const rehearsal: Rehearsal = { status: "reverted", changed: [], compared: 0, reason };
  return { rehearsal, findings: [finding], gas: [], ...(outOfGas ? { outOfGas } : { revert: data }) };
}

/** A plain `eth_call` can still try the first call, when it needs no contract that is not deployed yet. */
async function withoutOverrides({ snapshot }: Inspector, stage: Stage): Promise<Rehearsed> {
  const [first] = stage.calls;
  if (first && Object.keys(stage.overrides).length === 0) {
    const result = await call(snapshot, {
      from: stage.executor,
      to: first.to,
      data: first.data,
      gas: gasCap(snapshot),
    });
    if (!result.ok) return failure(stage, { outOfGas: result.failure === "out-of-gas", data: result.data });
  }
  const finding: Finding = {
    rule: "rehearsal-unavailable",
    severity: "warning",
    at: stage.name,
    message: "This node has no `eth_call` state overrides, so the cut was not rehearsed and no answers were compared.",
    hint: "`cut` simulates it once the facets are deployed, before it is sent. For a full rehearsal, use another node.",
  };
  return { rehearsal: { status: "unavailable", changed: [], compared: 0 }, findings: [finding], gas: [] };
}
