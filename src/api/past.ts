import type { Contract } from "ethers";
import { importDiamond } from "../actions/import/index";
import { history as readHistory, type History } from "../actions/inspect/history";
import { withRollbackPlan, type Rollback } from "../actions/rollback";
import { createFinding, type Finding } from "../common/findings";
import type { DiamondOptions, ImportOptions, RollbackOptions } from "./options";
import { attach } from "./reads";
import { withRequest } from "./request";
import { send, type CutResult } from "./sending";
import { DIAMOND, IMPORT, ROLLBACK } from "./validate";
import { isProviderLocal } from "./values";

export interface RollbackResult extends CutResult {
  rollback: Rollback;
}

/**
 * Adopts a live diamond, as `diamond import` does: writes its record and, where there is none, a manifest.
 *
 *     const token = await forceImport({ network: "sepolia", address, against: "../v1" });
 */
export function forceImport<T = Contract>(options: ImportOptions = {}): Promise<T> {
  return withRequest(options, { rules: IMPORT }, async (request) => {
    const { name, address, findings, notes } = await importDiamond({
      ...request.options,
      isProviderLocal: isProviderLocal(options),
    });
    const hint = "Look at this before the next cut.";
    const noted = notes.map((message): Finding => createFinding("import", name, { message, hint }));
    request.warner.warn([...findings, ...noted]);
    return attach<T>({ ...request, options: { ...request.options, address } });
  });
}

/**
 * Every cut of any diamond, oldest first, as `diamond history` lists them.
 *
 *     const { cuts } = await history({ network: "sepolia" });
 */
export function history(options: DiamondOptions = {}): Promise<History> {
  return withRequest(options, { rules: DIAMOND }, (request) => readHistory(request.options));
}

/**
 * Cuts the diamond back to a recorded state, through the same checks, as `diamond rollback --yes` does.
 *
 *     await rollback({ signer, network: "sepolia" });
 */
export function rollback(options: RollbackOptions = {}): Promise<RollbackResult> {
  return withRequest(options, { rules: ROLLBACK }, (request) =>
    withRollbackPlan(request.options, async (planned, journal) => ({
      ...(await send(request, planned, journal)),
      rollback: planned.plan.rollback,
    })),
  );
}
