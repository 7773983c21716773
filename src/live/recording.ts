import type { Mined, Settled } from "../chain/index";
import { applyCuts } from "../common/erc2535";
import type { Address, Hex } from "../common/hex";
import { withEarlierKeysRead } from "../record/earlier-keys";
import { isDeploying, withBlockSeen, withCutMade, withOpening, withStepsLeft } from "../record/release";
import { recordedRoutes, withState } from "../record/states";
import { RecordStore } from "../record/store";
import type { ContractRecord, CutIntent, DiamondRecord, PendingCut, RecordedState, ReleaseAim } from "../record/types";
import type { DiamondContract } from "../rules/diamond-contract";
import { toFacetCuts } from "../rules/facet-cuts";
import { diffRoutes } from "../rules/routes";
import type { Inspector } from "./inspector";

/**
 * What a transaction means for the record. It goes into the journal before the transaction is sent, so that the run
 * which finds it mined can record it, whether or not that is the run which sent it.
 */
export type RecordUpdate =
  | {
      kind: "contract";
      contract: Omit<ContractRecord, "codeHash">;
      /** The contracts that its constructor creates. */
      others?: Omit<ContractRecord, "codeHash">[];
      creates?: { record: DiamondRecord; intent: CutIntent; isOneOfMany?: true };
    }
  | ({ kind: "cut"; name: string; address: Address; intent: CutIntent; isLast: boolean } & StepUpdate)
  /** Any other call of a release. */
  | ({ kind: "step"; name: string; address: Address } & StepUpdate);

/** What one call of a cut in several steps means for the record. */
export interface StepUpdate {
  /** Before the routes change: the cut, and how many of its steps are made with this call. */
  begins?: { cut: Pick<PendingCut, "id" | "cuts" | "init" | "restores" | "calls">; steps: number };
  /** The id of the release whose cut this call makes, and the call itself. */
  settles?: Hex;
  call?: ReleaseAim["call"];
  /** From the change of routes on: the steps that are still owed. */
  stepsLeft?: number;
  /** The account that cuts. */
  by?: Address;
}

type Evidence = Pick<RecordedState, "origin" | "block" | "transactions">;

/** Writes what mined transactions did into the record. Doing so twice changes nothing. */
export async function recordMined(inspector: Inspector, settled: readonly Settled[]): Promise<void> {
  const { store } = inspector;
  const notes = settled.flatMap(({ note, mined }) => (note ? [{ note: note as RecordUpdate, mined }] : []));
  await Promise.all(
    notes.map(async ({ note, mined }) => {
      if (note.kind !== "contract" || (await inspector.code(note.contract.address)) === "0x") return;
      await inspector.write({ ...note.contract, transaction: mined.hash });
      await Promise.all((note.others ?? []).map((other) => inspector.write(other)));
    }),
  );

  for (const { note, mined } of notes) {
    if (note.kind === "cut") await recordCut(inspector, note, mined);
    else if (note.kind === "step") {
      const record = store.readDiamond(note.name, note.address);
      if (record) store.writeDiamond(withStep(record, note, mined));
    } else if (note.creates) {
      const { record, intent, isOneOfMany } = note.creates;
      if (hasTransaction(store.readDiamond(record.name, record.address), mined.hash)) continue;
      const started = { ...withEarlierKeysRead(record), createdAt: mined.block };
      const created = await withIntent(inspector, started, intent, evidence("deployment", mined));
      store.writeDiamond(created, { main: !isOneOfMany });
    }
  }
}

/** A deployment names no diamond, but a node that lacks its block would have the next run repeat it. */
export function recordBlocks(store: RecordStore, record: DiamondRecord | undefined, settled: readonly Settled[]): void {
  if (record) store.writeDiamond(withBlockSeen(record, Math.max(0, ...settled.map(({ mined }) => mined.block))));
}

/** The record once a cut is known to have been made. */
export async function withIntent(
  inspector: Inspector,
  record: DiamondRecord,
  intent: CutIntent,
  how: Evidence,
): Promise<DiamondRecord> {
  const before = recordedRoutes(record);
  const after = applyCuts(before, intent.cuts);
  const cuts = toFacetCuts(diffRoutes(before, after));
  const init = intent.init.map((step) => step.id);
  if (cuts.length === 0 && init.every((id) => record.init.includes(id))) return record;
  const [facets, initContracts] = await Promise.all([
    inspector.membersOf(record.address, after),
    Promise.all(
      intent.init.map(({ address, selector }): Promise<DiamondContract> =>
        inspector.member({ address, selectors: [selector] }, "init"),
      ),
    ),
  ]);
  const next = withState(record, { ...how, cuts, init, restores: intent.restores }, [...facets, ...initContracts]);
  const ranBy = Object.fromEntries(intent.init.map(({ id, address }) => [id, address]));
  return init.length === 0 ? next : { ...next, initContracts: { ...record.initContracts, ...ranBy } };
}

async function recordCut(
  inspector: Inspector,
  note: Extract<RecordUpdate, { kind: "cut" }>,
  mined: Mined,
): Promise<void> {
  const record = inspector.store.readDiamond(note.name, note.address);
  if (!record || hasTransaction(record, mined.hash)) return;
  const next = await withIntent(inspector, record, note.intent, evidence("cut", mined));
  const { settles: id, call, by, intent, stepsLeft: left = 0, isLast } = note;
  const aim = { id, call, by, restores: intent.restores };
  // A first deployment goes on until its last cut. A rollback has to be remembered from its first.
  const isMade = isLast || !isDeploying(record);
  inspector.store.writeDiamond(isMade ? withCutMade(next, aim, { left, block: mined.block }) : next);
}

function withStep(known: DiamondRecord, { begins, stepsLeft, by }: StepUpdate, { block }: Mined): DiamondRecord {
  const record = withBlockSeen(known, block);
  if (!begins) return stepsLeft === undefined ? record : withStepsLeft(record, stepsLeft);
  const { id, cuts, init, restores, calls } = begins.cut;
  return withOpening(record, { id, cuts, init, restores, call: calls[0], by, made: begins.steps, block });
}

function evidence(origin: RecordedState["origin"], { block, hash }: Mined): Evidence {
  return { origin, block, transactions: [hash] };
}

function hasTransaction(record: DiamondRecord | undefined, hash: Hex): boolean {
  return record?.states.some((state) => state.transactions.includes(hash)) ?? false;
}
