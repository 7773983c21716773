import { leanDirectoryIn } from "../../project/catalog";
import { isLeanDiamond } from "../../rules/lean-checks";
import type { PlanContext } from "../context";
import type { RoutingTable } from "../cores/core";
import { leanTable } from "../cores/lean-table";

/** Undefined unless the diamond is lean. That goes by its code, since a live diamond keeps the core that it was given. */
export async function leanTableOf(context: PlanContext): Promise<RoutingTable | undefined> {
  const { present, diamond, live, inspector, planner } = context;
  if (!isLeanDiamond(present[0]?.facts)) return undefined;
  const code = live ? await inspector.code(diamond) : (context.plannedCode ?? planner.overrides()[diamond]?.code);
  const directory = code === undefined ? undefined : leanDirectoryIn(code);
  return directory && leanTable(directory);
}
