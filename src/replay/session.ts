import { bytesOf, type Address, type Hex, type Selector } from "../common/hex";
import { once } from "../common/once";
import { membersBySelector, participantsOf, type DiamondContract } from "../rules/diamond-contract";
import { SlotMap, type SlotField } from "../storage/index";
import type { Call } from "./calls";
import { Machine, REVERTING } from "./evm/machine";
import { DEFAULT_DIAMOND, NOW, type State } from "./evm/state";
import { hasEffect, type Run, type Transaction } from "./evm/transaction";
import type { Version } from "./functions";
import { loadCode, type LoadedCode } from "./programs";
import type { ReplayInput } from "./types";

/** The EVM's own work for one run, in the gas that takes as long. */
const RUN_OVERHEAD = 25_000n;

export type Side = "old" | "next";

export type RunOptions = Partial<Pick<Transaction, "time" | "fill" | "isTraced" | "origin" | "reentry">> & {
  /** A call that changes nothing counts as refused, as one that returns an error code is. */
  needsEffect?: boolean;
};

/** A function has used up its share of gas. */
class OutOfBudget extends Error {}

/** Runs calls on the diamond's old or new code. */
export class ReplaySession {
  readonly slots: Record<Side | "init", SlotMap>;
  /** All that the diamond has ever stored, also by init steps and by facets that are gone. */
  readonly past = once(() => new SlotMap([], this.machine.lookUp, this.input.history));
  /** The value with which each slot got some function past a guard, to try first for the next. */
  readonly hints = new Map<bigint, bigint>();
  readonly machine: Machine;
  private readonly routes: Record<Side, Map<Selector, DiamondContract>>;
  private readonly loaded = new Map<Address, Promise<LoadedCode | undefined>>();
  /** By all runs so far. */
  gasUsed = 0n;
  private gasLeft = 0n;

  constructor(private readonly input: ReplayInput) {
    const { before, after, init, diamond = DEFAULT_DIAMOND, chainId } = input;
    this.machine = new Machine(diamond, chainId);
    this.routes = { old: membersBySelector(before), next: membersBySelector(after) };
    const mapOf = (contracts: readonly DiamondContract[]): SlotMap =>
      new SlotMap(participantsOf(contracts), this.machine.lookUp);
    this.slots = { old: mapOf(before), next: mapOf(after), init: mapOf(init.map((step) => step.member)) };
  }

  /** Undefined if the contract's code is not available. */
  codeOf(contract: DiamondContract): Promise<LoadedCode | undefined> {
    if (!this.loaded.has(contract.address)) {
      const loading = this.input
        .programOf(contract)
        .then((program) => program && loadCode(this.machine, contract, program));
      this.loaded.set(contract.address, loading);
    }
    return this.loaded.get(contract.address)!;
  }

  /** Runs `work` until it ends or has used `gas`. Gas rather than time bounds it, so every machine gets the same result. */
  async within(gas: bigint, work: () => Promise<void>): Promise<void> {
    const outer = this.gasLeft;
    this.gasLeft = gas;
    try {
      await work();
    } catch (error) {
      if (!(error instanceof OutOfBudget)) throw error;
    }
    this.gasLeft = outer;
  }

  async run(
    side: Side,
    call: Pick<Call, "version" | "data" | "from" | "value">,
    state: State,
    { time = NOW, fill, isTraced, origin, reentry, needsEffect }: RunOptions = {},
  ): Promise<Run> {
    if (this.gasLeft <= 0n) throw new OutOfBudget();
    const code = (await this.codeOf(call.version.contract))?.code ?? REVERTING;
    const route = async (selector: Selector): Promise<Uint8Array | undefined> => {
      const facet = this.routes[side].get(selector);
      if (facet) return (await this.codeOf(facet))?.code ?? REVERTING;
      return this.input.after.some((one) => one.kind === "diamond" && one.facts?.selectors[selector])
        ? REVERTING
        : undefined;
    };
    const run = await this.machine.run({ ...call, code, state, time, fill, isTraced, origin, reentry, route });
    this.gasLeft -= run.gasUsed + RUN_OVERHEAD;
    this.gasUsed += run.gasUsed + RUN_OVERHEAD;
    return needsEffect && !hasEffect(run) ? { ...run, ok: false } : run;
  }

  /** The fields of a slot that routed code uses. */
  usedFields(side: Side | "init", slot: bigint): SlotField[] {
    return this.slots[side].fieldsAt(slot).filter(({ range }) => range.used);
  }

  /** The field of a slot that a function uses, where several are packed there. */
  fieldOf(side: Side, { selector }: Version, slot: bigint): SlotField | undefined {
    const fields = this.usedFields(side, slot);
    return fields.find(({ range }) => range.isUsedBy(selector)) ?? fields[0];
  }

  /**
   * How two entries of a mapping differ, if that is in one key that is a hash in the code, such as a role. It is
   * `replaced` if only the old code has the one and only the new code has the other.
   */
  async changedConstant({ keys, position }: SlotField, slot: bigint): Promise<"replaced" | "other" | undefined> {
    const others = this.slots.next.fieldsAt(slot).find((field) => field.position === position)?.keys ?? [];
    const [changed, ...more] = keys.flatMap((key, index) => (key === others[index] ? [] : [[key, others[index]]]));
    if (!changed || more.length > 0 || !changed.every((key) => key?.length === 66 && !key.startsWith("0x0000")))
      return undefined;
    const [was, is] = changed as [Hex, Hex];
    if (!(await this.hasConstant("old", was)) || !(await this.hasConstant("next", is))) return undefined;
    return (await this.hasConstant("next", was)) || (await this.hasConstant("old", is)) ? "other" : "replaced";
  }

  /** Whether any facet's code holds these bytes. */
  async hasConstant(side: Side, bytes: Hex): Promise<boolean> {
    const loaded = await Promise.all([...new Set(this.routes[side].values())].map((facet) => this.codeOf(facet)));
    return loaded.some(
      (one) => one && Buffer.from(one.code.buffer, one.code.byteOffset, one.code.length).includes(bytesOf(bytes)),
    );
  }

  /** Whether a function may use one of these slots, as far as its source shows. */
  mayUse(side: Side, { selector }: Version, slots: Iterable<bigint>): boolean {
    return [...slots].some((slot) => {
      const fields = this.slots[side].fieldsAt(slot);
      return fields.length === 0 || fields.some(({ range }) => range.isUsedBy(selector));
    });
  }
}
