import { encodeCall } from "../../chain/abi/diamond-abi";
import { tryDecode } from "../../chain/abi/values";
import { call, type StateOverrides } from "../../chain/index";
import { DIAMOND_CUT, topicsOf, type Log } from "../../chain/read/events";
import type { Simulate } from "../../chain/read/simulate";
import type { GasLimits, Outcome, SimulatedCall, Simulation } from "../../chain/types";
import { createFinding, type Finding } from "../../common/findings";
import { intrinsicGas } from "../../common/gas";
import { groupBy } from "../../common/group";
import { ZERO_ADDRESS, type Address, type Hex } from "../../common/hex";
import { count, listOf, quoted } from "../../common/words";
import { hasCutFunction } from "../../live/dialects/dialect";
import type { Inspector } from "../../live/inspector";
import { simulatorFor } from "../../live/simulator";
import { diffRoutes, routesOf } from "../../rules/routes";
import type { Rehearsal } from "../types";
import { cutBeyondLimit, notRehearsed, withoutEnoughGas } from "./gas-verdict";
import { incomplete, type RehearsalInput, type RehearsalResult } from "./input";
import { callsWithLiveKeys } from "./live-keys";
import { measureHiddenGas } from "./measure";
import { checkRoutesReach } from "./reach";
import { checkOwnerHoldsCut, checkOwnersKept, ownerReads, tryCutAgain } from "./right-to-cut";
import { checkSettingsMet, setterReverts } from "./settings-met";
import { compareViews, type View } from "./views";

/** How often the views that one `eth_call` had no gas left for are asked again. */
const MOST_ROUNDS = 12;
/** A guessed argument may be the bound of a loop. */
const KEYED_READ_GAS = 400_000n;

/** Runs a cut against the live state inside `eth_call`s, and says what it would do. */
export async function rehearse(inspector: Inspector, input: RehearsalInput): Promise<RehearsalResult> {
  const { gas: meter } = inspector;
  const [usual] = await Promise.all([meter.usualLimits(), inspector.code(input.executor), logsFor(inspector, input)]);
  const first = await rehearseWithin(inspector, input, usual);
  // Code that lacks gas deep down may revert like any other, and the trials after the cut need gas too.
  const used = first.gas.reduce((sum, gas) => sum + gas, 0n);
  const isTight =
    first.rehearsal.status === "reverted" || first.notRun || first.tooLarge || used > (usual.call * 3n) / 4n;
  const full = isTight ? await meter.fullLimits() : usual;
  return full.transaction > usual.transaction ? rehearseWithin(inspector, input, full) : first;
}

async function logsFor(inspector: Inspector, { views, diamond }: RehearsalInput): Promise<Log[] | undefined> {
  const recent = views.some(({ needsKeys }) => needsKeys) ? await inspector.recentLogs(diamond) : undefined;
  const [cutTopic] = topicsOf(DIAMOND_CUT);
  return recent?.blocks ? recent.logs.filter(({ topics }) => topics[0] !== cutTopic) : undefined;
}

