import { applyCuts, type Routes } from "../common/erc2535";
import type { Address } from "../common/hex";
import { participantsOf, type DiamondContract } from "../rules/diamond-contract";
import { EMPTY_HISTORY, remember } from "../storage/index";
import { isDeploying } from "./release";
import { RECORD_FORMAT, type DiamondRecord, type RecordedState, type Release } from "./types";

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
  const first = isDeploying(record) && record.states.length === 1 ? record.states[0] : undefined;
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

/** The record with other numbers for the states that its proposals and releases go back to. */
export function withStatesRenumbered(
  record: DiamondRecord,
  numberOf: (number: number) => number | undefined,
): DiamondRecord {
  const renumbered = <T extends object>(one: T & { restores?: number }): T =>
    one.restores === undefined ? one : { ...one, restores: numberOf(one.restores) };
  return { ...record, pending: record.pending.map(renumbered), releases: record.releases?.map(renumbered<Release>) };
}
