// What `plan`, `cut` and `create` do with many diamonds.
import type { FleetPlan, FleetResult, FleetRunOptions } from "../../actions/fleet/types";
import type { PrepareOptions } from "../../actions/governance/prepare";
import { displayPath } from "../../common/files";
import { withFindings } from "../../report/json";
import { fleetResultText, fleetText } from "../../report/text/fleet";
import { exitCodeOf, type Context, type Outcome } from "../command";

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
