import type { SlotField } from "../../storage/index";
import type { Call } from "../calls";
import { EMPTY_STATE, maskOf, valueIn, withValue, type State } from "../evm/state";
import { InitSteps } from "../init-steps";
import { noiseIn } from "../noise";
import type { ReplaySession } from "../session";
import type { ReplayedStep, ReplayInput } from "../types";
import { USUAL_REPLIES } from "./cast";
import { placesIn, preimagesOf, type Place } from "./places";

/** Which data is new with a cut, and which of that its init steps and settings give a value. */
export class Release {
  /** The new fields that the steps set. The live code does not use them, so both versions can start from this. */
  state: State = { ...EMPTY_STATE, replies: USUAL_REPLIES };
  /** The steps that could not be made to succeed, and so may set more than was seen. */
  failed: readonly ReplayedStep[] = [];
  private readonly set: Place[] = [];
  private readonly touched = new Set<string>();
  private readonly steps: readonly ReplayedStep[];

  constructor(
    private readonly session: ReplaySession,
    input: ReplayInput,
  ) {
    this.steps = [...input.init, ...(input.settings ?? [])];
  }

  /** Runs the steps on empty storage, and on storage in use, which a step may copy or add up. */
  async prepare(): Promise<void> {
    const { session } = this;
    const steps = new InitSteps(session, { isTraced: true });
    this.failed = steps.failed;
    await steps.prepare(this.steps);
    const inUse = (slot: bigint): bigint =>
      noiseIn(session.usedFields("old", slot), slot, { seed: 1, style: "modest" });
    const slots = new Map<bigint, bigint>();
    for (const fill of [inUse, undefined]) {
      const { state, reads, writes } = await steps.upgrade(EMPTY_STATE, fill);
      for (const place of [...reads, ...writes].flatMap((slot) => placesIn(session, "next", slot))) {
        const value = writes.has(place.slot) ? valueIn(state.slots.get(place.slot)!, place) : 0n;
        if (place.field) this.touched.add(place.field.position);
        if (value === 0n || value === valueIn(fill?.(place.slot) ?? 0n, place)) continue;
        this.set.push(place);
        if (this.isNewField(place)) slots.set(place.slot, withValue(slots.get(place.slot) ?? 0n, place, value));
      }
    }
    this.state = { ...this.state, slots };
  }

  /** Whether no live function uses the bytes of a place. */
  isNewField({ field, slot }: Place): boolean {
    return field !== undefined && !this.session.usedFields("old", slot).some((old) => overlap(old, field));
  }

  /** Whether the diamond cannot have a value in a place yet: its field is new, or it lies under a new role. */
  async isNew(place: Place): Promise<boolean> {
    const { session } = this;
    const { field, slot } = place;
    if (field && this.isNewField(place))
      return !session
        .past()
        .fieldsAt(slot)
        .some((old) => old.range.used && overlap(old, field));
    for (const constant of this.constantsOf(place))
      if ((await session.hasConstant("next", constant)) && !(await session.hasConstant("old", constant))) return true;
    return false;
  }

  /** The hashes among what a slot is counted from. The optimizer may have folded a role into its mapping's slot. */
  constantsOf({ field, slot }: Place): string[] {
    const words = field?.keys ?? preimagesOf(this.session.machine.lookUp, slot).map((one) => `0x${one.slice(-64)}`);
    return words.filter((word) => word.length === 66 && !word.startsWith("0x0000"));
  }

  /** Whether a step gives a value to the place that a call used, or to that of other accounts and arguments. */
  sets(place: Place, call: Call): boolean {
    const { field, slot } = place;
    if (!field) return this.set.some((other) => this.holderOf(other.slot) === this.holderOf(slot));
    const given = [BigInt(call.from), ...call.leaves.map(({ value }) => value)];
    const isFixed = (key: string): boolean =>
      key.length === 66 && !given.includes(BigInt(key)) && (!key.startsWith("0x0000") || BigInt(key) < 256n);
    const agrees = ({ position, keys }: SlotField): boolean =>
      position === field.position && field.keys.every((key, index) => !isFixed(key) || keys[index] === key);
    if (this.set.some((other) => other.field && agrees(other.field))) return true;
    // The runs may have missed the branch that writes it.
    return this.mayWrite(this.touched.has(field.position) ? this.failed : this.steps, field);
  }

  private holderOf(slot: bigint): string {
    return this.session.machine.lookUp(slot)?.preimage.slice(-64) ?? String(slot);
  }

  private mayWrite(steps: readonly ReplayedStep[], { slot, position }: SlotField): boolean {
    const { init, next } = this.session.slots;
    const selectors = new Set(steps.map(({ data }) => data.slice(0, 10)));
    return [...init.fieldsAt(slot), ...next.fieldsAt(slot)]
      .filter((field) => field.position === position)
      .some(({ range }) =>
        [...range.layout.inits.values(), ...range.layout.functions.values()].some(
          (conduct) => selectors.has(conduct.selector) && conduct.may("writes", range),
        ),
      );
  }
}

function overlap(a: SlotField, b: SlotField): boolean {
  return (maskOf(a) & maskOf(b)) !== 0n;
}
