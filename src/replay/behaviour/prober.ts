import { isCallable } from "../../chain/abi/leaves";
import { isView } from "../../common/abi";
import type { Selector } from "../../common/hex";
import type { Call } from "../calls";
import { EMPTY_STATE, maskOf, merged, valueIn, withReply, withSlots, withValue, type State } from "../evm/state";
import { transfersIn, type Transfer } from "../evm/stubs";
import { hasEffect, type Run } from "../evm/transaction";
import type { Version } from "../functions";
import { passGuards, type GuardOptions, type Passed } from "../guards";
import type { ReplaySession, RunOptions, Side } from "../session";
import { neutralAccount, strangerCall, variantsOf } from "./cast";
import { changesBy, isKeyedBy, kindOf, placesIn, readBy, type Change, type Place, type Stored } from "./places";
import type { Release } from "./release";
import { rightsOf } from "./rights";
import { withRealKeys, withUsualValues } from "./usual-state";
import type { Exploration, Lab, Witness } from "./witness";

/** For a search that can build on what an earlier one found, or that is a last resort. */
const FEW_TRIALS = 16;
const MOST_RIGHTS = 4;

/** Finds the ways through a function, and what each of them takes. */
export class Prober implements Lab {
  /** The functions that turn a caller away without reverting. */
  private readonly returnsErrors = new Set<Selector>();
  private readonly explored = new Map<string, Exploration>();

  constructor(
    readonly session: ReplaySession,
    readonly release: Release,
    readonly versions: Record<Side, ReadonlyMap<Selector, Version>>,
    readonly constantsOf: Lab["constantsOf"],
    /** The gas that one version of one function may use. */
    private readonly share: bigint,
  ) {}

  run(side: Side, call: Call, state: State, options: RunOptions = {}): Promise<Run> {
    return this.session.run(side, call, merged(this.release.state, state), { ...options, ...this.optionsFor(call) });
  }

  private optionsFor({ version }: Call): RunOptions {
    return { isTraced: true, needsEffect: this.returnsErrors.has(version.selector) };
  }

  changes(side: Side, run: Run): Change[] {
    return changesBy(this.session, side, run);
  }

  reads(side: Side, { version }: Call, run: Run): Stored[] {
    return readBy(this.session, side, version.selector, run);
  }

  transfers({ calls }: Run): Transfer[] {
    return transfersIn(calls, this.session.machine.diamond);
  }

  isKeyedBy({ slot }: Place, account: bigint): boolean {
    return isKeyedBy(this.session.machine.lookUp, slot, account);
  }

  storing(state: State, place: Place, value: bigint): State {
    const word = state.slots.get(place.slot) ?? this.release.state.slots.get(place.slot) ?? 0n;
    return withSlots(state, [[place.slot, withValue(word, place, value)]]);
  }

  async solve(side: Side, first: Call, given: State, options: GuardOptions = {}): Promise<Witness | undefined> {
    const start = merged(this.release.state, given);
    const passed = await passGuards(this.session, side, first, start, { ...options, ...this.optionsFor(first) });
    if (!passed) return undefined;
    const { call } = passed;
    // What got another version through may have values in the same slot that this one does not know.
    const stored = [...passed.assumed.slots].flatMap(([slot, word]) =>
      placesIn(this.session, side, slot).map((place) => ({ ...place, value: valueIn(word, place) })),
    );
    const replying = merged(given, { ...EMPTY_STATE, replies: passed.assumed.replies });
    let state = stored.reduce((all, place) => this.storing(all, place, place.value), replying);
    let { run } = passed;
    const passesWith = async (other: State): Promise<boolean> => {
      const trial = await this.run(side, call, other);
      if (trial.ok) [state, run] = [other, trial];
      return trial.ok;
    };

    // The search keeps whatever got it further, and tries the caller first for every address.
    const needs: Stored[] = [];
    for (const place of stored) {
      const { slot, offset, value } = place;
      const before = valueIn(start.slots.get(slot) ?? 0n, place);
      if (value === before || (await passesWith(this.storing(state, place, before)))) continue;
      const neutral = neutralAccount(slot, offset);
      const isAnyAccount =
        (kindOf(place) === "address" || value === BigInt(call.from)) &&
        (await passesWith(this.storing(state, place, neutral)));
      needs.push({ ...place, value: isAnyAccount ? neutral : value });
    }
    for (const [selector, word] of passed.assumed.replies) {
      if (word === BigInt(call.from)) await passesWith(withReply(state, selector, neutralAccount(0n, 0)));
    }
    const found = await withRealKeys(this, { side, call, bare: state, state, run, needs, rights: [] });
    return { ...found, rights: await rightsOf(this, found) };
  }

