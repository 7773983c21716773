import { applyCuts, type Routes } from "../common/erc2535";
import { createFinding, type Finding } from "../common/findings";
import { selectorOf, type Address, type Selector } from "../common/hex";
import type { DiamondRecord } from "../record/types";
import { FIND_SOURCE } from "../rules/checks";
import { participantsOf, type DiamondContract } from "../rules/diamond-contract";
import { isCoreFunction } from "../rules/standards";
import { EMPTY_HISTORY, mergeHistories, remember, type StorageHistory } from "../storage/index";
import type { Inspector } from "./inspector";
import { calleeOf, type PastCall, type PastCut } from "./timeline";

/** hardhat-deploy's `DiamondERC165Init`, which writes only the core's own table. */
export const SET_ERC165 = selectorOf("setERC165(bytes4[],bytes4[])");

/** The diamond after one cut, with the calls that the cut made. */
export interface PastState {
  block: number;
  routes: Routes;
  calls: readonly PastCall[];
}

/** All that the events or the record tell of, oldest first. */
export function pastStatesOf(cuts: readonly PastCut[], record: DiamondRecord): PastState[] {
  const seen = new Set(cuts.map(({ transaction }) => transaction));
  let routes: Routes = new Map();
  const recorded = record.states.flatMap(({ block, cuts: entries, transactions }) => {
    routes = applyCuts(routes, entries);
    return transactions.some((hash) => seen.has(hash)) ? [] : [{ block, routes, calls: [] }];
  });
  const told = cuts.map(({ block, after, calls }) => ({ block, routes: after, calls }));
  return [...told, ...recorded].sort((a, b) => a.block - b.block);
}

/** The contracts that ran on the diamond's storage at one moment. */
export async function membersAt(
  inspector: Inspector,
  diamond: Address,
  { routes, calls }: PastState,
): Promise<DiamondContract[]> {
  const called = calls.map((call) =>
    inspector.member({ address: calleeOf(call, diamond, routes), selectors: [call.data.slice(0, 10)] }, "init"),
  );
  return (await Promise.all([inspector.membersOf(diamond, routes), Promise.all(called)])).flat();
}

/** Each contract that nothing describes, and that may have stored more than a diamond's own tables. */
export function unknownAmong(members: readonly DiamondContract[]): DiamondContract[] {
  const isCoreOnly = (selector: Selector): boolean => isCoreFunction(selector) || selector === SET_ERC165;
  const unknown = members.filter(({ facts, selectors }) => !facts && !selectors.every(isCoreOnly));
  return [...new Map(unknown.map((member) => [member.address, member])).values()];
}

/**
 * The storage history, made again from the first moment to the last. Order decides which of two layouts of a slot
 * holds, so a contract that is identified late cannot simply be added. What only `known` has is kept, as the oldest.
 */
export function rebuildStorageHistory(
  known: StorageHistory,
  pastStates: readonly (readonly DiamondContract[])[],
): StorageHistory {
  const rebuilt = pastStates.map(participantsOf).reduce(remember, EMPTY_HISTORY);
  return mergeHistories(rebuilt, remember(known, participantsOf(pastStates.at(-1) ?? [])));
}

export function unknownFormerLayout({ name, address, kind }: DiamondContract): Finding {
  const noun = kind === "init" ? "init contract" : "former facet";
  return createFinding("history-unknown", name, {
    aliases: [address],
    message: `The ${noun} ${name === address ? `at ${address}` : `${name}, at ${address},`} matches no contract of the builds. Data that it left is not reserved, so a later cut could reuse its slots unnoticed.`,
    hint: FIND_SOURCE,
  });
}
