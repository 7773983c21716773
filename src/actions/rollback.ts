import type { Routes } from "../common/erc2535";
import { DiamondError, inputError, refusalError } from "../common/errors";
import { createFinding, type Finding } from "../common/findings";
import { RULES } from "../common/rules";
import { count, listOf, quoted } from "../common/words";
import type { PlanContext } from "../cut/context";
import { reviseFindings, type Planned } from "../cut/plan/transition";
import { unfinishedRollback } from "../cut/plan/unfinished";
import { executePlan } from "../cut/sending/execute";
import { withJournal, withUnfinishedRun } from "../cut/sending/resume";
import type { Target } from "../cut/target";
import type { CutResult, Plan } from "../cut/types";
import { findRecord, noDiamondAt } from "../live/live";
import { checkIsOne } from "../live/members";
import { findFunction, type Spec } from "../manifest/index";
import { openProject } from "../project/project";
import { withManifestSession, type ManifestSession } from "../project/session";
import { routesBackAt } from "../record/earlier-routes";
import type { Journal } from "../record/journal";
import type { DiamondRecord } from "../record/types";
import type { DiamondContract } from "../rules/diamond-contract";
import { sameRoutes } from "../rules/routes";
import { planCut, readDiamond } from "./cut/context";
import { prepare, type PrepareOptions } from "./governance/prepare";
import type { PrepareResult } from "./governance/types";
import type { CutOptions } from "./options";

export interface RollbackOptions extends CutOptions {
  /** The number of a recorded state, as `history` gives it. By default, the one before the last cut not yet undone. */
  to?: number;
}

export interface Rollback {
  /** The number of the state that the diamond goes back to. */
  to: number;
  /** The init steps that have run since. What they wrote stays. */
  initNotUndone: string[];
}

export type RollbackPlan = Plan & { rollback: Rollback };
export type RollbackResult = CutResult & { rollback: Rollback };
export type PlannedRollback = Planned & { plan: RollbackPlan };

/** Cuts the diamond back to the routes of an earlier recorded state. It compiles nothing, and deploys no facet. */
export function rollback(options: RollbackOptions = {}): Promise<RollbackResult> {
  return withRollbackPlan(options, async (planned, journal) => ({
    ...(await executePlan(planned, journal, options)),
    rollback: planned.plan.rollback,
  }));
}

/** Returns the rollback for the diamond's owner, such as a Safe, to make. */
export function prepareRollback(
  options: RollbackOptions & PrepareOptions = {},
): Promise<PrepareResult & { rollback: Rollback }> {
  const forOwner = { ...options, prepare: true };
  return withRollbackPlan(forOwner, async (planned, journal) => {
    const { name, rollback } = planned.plan;
    const title = options.title ?? `Roll ${name} back to state ${rollback.to}`;
    return { ...(await prepare(planned, journal, { ...forOwner, title })), rollback };
  });
}

/** What `rollback` would do, without sending anything. */
export function planRollback(options: RollbackOptions = {}): Promise<RollbackPlan> {
  return withManifestSession(
    openProject(options),
    options,
    async (session) => (await planReturn(await withUnfinishedRun(session), options)).plan,
  );
}

/** Plans a rollback under the diamond's lock, and hands the plan to `use`. */
export function withRollbackPlan<T>(
  options: RollbackOptions,
  use: (planned: PlannedRollback, journal: Journal) => Promise<T>,
): Promise<T> {
  return withManifestSession(openProject(options), options, (opened) =>
    withJournal(opened, async (session, journal) => use(await planReturn(session, options), journal)),
  );
}

