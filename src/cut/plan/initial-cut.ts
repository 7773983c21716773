import { cutArguments, type CutArguments } from "../../chain/abi/diamond-abi";
import { createFinding, type Finding } from "../../common/findings";
import { listOf, quoted } from "../../common/words";
import { standardDialect } from "../../live/dialects/detect";
import type { ManifestSession } from "../../project/session";
import { rehearseCalls, type CallPlanInput, type RehearsedCalls } from "../calls/call-plan";
import { atomicCut, cutOf, type OwnerCall } from "../calls/calls";
import type { PlanContext, SharedContext } from "../context";
import { chooseCore } from "../cores/choose";
import { REFERENCE_CORE } from "../cores/reference";
import type { DeploymentPlanner } from "../deployments/planner";
import type { RehearsalInput } from "../rehearsal/input";

/** The context of an address that one call will turn into a diamond, with all of its routes and init steps. */
export async function initialCutContext(
  session: ManifestSession,
  shared: SharedContext,
  planner: DeploymentPlanner,
  { diamond, owner, present }: Required<Pick<PlanContext, "diamond" | "owner" | "present">>,
): Promise<PlanContext> {
  const funds = await shared.funds();
  const { dispatcher } = chooseCore(session.spec, () => session.project.catalog());
  const placeholders = { diamond, owner, deployer: funds.deployer.address };
  const state = { diamond, present, owner, core: { ...REFERENCE_CORE, dispatcher }, dialect: standardDialect() };
  const { inspector, replays } = shared;
  return {
    ...funds,
    ...state,
    name: session.spec.name,
    session,
    inspector,
    replays,
    planner,
    placeholders,
    findings: [],
  };
}

/** Puts the whole cut into the call that `wrap` makes of it, and rehearses that call. */
export async function rehearseInitialCut(
  input: CallPlanInput,
  wrap: (cut: CutArguments, call: OwnerCall) => Pick<OwnerCall, "label" | "to" | "data" | "guard" | "note">,
  { overrides, ...differences }: Partial<Pick<RehearsalInput, "baseline" | "handsOver" | "hasLoupe" | "overrides">>,
): Promise<RehearsedCalls> {
  const cut = atomicCut(input.contents)[0]!;
  const calls = [{ ...cut, ...wrap(cutArguments(cutOf(input.contents)), cut) }];
  const adjust = (rehearsal: RehearsalInput): RehearsalInput => {
    // The call itself writes the routing table, which the rehearsal of a new diamond would otherwise override.
    const code = Object.entries(rehearsal.overrides).filter(([address]) => address !== rehearsal.diamond);
    return { ...rehearsal, ...differences, settings: [], overrides: { ...Object.fromEntries(code), ...overrides } };
  };
  const result = await rehearseCalls(input, calls, adjust);
  return { ...result, calls, findings: [...result.findings, ...checkUnsent(input)] };
}

/** The call may come from another account than the diamond's owner, who has to make the settings. */
function checkUnsent({ context: { name }, target: { settings = [] } }: CallPlanInput): Finding[] {
  if (settings.length === 0) return [];
  const message = `This command sends no settings, so the diamond may run with ${listOf(settings.map(({ label }) => quoted(label)))} not set.`;
  const hint =
    "Run `diamond cut` afterwards, which sends them. A value that must hold from the start belongs in an init step.";
  return [createFinding("setting-unsent", name, { message, hint })];
}
