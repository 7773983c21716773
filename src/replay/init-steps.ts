import { decodeLeaves, isCallable } from "../chain/abi/leaves";
import type { Call } from "./calls";
import { passGuards, type Passed } from "./guards";
import { sampleCall } from "./samples";
import type { ReplaySession, RunOptions } from "./session";
import { EMPTY_STATE, merged, withSlots, type State } from "./evm/state";
import type { ReplayedStep } from "./types";

/** A state once the cut's init steps have run on it. */
export interface Upgraded {
  state: State;
  reads: ReadonlySet<bigint>;
  writes: ReadonlySet<bigint>;
}

/**
 * What the init steps have to do with data that the new code does not find. They use it and the result is `wrong`; they
 * use its field under other keys, so it is `unconfirmed`; they have `replaced` it with a value of their own; or they
 * convert it, and one reader was `overlooked`.
 */
export type Migration = "none" | "wrong" | "unconfirmed" | "replaced" | "overlooked";

/** The cut's init steps, which run between the old code and the new, and may migrate data. */
export class InitSteps {
  /** The positions of the fields that a step was seen to migrate or to set. */
  readonly migrated = new Set<string>();
  /** The values among their arguments. */
  readonly leaves: Call["leaves"] = [];
  /** The slots that they used when they were first run. */
  readonly touched: bigint[] = [];
  /** The steps that could not be made to succeed. */
  readonly failed: ReplayedStep[] = [];
  private readonly calls: Passed[] = [];

  constructor(
    private readonly session: ReplaySession,
    private readonly options: RunOptions = {},
  ) {}

  /** Finds what each step needs in order to succeed. One that cannot be made to is left out. */
  async prepare(steps: readonly ReplayedStep[]): Promise<void> {
    let state = EMPTY_STATE;
    this.failed.push(...steps);
    for (const step of steps.filter(({ entry }) => isCallable(entry))) {
      const { member: contract, entry, data } = step;
      const sampled = sampleCall({ contract, entry, selector: data.slice(0, 10) }, "small");
      const given = decodeLeaves(entry.inputs ?? [], `0x${data.slice(10)}`);
      const words = given?.flatMap((leaf) =>
        /^(-?\d+|0x[\da-f]{40}|0x[\da-f]{64})$/i.test(leaf.text) ? { ...leaf, value: BigInt(leaf.text) } : [],
      );
      this.leaves.push(...(words ?? sampled.leaves));
      const passed = await passGuards(
        this.session,
        "next",
        given ? { ...sampled, data } : sampled,
        state,
        this.options,
      );

      if (!passed) continue;
      this.calls.push(passed);
      this.failed.splice(this.failed.indexOf(step), 1);
      this.touched.push(...passed.run.reads.keys());
      state = withSlots(merged(state, passed.assumed), passed.run.writes);
    }
  }

  async upgrade(start: State, fill?: RunOptions["fill"]): Promise<Upgraded> {
    const [reads, writes] = [new Set<bigint>(), new Set<bigint>()];
    let state = start;
    for (const { call, assumed } of this.calls) {
      // What gets a step past its guard is not data of the diamond, so only the step sees it.
      const run = await this.session.run("next", call, merged(assumed, state), { ...this.options, fill });
      if (!run.ok) continue;
      for (const slot of run.reads.keys()) (run.writes.has(slot) ? writes : reads).add(slot);
      state = withSlots(state, run.writes);
    }
    return { state, reads, writes };
  }

  /** Notes that the new code gave the right result after the steps had read these old slots, or filled these new ones. */
  confirm({ reads, writes }: Upgraded, oldSlots: readonly bigint[], newSlots: readonly bigint[] = []): void {
    for (const slot of oldSlots.filter((one) => reads.has(one) || writes.has(one))) this.noteMigrated(slot);
    for (const slot of newSlots.filter((one) => writes.has(one) && !oldSlots.includes(one)))
      for (const { position } of this.session.usedFields("next", slot)) this.migrated.add(position);
  }

  /** The new code gave another result. `oldSlots` hold the data, and `newSlots` are where it looks instead. */
  judge({ reads, writes }: Upgraded, oldSlots: readonly bigint[], newSlots: readonly bigint[]): Migration {
    const touches = (slot: bigint): boolean => reads.has(slot) || writes.has(slot);
    if (newSlots.some((slot) => writes.has(slot) && !oldSlots.includes(slot)) && !oldSlots.some(touches)) {
      oldSlots.forEach((slot) => this.noteMigrated(slot));
      return "replaced";
    }
    if (oldSlots.some(touches)) return "wrong";
    // A step may migrate only the keys that it is given, or that a list in the real diamond holds.
    const isRelated = [...oldSlots, ...newSlots].some((slot) => this.session.usedFields("init", slot).length > 0);
    return isRelated ? "unconfirmed" : "none";
  }

  private noteMigrated(slot: bigint): void {
    for (const { position } of this.session.usedFields("old", slot)) this.migrated.add(position);
  }
}