  async explore(side: Side, version: Version): Promise<Exploration> {
    const key = `${version.contract.address} ${version.selector} ${side}`;
    if (this.explored.has(key)) return this.explored.get(key)!;
    const found: Exploration = { witnesses: [], refusals: [] };
    this.explored.set(key, found);
    if (isCallable(version.entry) && (await this.session.codeOf(version.contract)))
      await this.session.within(this.share, () => this.findWitnesses(side, version, found));
    return found;
  }

  private async findWitnesses(side: Side, version: Version, { witnesses, refusals }: Exploration): Promise<void> {
    const options = { variesAmounts: true, onRefusal: (trial: Passed) => void refusals.push(trial) };
    const tried = new Set<string>();
    const attempt = async (call: Call, more: GuardOptions = {}): Promise<Witness | undefined> => {
      const key = `${call.data} ${call.value}`;
      if (tried.has(key) && !more.frozen) return undefined;
      tried.add(key);
      const bare = await this.solve(side, call, EMPTY_STATE, { ...options, ...more });
      const inUse = bare && (await withUsualValues(this, bare));
      const isIdle =
        inUse?.rights.length === 0 && witnesses.length === 0 && !hasEffect(inUse.run) && !isView(version.entry);
      const witness = (isIdle && (await this.withEffect(inUse))) || inUse;
      if (witness) witnesses.push(witness);
      return witness;
    };
    const large = await attempt(strangerCall(version, "large"));
    const brief = { mostTrials: FEW_TRIALS };
    // A second sample shows a limit that has changed, which takes a live version.
    const isEnough = large && (isView(version.entry) || (hasEffect(large.run) && this.isAdded(side, version)));
    const small = isEnough ? undefined : await attempt(strangerCall(version, "small"), large && brief);
    const first =
      large ??
      small ??
      (await attempt(strangerCall(version, "own"), brief)) ??
      (await attempt(strangerCall(version, "zero"), brief));
    for (const call of variantsOf(first?.call ?? strangerCall(version, "large"))) await attempt(call, brief);
    const held: Stored[] = [];
    const frozen = (slot: bigint): bigint =>
      held.reduce((bits, place) => (place.slot === slot ? bits | maskOf(place) : bits), 0n);
    for (let last = isView(version.entry) ? undefined : first; last && held.length < MOST_RIGHTS;) {
      held.push(...last.rights.flatMap(({ place }) => place ?? []));
      if (!(await this.mayAdmitOthers(last, held))) return;
      last = await attempt(last.call, { ...brief, frozen, onRefusal: undefined });
    }
  }

  private isAdded(side: Side, { selector }: Version): boolean {
    return side === "next" && !this.versions.old.has(selector);
  }

  /** Compound and its forks return an error code to a caller without the right. */
  private async withEffect({ side, call }: Witness): Promise<Witness | undefined> {
    const { selector } = call.version;
    this.returnsErrors.add(selector);
    const witness = await this.solve(side, call, EMPTY_STATE, { mostTrials: FEW_TRIALS });
    if (witness?.rights.length) return withUsualValues(this, witness);
    this.returnsErrors.delete(selector);
    return undefined;
  }

  /** Whether a caller without the right that was found is asked for another, as in "the owner or the guardian". */
  private async mayAdmitOthers({ side, call, bare, rights }: Witness, held: readonly Stored[]): Promise<boolean> {
    if (!rights.some(({ place }) => place)) return false;
    const without = held.reduce((state, place) => this.storing(state, place, 0n), bare);
    return this.reads(side, call, await this.run(side, call, without)).some(
      (read) =>
        !held.some(({ slot }) => slot === read.slot) &&
        (kindOf(read) === "address" || this.isKeyedBy(read, BigInt(call.from))),
    );
  }
}
