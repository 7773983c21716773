import type { Finding } from "../../common/findings";
import { groupByEach } from "../../common/group";
import { StoredLayouts } from "../compare/past";
import { UpgradeCheck } from "../compare/upgrade-check";
import { withUniqueNames } from "../explain/unique-names";
import { LayoutIndex } from "../model/layout-index";
import { layoutsOf } from "../model/layouts";
import type { Participant, StorageHistory } from "../types";
import { checkOwnAddress, checkStoredPointers } from "./code-bound";
import { checkIndexed } from "./indexed";
import { checkMoves } from "./moves";
import { checkNeighbours } from "./neighbours";
import { checkRetired } from "./retired";
import { checkStaleCopies } from "./stale-copies";
import { checkUnproven } from "./unproven";
import { checkUpgrade } from "./upgrade";
import { checkWholeWords } from "./whole-words";

export interface StorageCut {
  /** It may or may not include `before` already. */
  history: StorageHistory;
  /** The live diamond; empty for a new one. */
  before: readonly Participant[];
  after: readonly Participant[];
}

/** Checks that the diamond after a cut agrees with itself, and with all that it has ever stored. */
export function checkStorage({ history, before, after }: StorageCut): Finding[] {
  const past = new StoredLayouts(history, layoutsOf(before), routedIn(before));
  const check = new UpgradeCheck(past, new LayoutIndex(layoutsOf(after)), routedIn(after));
  // Each step leaves out what an earlier one has explained.
  const findings = [
    ...checkMoves(check),
    ...checkUpgrade(check),
    ...checkNeighbours(check),
    ...checkStaleCopies(check),
    ...checkWholeWords(check),
    ...checkStoredPointers(check),
    ...checkOwnAddress(before, after),
    ...checkUnproven(check, after),
    ...checkIndexed(check),
    ...checkRetired(check),
  ].filter((finding) => !check.effects.get(finding)?.some((range) => check.isBlamed(range)));
  // One edit of a struct that lies at several slots is still one cause.
  const causes = groupByEach(findings, ({ rule, severity, at, aliases, file, line }) => [
    [rule, severity, at, aliases, file, line].join(),
  ]);
  return withUniqueNames(
    [...causes.values()].map((group) => group[0]!),
    after,
  );
}

function routedIn(participants: readonly Participant[]): Set<string> {
  return new Set(participants.flatMap(({ role, selectors }) => (role === "init" ? [] : selectors)));
}
