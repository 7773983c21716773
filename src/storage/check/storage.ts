import type { Finding } from "../../common/findings";
import { groupByEach } from "../../common/group";
import type { Participant, StorageHistory } from "../types";
import { checkIndexed } from "./indexed";
import { LayoutIndex } from "./layout-index";
import { layoutsOf } from "./layouts";
import { checkMoves } from "./moves";
import { checkNeighbours } from "./neighbours";
import { StoredLayouts } from "./past";
import { checkRetired } from "./retired";
import { checkUnproven } from "./unproven";
import { checkUpgrade } from "./upgrade";
import { UpgradeCheck } from "./upgrade-check";

export interface StorageCut {
  /** It may or may not include `before` already. */
  history: StorageHistory;
  /** The live diamond; empty for a new one. */
  before: readonly Participant[];
  after: readonly Participant[];
}

/** Checks that the diamond after a cut agrees with itself, and with all that it has ever stored. */
export function checkStorage({ history, before, after }: StorageCut): Finding[] {
  const check = new UpgradeCheck(new StoredLayouts(history, layoutsOf(before)), new LayoutIndex(layoutsOf(after)));
  // Each step leaves out what an earlier one has explained.
  const findings = [
    ...checkMoves(check),
    ...checkUpgrade(check),
    ...checkNeighbours(check),
    ...checkUnproven(check, after),
    ...checkIndexed(check),
    ...checkRetired(check),
  ];
  // One edit of a struct that lies at several slots is still one cause.
  const causes = groupByEach(findings, ({ rule, severity, at, aliases, file, line }) => [
    [rule, severity, at, aliases, file, line].join(),
  ]);
  return [...causes.values()].map((group) => group[0]!);
}
