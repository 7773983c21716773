import { CUT_FUNCTIONS, type Routes } from "../common/erc2535";
import { DIAMOND_LOUPE } from "../rules/standards";
import { recordedRoutes } from "./states";
import type { DiamondRecord } from "./types";

export function routesBackAt(record: DiamondRecord, number: number, present: Routes): Routes {
  return withVitalRoutes(recordedRoutes(record, number), present);
}

/** An early state of a diamond may lack the cut or the loupe, and no rollback should take those away. */
export function withVitalRoutes(earlier: Routes, present: Routes): Routes {
  const vital = [...present].filter(
    ([selector]) => CUT_FUNCTIONS.includes(selector) || selector in DIAMOND_LOUPE.functions,
  );
  return new Map([...vital, ...earlier]);
}
