import type { Finding } from "../../common/findings";
import type { Participant, StorageHistory } from "../types";
import { Atlas } from "./atlas";
import { groupBy } from "../group";
import { checkIndexed } from "./indexed";
import { layoutsOf } from "./layouts";
import { checkMoves } from "./moves";
import { checkNeighbours } from "./neighbours";
import { Past } from "./past";
import { checkRetired } from "./retired";
import { Review } from "./review";
import { checkUnproven } from "./unproven";
import { checkUpgrade } from "./upgrade";

export interface StorageCut {
  /** It may or may not include `before` already. */
  history: StorageHistory;
  /** The live diamond; empty for a new one. */
  before: readonly Participant[];
  after: readonly Participant[];
}

/** Checks that the diamond after a cut agrees with itself, and with all that it has ever stored. */
export function checkStorage({ history, before, after }: StorageCut): Finding[] {
  const review = new Review(new Past(history, layoutsOf(before)), new Atlas(layoutsOf(after)));
  // Each step leaves out what an earlier one has explained.
  const findings = [
    ...checkMoves(review),
    ...checkUpgrade(review),
    ...checkNeighbours(review),
    ...checkUnproven(review, after),
    ...checkIndexed(review),
    ...checkRetired(review),
  ];
  // One edit of a struct that lies at several slots is still one cause.
  const causes = groupBy(findings, ({ rule, severity, at, aliases, file, line }) => [
    [rule, severity, at, aliases, file, line].join(),
  ]);
  return [...causes.values()].map((group) => group[0]!);
}
