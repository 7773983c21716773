import { add, build, choice } from "./fold";
import { joinMemory, type Memory } from "./memory";
import { ELSEWHERE, ONE, pointer, runtime, RUNTIME, type Term } from "./terms";

/** A Solidity variable's id, or a Yul variable's name. */
export type VariableKey = number | string;

export interface State {
  variables: Map<VariableKey, Term>;
  memory: Memory;
}

/** A state that left by `return`, `leave`, `break` or `continue`, and the condition under which it did. */
export interface Exit {
  when: Term;
  state: State;
}

export interface Ending {
  when: boolean;
  halts: boolean;
}

/** How a loop changes a variable: only by small fixed steps, only by adding to it, or in any way. */
export type Change = "counted" | "stepped" | "replaced";
export type Changes = Map<VariableKey, Change>;

/** Gas ends a loop long before its counter fills this many bytes. */
const COUNT = runtime(8);

/** Control flow, alike for Solidity and Yul: both sides of a branch are followed, and a loop's body once. */
export class Flow {
  state: State = { variables: new Map(), memory: [] };
  /** False after a statement that control does not pass. */
  reachable = true;
  private when = ONE;
  private returns: Exit[] = [];
  private jumps: Record<"break" | "continue", Exit[]> = { break: [], continue: [] };

  get(key: VariableKey): Term | undefined {
    return this.state.variables.get(key);
  }

  set(key: VariableKey, value: Term): void {
    this.state.variables.set(key, value);
  }

  halt(): void {
    this.reachable = false;
  }

  exit(kind: "return" | "break" | "continue"): void {
    if (!this.reachable) return;
    (kind === "return" ? this.returns : this.jumps[kind]).push({ when: this.when, state: this.copy() });
    this.halt();
  }

  /** What holds wherever control has got to, within the current function. */
  condition(): Term {
    return this.returns.reduce((all, { when }) => build("and", [all, build("iszero", [when])]), this.when);
  }

  /** Whether control is outside every branch and loop. */
  get unconditional(): boolean {
    return this.when === ONE;
  }

  /** Returns how it ends if only one side goes on: for which value of the condition, and whether that ends the whole call. */
  branch(condition: Term, onTrue: () => void, onFalse: () => void = () => {}): Ending | undefined {
    if (!this.reachable) return undefined;
    if (condition.value !== undefined) {
      (condition.value ? onTrue : onFalse)();
      return undefined;
    }
    const { when } = this;
    const exits = this.exitCount();
    const start = this.copy();
    const follow = (holds: Term, side: () => void): State | undefined => {
      this.when = when === ONE ? holds : build("and", [when, holds]);
      side();
      return this.reachable ? this.state : undefined;
    };
    const first = follow(condition, onTrue);
    [this.state, this.reachable] = [start, true];
    const second = follow(build("iszero", [condition]), onFalse);
    this.when = when;
    this.reachable = !!(first ?? second);
    this.state = first && second ? join(condition, first, second) : (first ?? this.state);
    return first && second ? undefined : { when: !first, halts: this.exitCount() === exits };
  }

  /** `test` evaluates the loop's condition. */
  loop(changes: Changes, test: () => Term, body: () => void, step: () => void): void {
    if (!this.reachable) return;
    const { when, jumps } = this;
    const skipped: Exit = { when: RUNTIME, state: this.copy() };
    for (const [key, change] of changes) {
      const value = this.get(key);
      if (value)
        this.set(key, change === "replaced" ? forgotten(value) : add(value, change === "counted" ? COUNT : RUNTIME));
    }
    this.when = RUNTIME;
    const endless = !!test().value;
    this.jumps = { break: endless ? [] : [skipped], continue: [] };
    body();
    this.rejoin(this.jumps.continue);
    if (this.reachable) step();
    if (endless) this.halt();
    this.rejoin(this.jumps.break);
    [this.when, this.jumps] = [when, jumps];
  }

  /** Runs a function's body, and goes on from wherever it returns. */
  routine(body: () => void): void {
    const { when, returns } = this;
    [this.when, this.returns] = [ONE, []];
    body();
    this.rejoin(this.returns);
    [this.when, this.returns] = [when, returns];
  }

  private rejoin(exits: Exit[]): void {
    for (const { when, state } of exits.toReversed()) {
      this.state = this.reachable ? join(when, state, this.state) : state;
      this.reachable = true;
    }
  }

  private exitCount(): number {
    return this.returns.length + this.jumps.break.length + this.jumps.continue.length;
  }

  private copy(): State {
    return { variables: new Map(this.state.variables), memory: this.state.memory };
  }
}

/** What is left to say of a value that may have become anything. A pointer still points into a known root. */
export function forgotten(value: Term): Term {
  return value.op === "pointer" ? pointer(ELSEWHERE, value.type!) : RUNTIME;
}

function join(condition: Term, first: State, second: State): State {
  for (const [key, value] of first.variables) {
    const other = second.variables.get(key);
    if (other !== value) second.variables.set(key, other ? choice(condition, value, other) : value);
  }
  return { variables: second.variables, memory: joinMemory(condition, first.memory, second.memory) };
}
