import type { Plan } from "../cut/types";
import { namesFleet } from "./fleet/scope";
import type { FleetPlan, FleetResult, FleetRunOptions } from "./fleet/types";
import type { PrepareOptions } from "./governance/prepare";
import type { PrepareResult } from "./governance/types";
import type { PlanOptions } from "./options";

// The one place that chooses between a diamond, a fleet and a proposal. Each is loaded only if it is the one meant.

type Fleets = typeof import("./fleet/fleet");

/** Runs the part for what the options, the manifest and the records name: one diamond, or many independent ones. */
export async function byScope<A, B>(
  options: PlanOptions,
  parts: { diamond: () => Promise<A>; fleet: () => Promise<B> },
): Promise<A | B> {
  return (await namesFleet(options)) ? parts.fleet() : parts.diamond();
}

/** What `cutRun` would do, without sending anything. */
export function planRun(options: PlanOptions = {}): Promise<Plan | FleetPlan> {
  return byScope(options, {
    diamond: () => (require("./cut/plan") as typeof import("./cut/plan")).plan(options),
    fleet: () => (require("./fleet/fleet") as Fleets).planFleet(options),
  });
}

/**
 * Makes each diamond what the manifest asks or, with `prepare`, leaves that to its owner. `forFleet` gives the options
 * that show and confirm the plan of many diamonds, or throws if the caller can work with only one.
 */
export function cutRun(options: PrepareOptions, forFleet: () => FleetRunOptions): Promise<PrepareResult | FleetResult> {
  return byScope(options, {
    diamond: (): Promise<PrepareResult> =>
      options.prepare
        ? (require("./governance/prepare") as typeof import("./governance/prepare")).prepareCut(options)
        : (require("./cut/cut") as typeof import("./cut/cut")).cut(options),
    fleet() {
      const { cutFleet, prepareFleet } = require("./fleet/fleet") as Fleets;
      return (options.prepare ? prepareFleet : cutFleet)(forFleet());
    },
  });
}