async function rehearseWithin(
  inspector: Inspector,
  input: RehearsalInput,
  limits: GasLimits,
): Promise<RehearsalResult> {
  const { diamond, executor, calls, overrides, accounts = [] } = input;
  const views = input.views.filter(({ needsKeys }) => !needsKeys);
  const unkeyed = input.views.filter(({ needsKeys }) => needsKeys);
  const logs = await logsFor(inspector, input);
  const isProbe = ({ data }: View): boolean => views.some((probe) => probe.data === data);
  const keyed = callsWithLiveKeys(unkeyed, logs ?? [], [...accounts, executor]).filter((view) => !isProbe(view));
  const keyedReads = keyed.map(({ data }) => ({ to: diamond, data, gasLimit: KEYED_READ_GAS }));
  const simulate = await simulatorFor(inspector, executor, limits.call);
  const reads = views.map(({ data }) => ({ to: diamond, data }));
  const owners = ownerReads(input);
  const getters = (input.settings ?? []).map(({ get }) => ({ to: diamond, data: get }));
  const staysCuttable = hasCutFunction(input.dialect, input.routes) && !input.handsOver;
  // Views that depend on the time are read as late without the cut as with it.
  const wait = calls.reduce((sum, one) => sum + (one.wait ?? 0), 0);
  const idling = wait > 0 ? [{ to: ZERO_ADDRESS, data: "0x", wait }] : [];
  const [before, after, canCutAgain, split, unreached, hidden] = await Promise.all([
    reads.length + owners.length + keyed.length > 0
      ? readAll(simulate, idling, [...reads, ...owners], keyedReads, input.baseline ?? {})
      : undefined,
    readAll(
      simulate,
      calls,
      [...reads, { to: diamond, data: encodeCall("facets") }, ...owners, ...getters],
      keyedReads,
      overrides,
    ),
    staysCuttable ? tryCutAgain(simulate, input) : undefined,
    staysCuttable ? checkOwnerHoldsCut(simulate, input) : [],
    checkRoutesReach(simulate, input),
    measureHiddenGas(inspector, simulate, input, limits.call),
  ]);
  if (!after) return withoutOverrides(inspector, input, limits);
  if (after.refusal) return notRehearsed(input.name, after.refusal);

  const failed = after.called.find((outcome) => !outcome.ok);
  const usedBefore = after.called.reduce((sum, { ok, gasUsed }) => (ok ? sum + gasUsed : sum), 0n);
  if (failed) return failure(input, { ...failed, call: calls[after.called.length - 1] }, limits, usedBefore);
  const gas = after.called.map(
    ({ gasUsed }, index) => gasUsed + (hidden?.[index] ?? 0n) + intrinsicGas(calls[index]!.data),
  );
  const excessive = gas.find((one) => one > limits.sendable);
  const plain = compareViews(views, before?.read ?? [], after.read, input.explainRevert);
  const live = compareViews(keyed, before?.optional ?? [], after.optional, input.explainRevert);
  const { unread } = plain;
  const liveKeys = unkeyed.length > 0 ? { calls: keyed.length - live.unread.length, logs: logs?.length } : undefined;
  const compared = views.length - unread.length + (liveKeys?.calls ?? 0);
  const ofControl = [...(canCutAgain?.finding ? [canCutAgain.finding] : []), ...split];
  // Each of these tells of a lost owner already.
  const isSaid = ofControl.some(({ rule }) => rule === "cut-locked" || rule === "owner-split");
  const findings = [
    ...(excessive ? [cutBeyondLimit(input.name, excessive, limits)] : []),
    ...(hidden ? [] : [incomplete(input.name, "It could not measure the gas for new state, so the quote is too low.")]),
    ...(unread.length > 0 ? [incomplete(input.name, `It ran out of gas for ${listOf(unread.map(quoted))}.`)] : []),
    ...checkLoupe(input, after.read[views.length]),
    ...checkSettingsMet(input, after.read.slice(views.length + 1 + owners.length)),
    ...unreached,
    ...ofControl,
    ...(isSaid
      ? []
      : checkOwnersKept(input, before?.read.slice(views.length) ?? [], after.read.slice(views.length + 1))),
  ];
  const status = findings.some(({ rule }) => rule === "rehearsal-incomplete") ? "partial" : "passed";
  return {
    rehearsal: {
      status,
      changed: [...plain.changed, ...live.changed],
      compared,
      liveKeys,
      canCutAgain: canCutAgain?.result,
    },
    findings,
    gas,
    ...(excessive ? { tooLarge: true } : {}),
    // One key is enough to show that a view has lost its data.
    emptied: [
      ...plain.emptied,
      ...[...groupBy(live.emptied, ({ selector }) => selector).values()].map(([first]) => first!),
    ],
  };
}

