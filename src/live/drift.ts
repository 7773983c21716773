import type { Snapshot } from "../chain/index";
import { applyCuts, type Routes } from "../common/erc2535";
import { createFinding, type Finding } from "../common/findings";
import { groupBy } from "../common/group";
import type { Address } from "../common/hex";
import { count, listOf, quoted } from "../common/words";
import { isDeploying } from "../record/release";
import { newRecord, recordedRoutes, withState, withStorageOf } from "../record/states";
import type { DiamondRecord, RecordedState } from "../record/types";
import { describeChanges, PAST, type Change } from "../rules/changes";
import { toFacetCuts } from "../rules/facet-cuts";
import { diffRoutes, sameRoutes } from "../rules/routes";
import { tryReadCuts } from "./dialects/events";
import type { Inspector } from "./inspector";
import type { Live } from "./live";

/** What happened to the routes since the record was written. */
export async function readDrift(inspector: Inspector, { record, address, routes, members }: Live): Promise<Change[]> {
  if (!record || diffRoutes(recordedRoutes(record), routes).length === 0) return [];
  return describeChanges(await inspector.membersOf(address, recordedRoutes(record)), members);
}

/** Drift is an error when the cut would overwrite it. */
export function driftFindings(live: Live, drift: readonly Change[], desired: Routes): Finding[] {
  if (drift.length === 0) return [];
  const overwritten = drift.filter(({ selector }) => live.routes.get(selector) !== desired.get(selector));

  const examples = drift.map(
    ({ action, signature, selector }) => `${quoted(signature ?? selector)} was ${PAST[action]}`,
  );
  const fate =
    overwritten.length > 0
      ? `This cut would overwrite ${count(overwritten.length, "such change")}.`
      : "The manifest agrees with it.";
  return [
    createFinding("drift", live.record!.name, {
      severity: overwritten.length > 0 ? "error" : "warning",
      aliases: [live.address],
      message: `The diamond has drifted from its record: it was cut outside this tool, and ${listOf(examples)}. ${fate}`,
      hint:
        overwritten.length > 0
          ? "To keep the change, put it in the manifest. To overwrite it, run `diamond import` to record it, then cut. `diamond history` shows who made it."
          : "`diamond cut` or `diamond import` records it.",
    }),
  ];
}

/**
 * A cut that was made elsewhere and undone again leaves no drift, but its data stays. The logs get only a few
 * queries, so that a plan's requests do not grow with the chain's age.
 */
export async function checkUnrecordedCuts(
  snapshot: Snapshot,
  live: Live,
): Promise<{ findings?: Finding[]; notes?: string[] }> {
  const { address, record, routes } = live;
  const since = record?.states.at(-1)?.block;
  if (!record || since === undefined || isDeploying(record)) return {};
  const events = await tryReadCuts(snapshot, live, since + 1);
  if (!events) {
    const note = `This node does not readily serve the diamond's logs since block ${since}, so a cut that was made elsewhere and undone again would not show here. \`diamond history\` searches further.`;
    return { notes: [note] };
  }
  const byTransaction = [...groupBy(events, ({ transaction }) => transaction).values()];
  const first = byTransaction.find(
    (same) =>
      !sameRoutes(
        routes,
        applyCuts(
          routes,
          same.flatMap(({ cuts }) => cuts),
        ),
      ),
  )?.[0];
  if (!first) return {};
  const message = `The diamond was cut in block ${first.block} and changed back since, and its record has neither cut. The storage that those facets used is not reserved, so it was not checked.`;
  const hint = "Pull the latest record, or run `diamond import` to add the cuts to this one.";
  return {
    findings: [createFinding("drift", record.name, { severity: "warning", aliases: [address], message, hint })],
  };
}

/** A declared owner gives a planned step instead. */
export function ownerDrift({ record, owner, address }: Live, declared: Address | undefined): Finding[] {
  if (declared !== undefined || record?.owner === undefined || record.owner === owner) return [];
  // Some constructors leave `owner()` for the first cut to route.
  if (isDeploying(record) && owner === undefined) return [];
  const message = `The owner changed outside this tool, from ${record.owner} to ${owner ?? "none"}.`;
  const hint = "`diamond cut` or `diamond import` records it. Declare the network's `owner` to have changes reviewed.";
  return [createFinding("owner-drift", record.name, { aliases: [address], message, hint })];
}

/** Writes the diamond as it is into the record, with whatever the builds know of its contracts. */
export async function adopt(
  inspector: Inspector,
  live: Live,
  name: string,
  { main = false, manifest }: { main?: boolean; manifest?: string } = {},
): Promise<DiamondRecord> {
  const { snapshot, store } = inspector;
  await Promise.all(live.members.map((member) => inspector.record(member.address)));
  const known = live.record ?? newRecord(name, snapshot.chainId, live.address);
  const cuts = toFacetCuts(diffRoutes(recordedRoutes(known), live.routes));
  const origin = live.record ? "outside" : "import";
  const state: RecordedState = { origin, block: snapshot.block, transactions: [], cuts, init: [] };
  const current = cuts.length > 0 ? withState(known, state, live.members) : withStorageOf(known, live.members);
  const init = [...new Set([...current.init, ...live.initRun])];
  const record = {
    ...current,
    name,
    owner: live.owner,
    init,
    manifest: main ? manifest : (current.manifest ?? manifest),
  };
  store.writeDiamond(record, { main });
  return record;
}
