import { encodeValues } from "../../chain/abi/diamond-abi";
import { encodeInitSteps } from "../../chain/abi/init-runner";
import type { GuardedOutgoing } from "../../chain/index";
import type { Cut, InterfaceUpdate, WholeFacets } from "../../common/erc2535";
import { totalWork, type GasPrices, type Work } from "../../common/gas";
import { hashHex, type Address, type Hex } from "../../common/hex";
import { cutsIn, cutsWholeFacets, takesCutView, type CutDialect } from "../../live/dialects/dialect";
import { EMPTY_CUT } from "../../live/dialects/probe";
import { callsFor, callsOfSteps, type BoundStep, type StepCall } from "../../live/dialects/steps";
import type { RecordUpdate, StepUpdate } from "../../live/recording";
import type { ClosingRelease, CutIntent } from "../../record/types";
import { routingWork, splitChanges, toFacetCuts } from "../../rules/facet-cuts";
import type { RouteChange } from "../../rules/routes";
import { isCoreFunction } from "../../rules/standards";
import type { RoutingTable } from "../cores/core";
import type { Setting } from "../settings/setting";
import type { InitStep } from "../target";

/** The first of two steps writes a new slot. */
const OWNERSHIP_WORK: Work = { gas: 33_000, newSlots: 1 };
/** A proposal or a pause writes a slot or two. */
const STEP_WORK: Work = { gas: 45_000, newSlots: 2 };

/** A transaction to the diamond, which its owner makes unless it names another account. */
export interface OwnerCall extends StepCall {
  kind: "cut" | "step" | "setting" | "ownership" | "init";
  label: string;
  intent: CutIntent;
  /** What it is taken to do, until the rehearsal measures its `gas`. */
  work: Work;
  gas?: bigint;
  /** Instead of the check that the diamond's routes have not changed. */
  guard?: GuardedOutgoing["guard"];
  /** Instead of a cut's entry in the record. */
  note?: () => RecordUpdate | undefined;
  /** Set on each call of a cut that takes several steps. */
  progress?: StepUpdate;
  /** It begins a cut while an earlier one still has steps left, so it is not in one proposal with those. */
  beginsAnew?: boolean;
  setting?: Setting;
  /** That setting and any others with the same call, each with what its getter returns before. */
  sets?: { setting: Setting; before?: Hex }[];
  /** The calls before it may meet those settings already, which was not tried. */
  isGuess?: boolean;
  /**
   * Set on a call that does independent jobs, none of which may keep another from being done. Empty for a single job.
   */
  halves?: () => OwnerCall[];
}

/** Everything that the cut's transactions are made from. */
export interface CutContents {
  diamond: Address;
  changes: readonly RouteChange[];
  init: readonly InitStep[];
  /** As in `Target`. */
  restores?: number;
  interfaces?: InterfaceUpdate;
  /** contracts/InitRunner.sol, where there is an init step or an interface to declare. */
  runner?: Address;
  dialect: CutDialect;
  /** Set for a lean diamond. Any other is taken to work as the reference core does. */
  table?: RoutingTable;
  /** Empty where there is no call to make. */
  steps: readonly BoundStep[];
  /** For a dialect that cuts whole facets. */
  facets?: WholeFacets;
  /** For a dialect that has the flag: its value for each facet that gets functions. */
  freezable?: ReadonlyMap<Address, boolean>;
  progress?: Progress;
  /** The cut as a proposal spells it, in place of this tool's own order of the same changes. */
  proposed?: Cut;
}

/** How far earlier runs, or other accounts, have got. */
export interface Progress {
  /** How many of this cut's steps are made. */
  made: number;
  /** The seconds from now until the next can be. */
  wait: number;
  /** The last steps of an earlier cut that are still to be made. */
  owed: OwnerCall[];
}

export function hasCut({ changes, runner, proposed }: CutContents): boolean {
  return changes.length > 0 || runner !== undefined || proposed !== undefined;
}

/** The calls that make the cut in one piece, without those that are made already. */
export function atomicCut(contents: CutContents): OwnerCall[] {
  const { made = 0, wait = 0, owed = [] } = contents.progress ?? {};
  if (!hasCut(contents)) return owed;
  const [next, ...rest] = cutCalls(contents, "cut").slice(made);
  return [...owed, { ...next!, wait: wait || undefined, beginsAnew: owed.length > 0 }, ...rest];
}

/** The steps that are left of a release whose cut is made. */
export async function owedCalls({ dialect, steps }: CutContents, closing?: ClosingRelease): Promise<OwnerCall[]> {
  const last = steps.slice(Math.max(steps.length - (closing?.left ?? 0), dialect.cutStep + 1));
  const [cut = EMPTY_CUT] = cutsIn(closing?.call ? [closing.call] : [], dialect);
  const calls = await callsFor(last, cut);
  return calls.map((call, index) => stepCall(call, last[index]!, { stepsLeft: last.length - 1 - index }));
}

