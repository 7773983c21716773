import { isCallable } from "../../chain/abi/leaves";
import { isView } from "../../common/abi";
import type { Selector } from "../../common/hex";
import type { Call } from "../calls";
import { EMPTY_STATE, maskOf, merged, valueIn, withSlots, withValue, type State } from "../evm/state";
import { transfersIn, type Transfer } from "../evm/stubs";
import type { Run } from "../evm/transaction";
import type { Version } from "../functions";
import { passGuards, type GuardOptions, type Passed } from "../guards";
import { noiseIn } from "../noise";
import type { ReplaySession, RunOptions, Side } from "../session";
import { neutralAccount, strangerCall, variantsOf } from "./cast";
import { changesBy, isKeyedBy, kindOf, placesIn, readBy, type Change, type Place, type Stored } from "./places";
import type { Release } from "./release";
import { rightsOf } from "./rights";
import type { Exploration, Lab, Witness } from "./witness";

const MOST_FILLED = 8;
const TRIALS_FOR_ANOTHER_RIGHT = 10;

/** Finds the ways through a function, and what each of them takes. */
export class Prober implements Lab {
  private readonly explored = new Map<string, Exploration>();

  constructor(
    readonly session: ReplaySession,
    readonly release: Release,
    readonly versions: Record<Side, ReadonlyMap<Selector, Version>>,
    /** The gas that one version of one function may use. */
    private readonly share: bigint,
  ) {}

  run(side: Side, call: Call, state: State, options: RunOptions = {}): Promise<Run> {
    return this.session.run(side, call, merged(this.release.state, state), { ...options, isTraced: true });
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
    const passed = await passGuards(this.session, side, first, start, { ...options, isTraced: true });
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
      if (word === BigInt(call.from))
        await passesWith({ ...state, replies: new Map([...state.replies, [selector, neutralAccount(0n, 0)]]) });
    }
    const found = { side, call, bare: state, state, run, needs, rights: [] };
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
      const witness = await this.solve(side, call, EMPTY_STATE, { ...options, ...more });
      if (witness) witnesses.push(await this.inUse(witness));
      return witness;
    };
    const large = await attempt(strangerCall(version, "large"));
    const small = await attempt(strangerCall(version, "small"));
    const first =
      large ?? small ?? (await attempt(strangerCall(version, "own"))) ?? (await attempt(strangerCall(version, "zero")));
    for (const call of variantsOf(first?.call ?? strangerCall(version, "large"))) await attempt(call);
    if (!first || isView(version.entry) || !(await this.mayAdmitOthers(first))) return;
    const frozen = (slot: bigint): bigint =>
      first.rights.reduce((bits, { place }) => (place?.slot === slot ? bits | maskOf(place) : bits), 0n);
    await attempt(first.call, { frozen, mostTrials: TRIALS_FOR_ANOTHER_RIGHT, onRefusal: undefined });
  }

  /** Whether a caller without the right that was found is asked for another, as in "the owner or the guardian". */
  private async mayAdmitOthers({ side, call, bare, rights }: Witness): Promise<boolean> {
    const held = rights.flatMap(({ place }) => place ?? []);
    if (held.length === 0) return false;
    const without = held.reduce((state, place) => this.storing(state, place, 0n), bare);
    return this.reads(side, call, await this.run(side, call, without)).some(
      (read) =>
        read.value === 0n &&
        !held.some(({ slot }) => slot === read.slot) &&
        (kindOf(read) === "address" || this.isKeyedBy(read, BigInt(call.from))),
    );
  }

  /** On empty storage a claim pays nothing, so the amounts and addresses that a call reads get values that it accepts. */
  private async inUse(witness: Witness): Promise<Witness> {
    const { side, call } = witness;
    let { state, run } = witness;
    const seen = new Set<string>();
    const accepts = async (other: State): Promise<boolean> => {
      const trial = await this.run(side, call, other);
      const isAccepted = trial.ok && this.transfers(trial).length >= this.transfers(run).length;
      if (isAccepted) [state, run] = [other, trial];
      return isAccepted;
    };
    // What the first values lead to is filled in a second round.
    for (let round = 0; round < 2; round++) {
      const empty = this.reads(side, call, run)
        .filter((read) => this.isFillable(read, run) && !seen.has(`${read.slot} ${read.offset}`))
        .slice(0, MOST_FILLED);
      for (const { slot, offset } of empty) seen.add(`${slot} ${offset}`);
      const filled = empty.reduce((all, place) => this.storing(all, place, usualValue(place)), state);
      if (empty.length === 0 || (await accepts(filled))) continue;
      for (const place of empty) {
        if (empty.length > 1 && (await accepts(this.storing(state, place, usualValue(place))))) continue;
        if (kindOf(place) === "number") await accepts(this.storing(state, place, 30n));
      }
    }
    return { ...witness, state, run };
  }

  /** A new field that stands alone is empty on the real diamond too, unless it has only just been deployed. */
  private isFillable(read: Stored, { trace }: Run): boolean {
    const { value, slot, field } = read;
    if (value !== 0n || !trace!.loads.has(slot) || trace!.locks.includes(slot)) return false;
    const staysEmpty = this.versions.old.size > 0 && field?.keys.length === 0 && this.release.isNewField(read);
    return ["number", "address"].includes(kindOf(read)) && !staysEmpty;
  }
}

export function usualValue(place: Place): bigint {
  const { field, slot, offset } = place;
  if (kindOf(place) === "address") return neutralAccount(slot, offset);
  return field ? valueIn(noiseIn([field], slot, { seed: 0, style: "modest" }), field) : 1n;
}