async function planReturn(session: ManifestSession, options: RollbackOptions): Promise<PlannedRollback> {
  await checkIsOne(session);
  const known = findRecord(session);
  if (!known) {
    throw inputError(
      `There is no record of ${session.spec.name} in ${session.store.displayName("")}, so no earlier state is known.`,
      "Restore it from the chain with `diamond import --address ADDRESS`.",
    );
  }
  const context = await readDiamond({ ...session, address: known.address }, undefined, options);
  const { live } = context;
  if (!live?.record) throw noDiamondAt(known.address, session.snapshot);
  const { record } = live;
  const asked = options.to ?? unfinishedRollback(live);
  const to = asked === undefined ? previousState(record, live.routes) : checkedState(record, asked);
  const target = await targetOf(context, routesBackAt(record, to, live.routes), to);
  const spec = withExistingProbes(session.spec, [...live.members, ...target.members]);
  const draft = await planCut({ ...context, session: { ...context.session, spec } }, target, options);
  const initNotUndone = record.states.slice(to).flatMap((state) => state.init);
  const planned = reviseFindings(draft, (findings) => [
    ...findings.map((finding) => withRollbackHint(finding, to)),
    ...(draft.calls.length > 0 && initNotUndone.length > 0 ? [initStays(record, to, initNotUndone)] : []),
  ]);
  const note = "Settings are not rolled back. At the commit of that state, `diamond cut` sends those that differ.";
  const notes = session.spec.settings.length > 0 ? [...(planned.plan.notes ?? []), note] : planned.plan.notes;
  return { ...planned, plan: { ...planned.plan, notes, rollback: { to, initNotUndone } } };
}

/** Works as an editor's undo does: a second rollback goes further back, and does not return to the cut just undone. */
function previousState(record: DiamondRecord, present: Routes): number {
  const holds = (number: number): boolean => sameRoutes(routesBackAt(record, number, present), present);
  let at = record.states.length;
  // The last cut was made outside the tool, and is the one to undo.
  if (at > 0 && !holds(at)) return at;
  while (at > 0 && holds(at)) {
    const { restores } = record.states[at - 1]!;
    at = restores !== undefined && restores < at ? restores : at - 1;
  }
  if (at > 0) return at;
  throw inputError(
    `${record.name} has no earlier state to go back to.`,
    "`diamond history` numbers the recorded states, and --to takes any of them. `diamond import` adds earlier states from the chain's events.",
  );
}

function checkedState({ name, states }: DiamondRecord, number: number): number {
  if (Number.isInteger(number) && number >= 1 && number <= states.length) return number;
  throw inputError(
    `${name} has no state ${number}: its record holds ${count(states.length, "state")}.`,
    "`diamond history` gives their numbers.",
  );
}

async function targetOf({ inspector, diamond }: PlanContext, routes: Routes, to: number): Promise<Target> {
  const members = await inspector.membersOf(diamond, routes);
  for (const { address } of members) {
    if ((await inspector.code(address)) !== "0x") continue;
    throw refusalError(
      `State ${to} routes to ${address}, which has no code any more.`,
      "Check out the sources of that state and run `diamond cut`, or go back to another state with --to.",
    );
  }
  return { members, init: [], isPartial: true, restores: to, findings: [] };
}

/** The manifest may probe a function that is newer than both states. */
function withExistingProbes(spec: Spec, members: readonly DiamondContract[]): Spec {
  const functions = Object.fromEntries(
    members.flatMap(({ facts, selectors }) =>
      Object.entries(facts?.selectors ?? {}).filter(([selector]) => selectors.includes(selector)),
    ),
  );
  const probes = spec.probes.filter((probe) => {
    try {
      return findFunction(functions, probe.function, spec.name);
    } catch (error) {
      if (error instanceof DiamondError) return false;
      throw error;
    }
  });
  return { ...spec, probes };
}

/** The storage check advises a change of the sources, which a rollback does not read. */
function withRollbackHint(finding: Finding, to: number): Finding {
  const { rule, severity } = finding;
  if (severity !== "error" || RULES[rule].topic !== "storage" || rule === "storage-unknown") return finding;
  const hint =
    rule === "storage-renamed"
      ? `If this only undoes a rename, waive it under \`allow\` for this rollback, and remove the waiver afterwards.`
      : `The facets of state ${to} are deployed, so editing the sources does not fix this. Go to another state with --to, or cut forward. If they can work with the data as it is now, waive it for this rollback.`;
  return { ...finding, hint };
}

function initStays({ name }: DiamondRecord, to: number, ids: readonly string[]): Finding {
  return createFinding("rollback-init", name, {
    message: `Init steps are not undone. What ${listOf(ids.map(quoted))} wrote after state ${to} stays in the diamond, and no later cut runs the same id again.`,
    hint: "Check that the earlier facets can work with that data.",
  });
}