/** Repeats the simulation until every one of `reads` has had enough gas. `optional` reads get what is left over. */
async function readAll(
  simulate: Simulate,
  calls: readonly SimulatedCall[],
  reads: readonly SimulatedCall[],
  optional: readonly SimulatedCall[],
  overrides: StateOverrides,
): Promise<(Simulation & { optional: Outcome[] }) | undefined> {
  const all = [...reads, ...optional];
  const first = await simulate(calls, all, overrides);
  if (!first?.called.every((outcome) => outcome.ok)) return first && { ...first, optional: [] };
  const read: Outcome[] = [];
  for (let round = 1, results = first.read; results.length > 0; round++) {
    // A view that ran dry behind others gets another go with all of the gas.
    const starved = results.findIndex(
      ({ outOfGas }, index) => index > 0 && outOfGas && read.length + index < reads.length,
    );
    read.push(...(starved < 0 ? results : results.slice(0, starved)));
    const isDone = read.length > reads.length || read.length === all.length;
    if (isDone || round === MOST_ROUNDS) break;
    results = (await simulate(calls, all.slice(read.length), overrides))?.read ?? [];
  }
  return { ...first, read: read.slice(0, reads.length), optional: read.slice(reads.length) };
}

/** A loupe too large to read here is compared after the cut instead. */
function checkLoupe({ name, routes, hasLoupe, explainRevert }: RehearsalInput, result: Outcome | undefined): Finding[] {
  if (hasLoupe && result && !result.ok && !result.outOfGas) {
    const message = `After the rehearsed cut the loupe reverts, so its routes cannot be confirmed: ${explainRevert(result.data)}`;
    return [
      createFinding("rehearsal-routes", name, {
        message,
        hint: "An init step pauses the diamond, or the new loupe facet is faulty.",
      }),
    ];
  }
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
  { name, executor, explainRevert }: RehearsalInput,
  { outOfGas, data, call }: Pick<Outcome, "outOfGas" | "data"> & { call?: RehearsalInput["calls"][number] },
  limits: GasLimits,
  usedBefore = 0n,
): RehearsalResult {
  const starved = outOfGas && withoutEnoughGas(name, limits, usedBefore);
  if (starved) return starved;
  const reason = outOfGas ? "it needs more gas than one transaction may have" : explainRevert(data);
  const finding = call?.setting
    ? setterReverts(call.setting, call.from ?? executor, reason)
    : createFinding("rehearsal-reverted", name, {
        message: `The cut reverts: ${reason}`,
        hint: "Fix the cause and plan again. If the diamond needs a call before its cut, such as an approval, describe that under `upgrade`: see docs/dialects.md.",
      });
  const rehearsal: Rehearsal = { status: "reverted", changed: [], compared: 0, reason };
  return { rehearsal, findings: [finding], gas: [], ...(outOfGas ? { tooLarge: true } : { revert: data }) };
}

/** A plain `eth_call` can still try the first call, when it needs no contract that is not deployed yet. */
async function withoutOverrides(
  { snapshot }: Inspector,
  input: RehearsalInput,
  limits: GasLimits,
): Promise<RehearsalResult> {
  const [first] = input.calls;
  if (first && Object.keys(input.overrides).length === 0) {
    const { to, data, from = input.executor } = first;
    const result = await call(snapshot, { from, to, data, gas: limits.call });
    if (!result.ok)
      return failure(input, { outOfGas: result.failure === "out-of-gas", data: result.data, call: first }, limits);
  }
  const finding = createFinding("rehearsal-unavailable", input.name, {
    message:
      "This node has no `eth_call` state overrides, so the cut was not rehearsed and no view functions were compared.",
    hint: "`cut` simulates it once the facets are deployed, before it is sent. For a full rehearsal, use another node.",
  });
  return { rehearsal: { status: "unavailable", changed: [], compared: 0 }, findings: [finding], gas: [] };
}
