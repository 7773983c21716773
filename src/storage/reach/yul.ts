import {
  refersToStorage,
  takesStorage,
  typeIdOf,
  walk,
  type ExternalReference,
  type Node,
  type YulCall,
  type YulCase,
  type YulExpression,
  type YulFunction,
  type YulName,
  type YulNode,
} from "./ast";
import { clean, shapeOf } from "./conversions";
import type { VariableKey } from "./flow";
import { build, isArithmetic } from "./fold";
import type { Frame } from "./frame";
import { hash, load, overwrite, store } from "./memory";
import {
  anchorOf,
  contains,
  number,
  pointer,
  RUNTIME,
  SELF,
  SENDER,
  term,
  UNKNOWN,
  UNSET,
  wordOfBytes,
  type Term,
} from "./terms";
import { takenWhole } from "./words";
import { noteYulChanges, readAssembly, type Assembly } from "./yul-references";

/** Yul functions are followed call by call until this many calls; after that each is followed once more, for all. */
const MOST_CALLS = 2000;

/** For instructions that fill memory: the positions of the arguments that give the start and the length. */
const FILLS: Record<string, [number, number]> = {
  calldatacopy: [0, 2],
  returndatacopy: [0, 2],
  codecopy: [0, 2],
  mcopy: [0, 2],
  extcodecopy: [1, 3],
  call: [5, 6],
  callcode: [5, 6],
  staticcall: [4, 5],
  delegatecall: [4, 5],
};

/** Evaluates one `assembly` block. */
export class YulInterpreter {
  private readonly assembly: Assembly;
  private readonly functions = new Map<string, YulFunction>();
  private readonly active: YulFunction[] = [];
  private readonly widened = new Set<YulFunction>();
  /** The pointers whose slots the block sets, and where it last does. */
  private readonly aimed = new Map<Node, string>();
  private calls = 0;

  constructor(
    private readonly frame: Frame,
    private readonly node: Node,
  ) {
    this.assembly = readAssembly(node);
  }

  run(): void {
    const { frame } = this;
    frame.flow.state.memory = [];
    this.execute(this.assembly.block);
    // Only where a pointer ends up is a root: a block may use it to hold the steps on the way.
    for (const [variable, src] of this.aimed) frame.aim(variable, src);
  }

  private execute(node: YulNode): void {
    const { flow } = this.frame;
    if (!flow.reachable) return;
    switch (node.nodeType) {
      case "YulBlock":
        for (const inner of node.statements) {
          if (inner.nodeType === "YulFunctionDefinition") this.functions.set(inner.name, inner);
        }
        return node.statements.forEach((inner) => this.execute(inner));
      case "YulVariableDeclaration":
        return this.assign(node.variables, node.value);
      case "YulAssignment":
        return this.assign(node.variableNames, node.value);
      case "YulExpressionStatement":
        return void this.evaluate(node.expression);
      case "YulIf":
        return this.frame.branch(
          () => this.evaluate(node.condition),
          () => this.execute(node.body),
        );
      case "YulSwitch":
        return this.select(this.evaluate(node.expression), node.cases);
      case "YulForLoop":
        this.execute(node.pre);
        return flow.loop(
          noteYulChanges({ ...node, pre: node.post }, (name) => this.keyOf(name), new Map()),
          () => this.evaluate(node.condition),
          () => this.execute(node.body),
          () => this.execute(node.post),
        );
      case "YulBreak":
        return flow.exit("break");
      case "YulContinue":
        return flow.exit("continue");
      case "YulLeave":
        return flow.exit("return");
    }
  }

  private select(subject: Term, [first, ...rest]: YulCase[]): void {
    if (!first) return;
    if (first.value === "default") return this.execute(first.body);
    this.frame.flow.branch(
      build("eq", [subject, this.evaluate(first.value)]),
      () => this.execute(first.body),
      () => this.select(subject, rest),
    );
  }

  private keyOf(name: YulName): VariableKey {
    return this.assembly.referenceOf(name)?.declaration ?? `${this.active.length}:${name.name}`;
  }

  private assign(targets: YulName[], source?: YulExpression | null): void {
    const { frame } = this;
    const [values, inputs] = frame.refusals.trace(() => (source ? this.evaluate(source) : UNSET));
    targets.forEach((target, index) => {
      frame.refusals.assign(this.keyOf(target), inputs);
      const value = targets.length > 1 && values !== UNSET ? build("item", [values, number(index)]) : values;
      const reference = this.assembly.referenceOf(target);
      const variable = reference && frame.locals.get(reference.declaration);
      if (reference?.isSlot && variable) {
        frame.flow.set(variable.id, pointer(value, frame.scope.types.of(variable.typeName)));
        this.aimed.set(variable, target.src ?? this.node.src);
      } else {
        const opaque = variable && (liesInMemory(variable) || target.name.includes("."));
        frame.flow.set(this.keyOf(target), opaque ? RUNTIME : variable ? asTypeOf(variable, value) : value);
      }
    });
  }

