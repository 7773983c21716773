import { applyCuts, type Routes } from "../common/erc2535";
import type { Address } from "../common/hex";
import { participantsOf, type DiamondContract } from "../rules/diamond-contract";
import { EMPTY_HISTORY, remember } from "../storage/index";
import { RECORD_FORMAT, type DiamondRecord, type RecordedState } from "./types";

export function newRecord(name: string, chainId: number, address: Address): DiamondRecord {
  return { format: RECORD_FORMAT, name, chainId, address, init: [], states: [], pending: [], storage: EMPTY_HISTORY };
}

/** The routes after the first `states` states; after all of them by default. */
export function recordedRoutes(record: DiamondRecord, states = record.states.length): Routes {
  const cuts = record.states.slice(0, states).flatMap((state) => state.cuts);
  return applyCuts(new Map(), cuts);
}

/**
 * The record after one more state, in which `members` use the diamond's storage. The transactions of a first deployment
 * form one state, since those between them are nothing to go back to.
 */
export function withState(
  record: DiamondRecord,
  state: RecordedState,
  members: readonly DiamondContract[],
): DiamondRecord {
  const first = record.deploying && record.states.length === 1 ? record.states[0] : undefined;
  const states = first ? [merged(first, state)] : [...record.states, state];
  return { ...withStorageOf(record, members), states, init: [...new Set([...record.init, ...state.init])] };
}

export function withStorageOf(record: DiamondRecord, members: readonly DiamondContract[]): DiamondRecord {
  return { ...record, storage: remember(record.storage, participantsOf(members)) };
}

function merged(first: RecordedState, next: RecordedState): RecordedState {
  return {
    origin: first.origin,
    block: next.block,
    transactions: [...first.transactions, ...next.transactions],
    cuts: [...first.cuts, ...next.cuts],
    init: [...first.init, ...next.init],
  };
}

/** Whether a run has made some of a cut's steps, and not all. */
export function isUnderway(record: DiamondRecord | undefined): boolean {
  return record !== undefined && (record.stepsLeft !== undefined || record.pending.some(({ made }) => made));
}
