import { asOnePlan, isOfFleet } from "../../actions/fleet/summary";
import type { NetworkPlan } from "../../actions/networks/plans";
import { EXIT_CODES } from "../../common/errors";
import { hasDrifted, hasWorkLeft, type Plan } from "../../cut/types";
import type { Annotated } from "../../report/annotations";
import { withFindings } from "../../report/json";
import { planText } from "../../report/text/plan";
import { exitCodeOf, worstExitCode, type Command, type Context, type Flags } from "../command";
import { DIAMONDS_FLAG, DIFF_FLAG, FACTORY_FLAG, PLAN_FLAGS, planOptions } from "../flags";
import { ALL_MANIFESTS_FLAG, forManifests, FORMAT_FLAG } from "../formats";
import { jsonWithSelection, selectionOf } from "../hints";
import type { Report } from "../reporter";
import { fleetPlanOutcome } from "./fleet";

const { pending, done } = EXIT_CODES;

export const planCommand: Command = {
  name: "plan",
  summary: "show what a cut would change, check it and rehearse it; sends nothing",
  flags: [
    {
      name: "exit-code",
      description: "exit with 4 if there is anything to send or to finish, or the diamond has drifted",
    },
    DIFF_FLAG,
    FORMAT_FLAG,
    {
      name: "all-networks",
      description: "show the state of every network in one table",
      conflicts: ["network", "rpc-url", "address", "diamonds", "factory", "diff"],
    },
    ALL_MANIFESTS_FLAG,
    ...PLAN_FLAGS,
    DIAMONDS_FLAG,
    FACTORY_FLAG,
  ],
  run: (flags, context) => forManifests(flags, context, flags.allNetworks ? planAll : planOne),
};

async function planOne(flags: Flags, context: Context): Promise<Report> {
  const { planRun } = require("../../actions/run") as typeof import("../../actions/run");
  const planned = await planRun(planOptions(flags, context));
  const result = asOnePlan(planned);
  const many = isOfFleet(planned) ? fleetPlanOutcome(planned) : undefined;
  return {
    json: many?.json ?? withFindings({ ...result, transactions: [] }),
    text: many?.text ?? planText(result),
    markdown() {
      const { planMarkdown } = require("../../report/markdown/plan") as typeof import("../../report/markdown/plan");
      return planMarkdown(jsonWithSelection(result, selectionOf("plan", flags)));
    },
    findings: result.findings,
    exitCode: planExitCode(result, flags),
  };
}

async function planAll(flags: Flags, context: Context): Promise<Report> {
  const { planAllNetworks } = require("../../actions/networks/plans") as typeof import("../../actions/networks/plans");
  const { networksJson, networksText } =
    require("../../report/text/networks") as typeof import("../../report/text/networks");
  const plans = await planAllNetworks(planOptions(flags, context));
  const codes = plans.networks.map(({ plan, error }) => (plan ? planExitCode(plan, flags) : EXIT_CODES[error!.kind]));
  return {
    json: networksJson(plans),
    text: networksText(plans),
    markdown() {
      const { networksMarkdown } =
        require("../../report/markdown/networks") as typeof import("../../report/markdown/networks");
      return networksMarkdown(plans);
    },
    findings: plans.networks.flatMap(toAnnotate),
    exitCode: worstExitCode(codes),
  };
}

function planExitCode(plan: Plan, flags: Flags): number {
  const isPending = flags.exitCode === true && (hasWorkLeft(plan) || hasDrifted(plan));
  return exitCodeOf(plan) || (isPending ? pending : done);
}

function toAnnotate({ network, plan, error }: NetworkPlan): Annotated[] {
  if (plan) return plan.findings.map((finding) => ({ ...finding, message: `On ${network}: ${finding.message}` }));
  return [{ rule: "not checked", severity: "error", at: network, message: error!.message, hint: error!.hint ?? "" }];
}