  private evaluate(node: YulExpression): Term {
    if (node.nodeType === "YulFunctionCall") return this.call(node);
    if (node.nodeType === "YulIdentifier") {
      const reference = this.assembly.referenceOf(node);
      this.frame.refusals.read(this.keyOf(node));
      // Before solc 0.6 an instruction without arguments may stand without parentheses.
      const value = reference
        ? this.outer(reference, node.name)
        : (this.frame.flow.get(this.keyOf(node)) ?? this.instruction(node.name, [], this.node.src));
      return this.frame.see(value);
    }
    if (node.kind === "bool") return number(Number(node.value === "true"));
    if (node.kind === "number") return number(BigInt(node.value!));
    const bytes = node.hexValue === undefined ? Buffer.from(node.value ?? "") : Buffer.from(node.hexValue, "hex");
    return number(wordOfBytes(bytes), term("text", [], { bytes }));
  }

  private outer({ declaration, isSlot, isOffset }: ExternalReference, name: string): Term {
    const { frame } = this;
    const variable = frame.locals.get(declaration) ?? frame.scope.program.find(declaration);
    if (!variable) return UNKNOWN;
    if (takesStorage(variable)) {
      const { field, slot } = frame.stateVariable(variable);
      return isOffset ? number(field.offset) : term("anchor", [slot], { type: field.type });
    }
    const value = frame.flow.get(declaration) ?? frame.scope.valueOf(variable);
    if (isSlot) return anchorOf(value);
    if (isOffset && refersToStorage(variable)) return number(0);
    if (isOffset || name.includes(".")) return RUNTIME;
    if (!liesInMemory(variable)) return value;
    return /^t_(string|bytes)_/.test(typeIdOf(variable)) ? term("address", [value]) : RUNTIME;
  }

  private call(node: YulCall): Term {
    const args = node.arguments
      .toReversed()
      .map((arg) => this.evaluate(arg))
      .reverse();
    const definition = this.functions.get(node.functionName.name);
    if (definition) return this.inline(definition, args);
    return this.instruction(node.functionName.name, args, node.src ?? this.node.src);
  }

  private inline(definition: YulFunction, args: Term[]): Term {
    const { flow } = this.frame;
    const { parameters = [], returnVariables = [], body } = definition;
    const widen = this.active.includes(definition) || ++this.calls > MOST_CALLS;
    if (widen && (this.widened.has(definition) || !touchesState(definition, this.functions))) return UNKNOWN;
    if (widen) this.widened.add(definition);

    this.active.push(definition);
    parameters.forEach((name, index) => flow.set(this.keyOf(name), widen ? UNKNOWN : args[index]!));
    for (const name of returnVariables) flow.set(this.keyOf(name), UNSET);
    flow.routine(() => this.execute(body));
    const results = returnVariables.map((name) => flow.get(this.keyOf(name))!);
    this.active.pop();
    return results.length === 1 ? results[0]! : build("tuple", results);
  }

  private instruction(name: string, args: Term[], src: string): Term {
    const { frame } = this;
    if (/^(eq|lt|gt|iszero)$/.test(name)) for (const arg of args) frame.facts |= takenWhole(arg);
    if (isArithmetic(name)) return build(name, args);
    const { state } = frame.flow;
    const [first, second] = args as [Term, Term];
    const fill = FILLS[name];
    if (Array.isArray(fill)) {
      const filling = name === "mcopy" || name === "codecopy" ? UNKNOWN : RUNTIME;
      state.memory = overwrite(state.memory, args[fill[0]]!, args[fill[1]]!, filling);
    }
    switch (name) {
      case "caller":
        return frame.see(SENDER);
      case "timestamp":
      case "number":
        return { ...RUNTIME, source: name };
      case "address":
        return SELF;
      case "mload":
        return load(state.memory, first);
      case "keccak256":
        return hash(state.memory, first, second);
      case "mstore":
      case "mstore8":
        state.memory = store(state.memory, first, second, name === "mstore" ? 32 : 1);
        break;
      case "sload":
      case "tload":
        return frame.load(first, name === "sload" ? "storage" : "transient", src);
      case "sstore":
      case "tstore":
        frame.store(first, name === "sstore" ? "storage" : "transient", second, src);
        break;
      case "delegatecall":
      case "callcode":
        frame.delegatecall(second, src);
        break;
      case "selfdestruct":
        frame.selfdestruct(src);
        break;
      case "revert":
      case "invalid":
        frame.revert();
        break;
      case "return":
      case "stop":
        frame.flow.halt();
    }
    return RUNTIME;
  }
}

/** Solidity drops the bits of a loaded word that a variable's type has no room for. Of a `bool` it tests them all. */
function asTypeOf(variable: Node, value: Term): Term {
  const shape = typeIdOf(variable) === "t_bool" ? undefined : shapeOf(typeIdOf(variable));
  return shape && shape.family !== "bytes" && contains(value, ({ loaded }) => !!loaded) ? clean(value, shape) : value;
}

function liesInMemory(variable: Node): boolean {
  return variable.storageLocation === "memory";
}

function touchesState(definition: YulFunction, functions: Map<string, YulFunction>): boolean {
  let touches = false;
  walk<YulExpression>(definition.body, (node) => {
    if (node.nodeType !== "YulFunctionCall") return;
    const { name } = node.functionName;
    touches ||=
      /^([st](load|store)|delegatecall|callcode|selfdestruct)$/.test(name) ||
      (functions.has(name) && name !== definition.name);
  });
  return touches;
}