/** Each part of a cut in several steps would have to wait, and a whole facet cannot be divided. */
export function canSplit({ dialect }: CutContents): boolean {
  return dialect.steps.length === 1 && !cutsWholeFacets(dialect) && !dialect.steps.some(takesCutView);
}

/**
 * The cut as several transactions. The last one has the init steps, with whatever must not come before them: a function
 * that a step calls, which anyone could otherwise call first, and any change to the cut or the owner.
 */
export function partsOfCut(contents: CutContents, budget: bigint, prices: GasPrices): RouteChange[][] {
  const called = new Set(contents.init.flatMap((step) => step.member.selectors));
  const parts = splitChanges(
    contents.changes,
    budget,
    prices,
    ({ selector }) => called.has(selector) || isCoreFunction(selector),
    contents.table?.work,
  );
  if (parts.at(-1)!.length === 0 && !contents.runner) parts.pop();
  return parts;
}

export function splitCut(contents: CutContents, budget: bigint, prices: GasPrices): OwnerCall[] {
  const parts = partsOfCut(contents, budget, prices);
  return parts.flatMap((changes, index) => {
    const part =
      index === parts.length - 1 ? { ...contents, changes } : { ...contents, changes, init: [], runner: undefined };
    return cutCalls(part, parts.length > 1 ? `cut ${index + 1} of ${parts.length}` : "cut");
  });
}

export function ownershipCall(diamond: Address, data: Hex, owner: Address, step: string): OwnerCall {
  const label = step === "accept" ? "accept ownership" : `${step} ownership to ${owner}`;
  return { kind: "ownership", label, to: diamond, data, intent: { cuts: [], init: [], owner }, work: OWNERSHIP_WORK };
}

export function cutOf(contents: CutContents): Cut {
  const { changes, init, interfaces, runner, dialect, facets, freezable, proposed, table } = contents;
  if (proposed) return proposed;
  // A diamond knows a proposed cut by its hash, so every checkout has to spell it alike, whatever its manifest's order.
  const ordered = dialect.steps.length > 1 ? changes.toSorted((a, b) => (a.selector < b.selector ? -1 : 1)) : changes;
  const entries = (table?.inOrder(ordered) ?? [ordered]).flatMap((part) => toFacetCuts(part, dialect));
  return {
    cuts: freezable ? entries.map((entry) => ({ ...entry, freezable: freezable.get(entry.address) })) : entries,
    facets,
    init: runner ? { address: runner, data: encodeInitSteps(init, interfaces, dialect.initReturns) } : undefined,
  };
}

/** The id under which the record keeps a cut that is begun. Steps that are not given the cut serve any cut. */
export function begunId({ dialect, steps }: CutContents, calls: readonly StepCall[]): Hex {
  const isSpecific = steps.slice(0, dialect.cutStep).some(({ dependsOnCut }) => dependsOnCut);
  return proposalIdOf([calls[isSpecific ? dialect.cutStep : 0]!]);
}

export function proposalIdOf(calls: readonly StepCall[]): Hex {
  return hashHex(encodeValues(["(address,bytes)[]"], [calls.map(({ to, data }) => [to, data])]));
}

/** One call for each step of the dialect. */
function cutCalls(contents: CutContents, label: string): OwnerCall[] {
  const { changes, init, restores, dialect, steps } = contents;
  const cut = cutOf(contents);
  const calls = callsOfSteps(steps, cut);
  const intent = {
    cuts: cut.cuts.map(({ action, address, selectors }) => ({ action, address, selectors })),
    init: init.map(({ id, target, data }) => ({ id, address: target, selector: data.slice(0, 10) })),
    restores,
  };
  const work = totalWork([(contents.table?.work ?? routingWork)(changes), { gas: 0, newSlots: init.length }]);
  if (calls.length === 1) return [{ ...calls[0]!, kind: "cut", label, intent, work }];

  const { to, data } = calls[dialect.cutStep]!;
  const pending = { ...intent, id: begunId(contents, calls), calls: [{ to, data }] };
  return calls.map((call, index): OwnerCall => {
    const stepsLeft = calls.length - 1 - index;
    if (index === dialect.cutStep)
      return {
        ...call,
        kind: "cut",
        label,
        intent,
        work,
        progress: { settles: pending.id, call: { to, data }, stepsLeft },
      };
    const progress = index < dialect.cutStep ? { begins: { cut: pending, steps: index + 1 } } : { stepsLeft };
    return stepCall(call, steps[index]!, progress);
  });
}

function stepCall(call: StepCall, { name }: BoundStep, progress: StepUpdate): OwnerCall {
  return { ...call, kind: "step", label: `call ${name}`, intent: { cuts: [], init: [] }, work: STEP_WORK, progress };
}
