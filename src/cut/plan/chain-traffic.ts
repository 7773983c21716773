import { isView } from "../../common/abi";
import type { Finding } from "../../common/findings";
import type { Address, Hex, Selector } from "../../common/hex";
import { quoted } from "../../common/words";
import { isDeploying } from "../../record/release";
import type { Replay } from "../../replay/index";
import { isEdited } from "../../rules/changes";
import { routedFunctions } from "../../rules/diamond-contract";
import { isCoreFunction } from "../../rules/standards";
import type { TrafficResult } from "../../traffic/index";
import type { Release, ReleaseStep, Traffic } from "../../traffic/types";
import type { Assessment } from "../assess/index";
import type { RehearsedCalls } from "../calls/call-plan";
import type { CutContents, OwnerCall } from "../calls/calls";
import type { PlanContext } from "../context";
import type { Target } from "../target";
import type { Plan } from "../types";
import { programsOf } from "./chain-replay";

const DEFAULT_COUNT = 10;
/** Of a beacon. Each costs a search of its own. */
const MOST_INSTANCES = 5;

export interface TrafficSubject {
  context: PlanContext;
  target: Target;
  assessment: Assessment;
  contents: CutContents;
  executor: Address;
  details: Pick<Plan, "instances">;
}

/**
 * Runs the diamond's recent transactions as if this release had been made. Undefined where the release reverts, or
 * cannot change what an earlier transaction does.
 */
export async function trafficOnChain(
  subject: TrafficSubject,
  calls: { guessed: readonly OwnerCall[]; rehearsing: Promise<RehearsedCalls | undefined> },
  explainRevert: (data: Hex) => string,
  count = DEFAULT_COUNT,
): Promise<TrafficResult | undefined> {
  const { context, target, assessment, details } = subject;
  const { live, session, inspector } = context;
  const { before, after } = assessment.transition;
  const { changes } = assessment.summary;
  const diamonds = details.instances?.slice(0, MOST_INSTANCES).map(({ address }) => address) ?? [context.diamond];
  const mayChange =
    changes.some(({ action }) => action !== "add") ||
    target.init.length > 0 ||
    calls.guessed.some(({ setting }) => setting);
  if (!live || isDeploying(live.record) || !mayChange || count === 0 || diamonds.length === 0) return undefined;

  const { runTraffic } = require("../../traffic/index") as typeof import("../../traffic/index");
  const upkeep = upkeepOf(subject, calls.guessed);
  const input = {
    snapshot: session.snapshot,
    diamonds,
    before,
    after,
    changes,
    count,
    ownTransactions: new Set(live.record?.states.flatMap(({ transactions }) => transactions)),
    isUpkeep: (selector: Selector) => upkeep.has(selector),
    recentLogs: inspector.recentLogs,
    onProgress: (text: string) => session.project.progress(text),
  };
  return runTraffic(input, releaseOf(subject, calls.rehearsing, explainRevert));
}

/** The cut with its steps, the ownership, the initializers that run once, and the setters that this release calls itself. */
function upkeepOf({ assessment, contents }: TrafficSubject, calls: readonly OwnerCall[]): Set<Selector> {
  const managing = assessment.transition.before.flatMap((member) =>
    [...routedFunctions(member)].flatMap(([selector, entry]) => {
      const isOnce = member.facts?.analysis.entries[selector]?.initializer?.once;
      return isOnce || (isCoreFunction(selector) && !isView(entry)) ? selector : [];
    }),
  );
  const ofRelease = calls.filter(({ to }) => to === contents.diamond).map(({ data }) => data.slice(0, 10));
  return new Set([contents.dialect.selector, ...managing, ...ofRelease]);
}

async function releaseOf(
  { context, target, assessment, executor }: TrafficSubject,
  rehearsing: Promise<RehearsedCalls | undefined>,
  explainRevert: Release["explainRevert"],
): Promise<Release | undefined> {
  const { deployments } = context.planner;
  const { before, after, init, defaultImplementation } = assessment.transition;
  const members = [...before, ...after, ...init, defaultImplementation ?? []].flat();
  const addresses = [...new Set([...members, ...deployments].map(({ address }) => address))];
  const [programs, rehearsed] = await Promise.all([Promise.all(addresses.map(programsOf(context))), rehearsing]);
  if (!rehearsed || rehearsed.rehearsal.status === "reverted") return undefined;
  const { calls } = rehearsed;
  const code = programs.flatMap((program, index): [Address, Hex][] =>
    program ? [[addresses[index]!, program.runtime], ...Object.entries(program.libraries)] : [],
  );
  const cutter = calls.findLast(({ kind }) => kind === "cut")?.from ?? executor;
  const steps = [
    ...target.init.map(({ id, target: delegate, data }) => ({
      label: `the init step ${quoted(id)}`,
      from: cutter,
      data,
      delegate,
    })),
    ...calls.flatMap(({ setting, from = executor, data }): ReleaseStep[] =>
      setting ? [{ label: `the setting ${quoted(setting.label)}`, from, data }] : [],
    ),
  ];
  const created = deployments.flatMap(({ creates }) => [...(creates?.keys() ?? [])]);
  return { code: new Map(code), steps, defaultImplementation: defaultImplementation?.address, created, explainRevert };
}

/** The traffic's part of a plan, with the edited functions that neither it nor the replay has reached. */
export function describeTraffic(
  result: TrafficResult | undefined,
  { summary }: Assessment,
  replay: Replay | undefined,
): { traffic?: Traffic; findings: Finding[] } {
  if (!result) return { findings: [] };
  const reached = new Set([...result.reached, ...(replay?.exercised.map(({ selector }) => selector) ?? [])]);
  const unreached = summary.changes
    .filter((change) => isEdited(change) && !reached.has(change.selector))
    .map(({ signature, selector }) => signature ?? selector);
  return { traffic: { ...result.traffic, unreached }, findings: result.findings };
}
