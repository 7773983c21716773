import { describeValues } from "../../chain/abi/values";
import { applyCuts, type Routes } from "../../common/erc2535";
import { asWarnings, type Finding } from "../../common/findings";
import type { Address, Hex, Selector } from "../../common/hex";
import { oncePer } from "../../common/once";
import { readBlockTime, readTransaction } from "../../live/mined";
import { checkRoutesConfirmed } from "../../live/route-trial";
import { calleeOf, readTimeline, type PastCall, type PastCut } from "../../live/timeline";
import type { NetworkOptions } from "../../project/options";
import type { DiamondRecord, RecordedState } from "../../record/types";
import type { Change } from "../../rules/changes";
import { routedFunctions, signatureIn, type DiamondContract } from "../../rules/diamond-contract";
import { diffRoutes, sameRoutes } from "../../rules/routes";
import { withInspection, type DiamondView, type Inspection } from "./loupe";

export interface History extends Pick<DiamondView, "address" | "name" | "network" | "chainId" | "block"> {
  /** Oldest first. */
  cuts: HistoryCut[];
  /** The number of the recorded state that the diamond is in; null without a record, or once it has drifted. */
  state: number | null;
  /** Warnings that cuts are missing. */
  findings: Finding[];
}

/** One `DiamondCut` event, or a recorded state for which the node has none. What cannot be told is null. */
export interface HistoryCut {
  block: number;
  /** ISO 8601. */
  time: string | null;
  transaction: Hex | null;
  /** The account that signed the transaction. */
  sender: Address | null;
  /** The contract that the sender called, where that is not the diamond: a Safe, for example. */
  via: Address | null;
  changes: HistoryChange[];
  init: HistoryInit[];
  /** Whether it was made by other means than this tool; null for a cut from before the record was begun. */
  outside: boolean | null;
  /** The number of the recorded state that it led to, which `rollback --to` takes. */
  state: number | null;
  /** For a rollback, the number of the state that it went back to. */
  restores: number | null;
}

export interface HistoryChange extends Change {
  /** That of `facet`; null for a remove from a facet that no event tells of. */
  address: Address | null;
}

export interface HistoryInit {
  /** Null for a call that is not a step of a manifest. */
  id: string | null;
  /** The contract's name, or its address where none is known. */
  contract: string | null;
  address: Address | null;
  selector: Selector | null;
  signature: string | null;
  args: string[] | null;
}

/** A recorded state with its number, and the routes around it. */
interface Numbered extends RecordedState {
  number: number;
  before: Routes;
  after: Routes;
}

/** Every cut of any ERC-2535 diamond, with or without a project. */
export function history(options: NetworkOptions = {}): Promise<History> {
  return withInspection(options, readHistory);
}

/** The same, for a diamond that has been read already. Without a record, a node that serves no logs is an error. */
export async function readHistory(inspection: Inspection): Promise<History> {
  const { session, live } = inspection;
  const { record } = live;
  const timeline = await readTimeline(session.snapshot, live, record?.createdAt);
  if (timeline.failure && !record) throw timeline.failure;

  const states = numbered(record);
  const stateOf = matchStates(states, timeline.cuts);
  const matched = new Set(timeline.cuts.map((cut) => stateOf.get(cut.transaction)));
  const describer = new Describer(inspection, states[0]?.block);
  const cuts = await Promise.all([
    ...timeline.cuts.map((cut) => describer.event(cut, stateOf.get(cut.transaction))),
    ...states.filter((state) => !matched.has(state)).map((state) => describer.state(state)),
  ]);
  const last = states.at(-1);
  return {
    address: live.address,
    name: record?.name,
    network: session.network,
    chainId: session.snapshot.chainId,
    block: session.snapshot.block,
    cuts: cuts.sort((a, b) => a.block - b.block),
    state: last && sameRoutes(last.after, live.routes) ? last.number : null,
    findings: [...asWarnings(checkRoutesConfirmed(live)), ...timeline.findings],
  };
}

function numbered(record: DiamondRecord | undefined): Numbered[] {
  let routes: Routes = new Map();
  return (record?.states ?? []).map((state, index) => {
    const before = routes;
    routes = applyCuts(before, state.cuts);
    return { ...state, number: index + 1, before, after: routes };
  });
}

/** The state that each transaction led to. A state that was only seen afterwards is found by its routes. */
function matchStates(states: readonly Numbered[], cuts: readonly PastCut[]): Map<Hex, Numbered> {
  const stateOf = new Map(states.flatMap((state) => state.transactions.map((hash) => [hash, state] as const)));
  let next = 0;
  for (const state of states) {
    if (state.transactions.length === 0) {
      const open = cuts.slice(next).filter((cut) => cut.block <= state.block && !stateOf.has(cut.transaction));
      const proposed = state.origin === "proposal" ? open.find((cut) => carriesOut(cut, state)) : undefined;
      const found = proposed ?? open.findLast((cut) => sameRoutes(cut.after, state.after));
      if (found) stateOf.set(found.transaction, state);
    }
    next = Math.max(next, cuts.findLastIndex((cut) => stateOf.get(cut.transaction) === state) + 1);
  }
  return stateOf;
}

