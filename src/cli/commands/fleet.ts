// What `plan`, `cut` and `create` do with many diamonds.
import { summarize } from "../../actions/fleet/summary";
import type { FleetPlan, FleetResult, FleetRunOptions } from "../../actions/fleet/types";
import type { PrepareOptions } from "../../actions/governance/prepare";
import type { PlanOptions } from "../../actions/options";
import { inputError } from "../../common/errors";
import { displayPath } from "../../common/files";
import type { Plan } from "../../cut/types";
import { withFindings } from "../../report/json";
import { fleetResultText, fleetText } from "../../report/text/fleet";
import { exitCodeOf, type Context, type Flags, type Outcome } from "../command";

type Fleets = typeof import("../../actions/fleet/fleet");

/** The outcome of `plan`, with all of the diamonds as one plan; undefined where one diamond is meant. */
export async function planMany(options: PlanOptions): Promise<(Outcome & { summary: Plan }) | undefined> {
  if (!(await namesFleet(options))) return undefined;
  const plan = await (require("../../actions/fleet/fleet") as Fleets).planFleet(options);
  return { ...fleetPlanOutcome(plan), summary: summarize(plan) };
}

/** The outcome of `cut`; undefined where one diamond is meant. */
export async function cutMany(options: PrepareOptions, flags: Flags, context: Context): Promise<Outcome | undefined> {
  if (!(await namesFleet(options))) return undefined;
  if (flags.verify === true)
    throw inputError("--verify works on only one diamond.", "Cut without it, then run `diamond verify --address`.");
  const { cutFleet, prepareFleet } = require("../../actions/fleet/fleet") as Fleets;
  return fleetOutcome(await (options.prepare ? prepareFleet : cutFleet)(fleetOptions(options, context)));
}

/** The options of a command that sends, with the fleet's plan shown in place of one diamond's. */
export function fleetOptions({ confirm, ...options }: PrepareOptions, context: Context): FleetRunOptions {
  return {
    ...options,
    onPlan: (plan) => context.show(fleetText(plan)),
    confirm: confirm && (() => context.terminal.confirm("Send the transactions?")),
  };
}

export function fleetPlanOutcome(plan: FleetPlan): Outcome {
  return { json: jsonOf({ ...plan, transactions: [] }), text: fleetText(plan), exitCode: exitCodeOf(plan) };
}

export function fleetOutcome(result: FleetResult): Outcome {
  const text = fleetResultText(result, (file) => displayPath(process.cwd(), file));
  const waiting = result.diamonds.find((member) => member.waiting)?.waiting;
  return { json: jsonOf(result), text, exitCode: exitCodeOf({ ...result, waiting }) };
}

function jsonOf(result: FleetResult): object {
  return withFindings({ ...result, diamonds: result.diamonds.map(withFindings) });
}

function namesFleet(options: PlanOptions): Promise<boolean> {
  return (require("../../actions/fleet/scope") as typeof import("../../actions/fleet/scope")).namesFleet(options);
}
