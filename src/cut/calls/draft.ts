import type { Address } from "../../common/hex";
import { standardDialect } from "../../live/dialects/detect";
import { hasCutFunction } from "../../live/dialects/dialect";
import { bindSteps, viewsAt } from "../../live/dialects/steps";
import { mayBeCut } from "../../live/live";
import { coreSpec } from "../../project/contract-spec";
import { closingOf, isDeploying } from "../../record/release";
import { updateInterfaces } from "../../rules/interfaces";
import { diffRoutes, routesOf } from "../../rules/routes";
import type { PlanContext } from "../context";
import type { Target } from "../target";
import type { CutContents } from "./calls";
import { leanTableOf } from "./routing-table";

/** The cut before the dialect is asked about it. `ownRunner` takes the init steps instead of InitRunner. */
export async function draftCut(context: PlanContext, target: Target, ownRunner?: Address): Promise<CutContents> {
  const { live, diamond, dialect, present, planner, session } = context;
  const changes = diffRoutes(routesOf(present), routesOf(target.members));
  // ERC-165 alone is no reason to cut a diamond that otherwise matches its manifest.
  const cuts = !live || isDeploying(live.record) || changes.length > 0 || target.init.length > 0;
  const interfaces =
    cuts && dialect.initReturns === undefined && dialect.parts.has("init")
      ? updateInterfaces(target.members, live?.declared ?? new Set())
      : undefined;
  const needsRunner = dialect.parts.has("init") && (interfaces !== undefined || target.init.length > 0);
  const spec = coreSpec(
    dialect.initReturns === undefined ? "InitRunner" : "ReturningInitRunner",
    "init",
    session.spec.network.deploy,
  );
  const runner = needsRunner ? (ownRunner ?? (await planner.place([{ spec }]))[0]) : undefined;
  const hasSteps = changes.length > 0 || runner !== undefined || !!closingOf(live?.record)?.left;

  // A diamond that lacks the cut function is refused for that, and not for lacking the views of its steps.
  const bound = (live ? mayBeCut(live) : hasCutFunction(dialect, routesOf(present))) ? dialect : standardDialect();
  const state = context.constructed && { ...planner.overrides(), ...context.constructed };
  const steps = hasSteps ? await bindSteps(bound, diamond, viewsAt(session.snapshot, diamond, state)) : [];
  const table = await leanTableOf(context);
  return {
    diamond,
    dialect: bound,
    steps,
    changes,
    init: target.init,
    restores: target.restores,
    interfaces,
    runner,
    table,
  };
}
