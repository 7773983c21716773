import type { InitCall } from "../../chain/abi/init-runner";
import type { Hex } from "../../common/hex";
import { describeInit } from "../../cut/assess/describe";
import { describeSettings } from "../../cut/calls/setting-calls";
import { describeEdits } from "../../cut/edits/index";
import { reviseFindings, type Planned } from "../../cut/plan/transition";
import type { RehearsalInput } from "../../cut/rehearsal/input";
import { viewsToCompare } from "../../cut/rehearsal/views";
import type { Setting } from "../../cut/settings/setting";
import type { Plan, PlannedInit } from "../../cut/types";
import { cutsAmong, routesAfter } from "../../live/diamond-calls";
import { routedFunctions, type DiamondContract } from "../../rules/diamond-contract";
import { rehearseDeployed, sayWhatWasTried, withRehearsal } from "../governance/trials";
import type { ExpectedPlan } from "./compare";
import { withoutSteps, type DecodedCall, type Stage } from "./steps";

/** The manifest's plan and its findings, with the proposal's own changes, init steps and rehearsal. */
export async function planOfProposal(
  sent: readonly DecodedCall[],
  { sequence, later = [] }: Stage,
  { planned, live }: ExpectedPlan,
): Promise<Plan> {
  const { context, target } = planned;
  const calls = withoutSteps(sent);
  // A step that is not given the cut leads to the manifest's.
  if (sequence && cutsAmong(calls).length === 0) return planned.plan;
  const settingOf = (data: Hex): Setting | undefined => target.settings?.find(({ set }) => set === data);
  const own = sent.map(({ kind, to, data }): RehearsalInput["calls"][number] => {
    const setting = settingOf(data);
    if (setting) return { kind: "setting", to, data, setting, from: setting.from };
    return { kind: kind === "cut" || kind === "step" ? kind : "ownership", to, data };
  });
  const rehearsed = sequence ?? [...own, ...later];
  const cuts = cutsAmong(calls);
  const routes = routesAfter(live.routes, calls);
  const [identified, steps] = await Promise.all([
    context.inspector.membersOf(live.address, routes),
    Promise.all(cuts.flatMap((cut) => cut.init?.steps ?? []).map((step) => describeStep(step, planned))),
  ]);
  // Where several contracts have the same code, the manifest's name is the one to show.
  const members = identified.map((member): DiamondContract => {
    const listed = target.members.findLast(({ address }) => address === member.address);
    return { ...(listed ?? member), selectors: member.selectors };
  });
  const settingCalls = planned.calls.filter(({ setting }) => setting);
  const made = settingCalls.filter(({ data }) => sent.some((call) => call.data === data));
  const { project, store } = context.session;
  const edits = await describeEdits(
    { before: live.members, after: members, init: steps.map(({ member }) => member) },
    { project, store, catalogs: context.inspector.catalogs, diff: planned.plan.diff !== undefined },
  );
  const plan = {
    ...planned.plan,
    ...edits.summary,
    init: steps.map(({ described }) => described),
    settings: describeSettings(made),
  };

  const isAsPlanned = allData(rehearsed) === allData(planned.calls) && context.planner.deployments.length === 0;
  const wasRehearsed = plan.rehearsal !== undefined && plan.rehearsal.status !== "unavailable";
  if (isAsPlanned && wasRehearsed) return plan;
  const shared = withoutWhatItLacks({ ...planned, plan }, calls);
  // Steps that are out of turn are refused as such, and would only fail here for the same reason.
  if (sent.length === 0 || (!sequence && planned.contents.steps.length > 1))
    return { ...shared.plan, rehearsal: undefined };
  const trial = await rehearseDeployed(planned, context.inspector, {
    calls: rehearsed,
    views: viewsToCompare(live.members, target.members, context.session.spec, context.placeholders),
    routes,
    // A setting that the proposal lacks or has altered is refused as such.
    settings: settingCalls.every(({ data }) => rehearsed.some((call) => call.data === data)) ? target.settings : [],
  });
  return withRehearsal(shared, sayWhatWasTried(trial, plan.name, rehearsed.length)).plan;
}

/** Of the plan's other parts, only those that the proposal shares can be shown as its own. */
function withoutWhatItLacks(planned: Planned, calls: readonly DecodedCall[]): Planned {
  const handOver = planned.calls.find(({ kind }) => kind === "ownership");
  const handsOver = calls.some(({ data }) => data === handOver?.data);
  const { ownership, interfaces, steps, gas } = planned.plan;
  const plan = {
    ...planned.plan,
    ownership: handsOver ? ownership : undefined,
    interfaces: cutsAmong(calls).some((cut) => cut.init?.interfaces) ? interfaces : undefined,
    steps: steps.filter(({ kind }) => kind !== "deploy"),
    gas: planned.context.planner.deployments.length === 0 ? gas : undefined,
  };
  return reviseFindings({ ...planned, plan }, (all) => all.filter(({ rule }) => handsOver || rule !== "owner-change"));
}

async function describeStep(
  { id, target: address, data }: InitCall,
  { context, target }: Planned,
): Promise<{ member: DiamondContract; described: PlannedInit }> {
  const selector = data.slice(0, 10);
  const known = target.init.find((step) => step.target === address)?.member;
  const contract = known ?? (await context.inspector.member({ address, selectors: [] }, "init"));
  const member = { ...contract, selectors: [selector] };
  const entry = routedFunctions(member).get(selector);
  const unknown = { id, contract: member.name, signature: selector };
  return { member, described: entry ? describeInit({ id, member, entry, data }) : unknown };
}

function allData(calls: readonly { data: Hex }[]): string {
  return calls.map(({ data }) => data).join();
}
