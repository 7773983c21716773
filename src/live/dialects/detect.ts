import { call, type Snapshot } from "../../chain/index";
import { filterAsync } from "../../common/concurrency";
import type { Routes } from "../../common/erc2535";
import type { Address } from "../../common/hex";
import type { RouteChange } from "../../plan/routes";
import type { CutDialect } from "./dialect";
import { ERC2535 } from "./erc2535";

const DIALECTS: readonly CutDialect[] = [ERC2535];

/** The dialect whose cut function the diamond routes; the standard one if it routes none. */
export function detectDialect(routes: Routes): CutDialect {
  return DIALECTS.find(({ selector }) => routes.has(selector)) ?? ERC2535;
}

/** The dialect itself, unless the diamond rejects its form of a removal and accepts that of a variant. */
export async function detectVariant(
  snapshot: Snapshot,
  dialect: CutDialect,
  { from, to }: { from: Address; to: Address },
  changes: readonly RouteChange[],
): Promise<CutDialect> {
  const removal = changes.find((change) => change.action === "remove");
  if (!removal || !dialect.variants) return dialect;
  const accepts = async (one: CutDialect): Promise<boolean> =>
    (await call(snapshot, { from, to, data: one.encode({ cuts: one.entriesFor([removal]) }) })).ok;
  return (await filterAsync([dialect, ...dialect.variants], accepts))[0] ?? dialect;
}
