import { call } from "../chain/index";
import type { StateOverrides } from "../chain/types";
import { FACETS_SELECTOR } from "../common/erc2535";
import type { UpgradeSpec } from "../manifest/index";
import { recordedCutter } from "../record/release";
import type { DiamondRecord } from "../record/types";
import { declaredDialect } from "./dialects/describe";
import { EMPTY_CUT } from "./dialects/probe";
import { callsFor, tryBindSteps, viewsAt } from "./dialects/steps";
import type { Inspector } from "./inspector";

/**
 * Between the steps of a release, a diamond may answer no view, not even its loupe. This is the storage that the steps
 * after the cut would write, such as `unpause()`, on which it answers again. Undefined where they write nothing.
 */
export async function readUnpaused(
  inspector: Inspector,
  record: DiamondRecord,
  upgrade: UpgradeSpec | undefined,
): Promise<StateOverrides | undefined> {
  if (!upgrade) return undefined;
  const { snapshot } = inspector;
  const dialect = declaredDialect(upgrade);
  if (dialect.cutStep === dialect.steps.length - 1) return undefined;
  const steps = await tryBindSteps(dialect, record.address, viewsAt(snapshot, record.address));
  const last = steps?.slice(dialect.cutStep + 1).filter(({ takesCutView }) => !takesCutView) ?? [];

  const { LocalChain } = require("../chain/evm/local-chain") as typeof import("../chain/evm/local-chain");
  const chain = new LocalChain({ snapshot, codeAt: inspector.code });
  const cutter = record.owner ?? recordedCutter(record);
  for (const { from = cutter, to, data } of await callsFor(last, EMPTY_CUT)) if (from) await chain.call(from, to, data);
  const written = chain.changes();
  if (Object.keys(written).length === 0) return undefined;
  const loupe = await call(snapshot, { to: record.address, data: FACETS_SELECTOR }, written);
  return !loupe.ok && loupe.failure === "overrides-unsupported" ? undefined : written;
}
