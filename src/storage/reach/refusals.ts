import type { VariableKey } from "./flow";

/** Some of a function's inputs, one bit each: who calls it, then each parameter. */
export type Inputs = bigint;

export const CALLER: Inputs = 1n;

export function parameterInput(index: number): Inputs {
  return 2n << BigInt(index);
}

/** A callee's inputs as its caller's, given those that went into each argument. */
export function throughCall(inputs: Inputs, args: Inputs[]): Inputs {
  return args.reduce((all, arg, index) => (inputs & parameterInput(index) ? all | arg : all), inputs & CALLER);
}

/** Follows a function's inputs into the conditions on which it reverts. Values forget them, as a mapping does its key. */
export class Refusals {
  /** The inputs that the expression under evaluation has read so far. */
  seen: Inputs = 0n;
  /** The inputs that decide whether the function reverts. */
  deciding: Inputs = 0n;
  /** The inputs that decide whether it has returned before it gets here. */
  returning: Inputs = 0n;
  private readonly variables = new Map<VariableKey, Inputs>();

  /** Evaluates an expression, and also returns the inputs that it read. */
  trace<T>(evaluate: () => T): [T, Inputs] {
    const outer = this.seen;
    this.seen = 0n;
    const result = evaluate();
    const inputs = this.seen;
    this.seen |= outer;
    return [result, inputs];
  }

  assign(variable: VariableKey, inputs: Inputs): void {
    if (inputs) this.variables.set(variable, inputs | (this.variables.get(variable) ?? 0n));
  }

  read(variable: VariableKey): void {
    this.seen |= this.variables.get(variable) ?? 0n;
  }
}