function carriesOut(cut: PastCut, state: Numbered): boolean {
  const spelled = (routes: { before: Routes; after: Routes }, ids: unknown[]): string =>
    JSON.stringify([
      diffRoutes(routes.before, routes.after)
        .map(({ selector, to }) => `${selector}${to}`)
        .sort(),
      ids,
    ]);
  const ids = cut.calls.map((call) => call.id);
  return spelled(cut, ids) === spelled(state, state.init);
}

/** Puts names, times and senders to cuts. */
class Describer {
  private readonly time = oncePer((block: number) => readBlockTime(this.inspection.session.snapshot, block));
  private readonly transaction = oncePer((hash: Hex) => readTransaction(this.inspection.session.snapshot, hash));
  private readonly member = oncePer((address: Address): Promise<DiamondContract> =>
    this.inspection.inspector.member({ address, selectors: [] }, "facet"),
  );
  private readonly built: Map<Selector, string>;

  /** `recordedSince` is the block of the record's first state. */
  constructor(
    private readonly inspection: Inspection,
    private readonly recordedSince: number | undefined,
  ) {
    this.built = new Map(inspection.catalog?.build.contracts.flatMap(({ selectors }) => Object.entries(selectors)));
  }

  async event(cut: PastCut, state: Numbered | undefined): Promise<HistoryCut> {
    const [common, init] = await Promise.all([
      this.describe(cut, cut.transaction, state),
      Promise.all(cut.calls.map((call) => this.call(call, cut.after))),
    ]);
    return { ...common, init, outside: state ? isOutside(state) : this.isUnrecorded(cut) };
  }

  async state(state: Numbered): Promise<HistoryCut> {
    const unknown = { contract: null, address: null, selector: null, signature: null, args: null };
    const init = state.init.map((id) => ({ id, ...unknown }));
    return { ...(await this.describe(state, state.transactions.at(-1), state)), init, outside: isOutside(state) };
  }

  /** The record keeps no state for a cut of this tool that only corrects ERC-165. */
  private isUnrecorded(cut: PastCut): true | null {
    const onlyDeclares = cut.usesRunner && cut.cuts.length === 0 && cut.calls.length === 0;
    return this.recordedSince !== undefined && cut.block > this.recordedSince && !onlyDeclares ? true : null;
  }

  private async describe(
    { block, cuts, before }: Pick<PastCut, "block" | "cuts" | "before">,
    hash: Hex | undefined,
    state: Numbered | undefined,
  ): Promise<Omit<HistoryCut, "init" | "outside">> {
    const routes = new Map(before);
    const changes = cuts.flatMap(({ action, address, selectors }) =>
      selectors.map((selector) => {
        const from = routes.get(selector);
        routes.set(selector, address);
        return this.change(action, selector, action === "add" ? undefined : from, address);
      }),
    );
    const [time, sent, named] = await Promise.all([
      this.time(block),
      hash === undefined ? undefined : this.transaction(hash),
      Promise.all(changes),
    ]);
    return {
      block,
      time: time ?? null,
      transaction: hash ?? null,
      sender: sent?.from ?? null,
      via: sent?.to === undefined || sent.to === this.inspection.live.address ? null : sent.to,
      changes: named,
      state: state?.number ?? null,
      restores: state?.restores ?? null,
    };
  }

  private async change(
    action: Change["action"],
    selector: Selector,
    from: Address | undefined,
    to: Address,
  ): Promise<HistoryChange> {
    const [previous, next] = await Promise.all([
      from === undefined ? undefined : this.member(from),
      action === "remove" ? undefined : this.member(to),
    ]);
    const facet = next ?? previous;
    return {
      action,
      selector,
      signature: signatureIn(next, selector) ?? signatureIn(previous, selector) ?? this.built.get(selector) ?? null,
      facet: facet?.name ?? "an unknown facet",
      address: facet?.address ?? null,
      ...(previous && next && { previousFacet: previous.name }),
    };
  }

  private async call(call: PastCall, routes: Routes): Promise<HistoryInit> {
    const member = await this.member(calleeOf(call, this.inspection.live.address, routes));
    const selector = call.data.length < 10 ? null : call.data.slice(0, 10);
    const entry = selector && routedFunctions({ ...member, selectors: [selector] }).get(selector);
    return {
      id: call.id ?? null,
      contract: member.name,
      address: member.address,
      selector,
      signature: (selector && (signatureIn(member, selector) ?? this.built.get(selector))) ?? null,
      args: (entry ? describeValues(entry.inputs ?? [], `0x${call.data.slice(10)}`) : undefined) ?? null,
    };
  }
}

function isOutside({ origin }: RecordedState): boolean | null {
  return origin === "import" ? null : origin === "outside";
}
