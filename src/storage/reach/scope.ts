import type { Field, StructType } from "../layout/model";
import type { Space } from "../types";
import { isCallable, typeIdOf, type Node } from "./ast";
import { DeclaredTypes } from "./declared-types";
import { evaluate, evaluateAs } from "./expressions";
import { Facts } from "./facts";
import { add } from "./fold";
import { Frame, type Summary } from "./frame";
import type { Program } from "./program";
import { summarize } from "./summaries";
import { term, UNKNOWN, ZERO, type Term } from "./terms";

/** What all contracts of one compilation have in common. */
export class Workspace {
  readonly types: DeclaredTypes;
  readonly facts = new Facts();
  readonly constants = new Map<Node, Term>();
  /** Of library and free functions, which mean the same in every contract. */
  readonly summaries = new Map<Node, Summary>();

  constructor(readonly program: Program) {
    this.types = new DeclaredTypes(program);
  }
}

export interface Variables {
  space: Space;
  base: Term;
  struct: StructType;
}

/** One contract: where its variables lie, and which function each virtual call reaches. */
export class Scope {
  readonly program: Program;
  readonly types: DeclaredTypes;
  readonly facts: Facts;
  /** The most derived first. */
  readonly bases: Node[];
  readonly variables: Variables[] = [];
  private readonly immutables = new Map<number, Term>();
  private readonly places = new Map<number, { field: Field; slot: Term }>();
  private readonly members = new Map<string, Node[]>();
  private readonly summaries = new Map<Node, Summary>();

  constructor(
    private readonly workspace: Workspace,
    readonly contract: Node,
  ) {
    ({ program: this.program, types: this.types, facts: this.facts } = workspace);
    this.bases = contract.linearizedBaseContracts.map((id) => this.program.find(id)!);
    for (const member of this.bases.flatMap((base) => base.nodes).filter(isCallable)) {
      const signature = signatureOf(member);
      this.members.set(signature, [...(this.members.get(signature) ?? []), member]);
    }
    const layout = contract.storageLayout?.baseSlotExpression;
    this.addVariables("storage", layout ? evaluate(new Frame(this, contract), layout) : ZERO);
    this.addVariables("transient", ZERO);
  }

  placeOf(variable: Node): { field: Field; slot: Term } {
    return this.places.get(variable.id)!;
  }

  /** The value of a constant or an immutable. */
  valueOf(variable: Node): Term {
    if (!variable.constant) return this.immutables.get(variable.id) ?? UNKNOWN;
    const { constants } = this.workspace;
    if (!constants.has(variable)) constants.set(variable, this.evaluateConstant(variable));
    return constants.get(variable)!;
  }

  /** Gives the immutables their values. What was worked out without them no longer holds. */
  setImmutables(values: Map<number, Term>): void {
    for (const [id, value] of values) this.immutables.set(id, value);
    if (values.size > 0) this.summaries.clear();
  }

  /** The code that a name of a function or modifier runs on this contract's storage, seen from the code of `from`. */
  calleeOf(reference: Node, from: Node): Node | undefined {
    const declared = this.program.find(reference.referencedDeclaration);
    if (
      !declared ||
      !isCallable(declared) ||
      /^t_function_(external|declaration)/.test(reference.typeDescriptions?.typeIdentifier ?? "")
    ) {
      return undefined;
    }
    if (this.isShared(declared) || declared.visibility === "private") return declared;
    const overrides = this.members.get(signatureOf(declared)) ?? [declared];
    if (reference.nodeType !== "MemberAccess") return reference.name.includes(".") ? declared : overrides[0];
    if (reference.expression.name !== "super") return declared;
    const rank = (node: Node): number => this.bases.indexOf(this.program.containerOf(node)!);
    return overrides.find((candidate) => candidate.body && rank(candidate) > rank(from)) ?? declared;
  }

  summaryOf(callee: Node): Summary {
    if (!this.summariesFor(callee).has(callee)) summarize(this, callee);
    return this.summariesFor(callee).get(callee)!;
  }

  summariesFor(callee: Node): Map<Node, Summary> {
    return this.isShared(callee) ? this.workspace.summaries : this.summaries;
  }

  private isShared(callee: Node): boolean {
    return (this.program.containerOf(callee)?.contractKind ?? "library") === "library";
  }

  private addVariables(space: Space, base: Term): void {
    const struct = this.types.variables(this.bases, space === "transient");
    if (!struct) return;
    this.variables.push({ space, base, struct });
    const anchor = term("anchor", [base], { type: struct });
    for (const field of struct.fields) this.places.set(field.id, { field, slot: add(anchor, field.slot) });
  }

  private evaluateConstant(variable: Node): Term {
    const value = evaluateAs(new Frame(this, variable), variable.value!, variable);
    if (value.value === undefined && !value.bytes) return UNKNOWN;
    const source = value.constant?.source ?? this.program.textOf(variable.value!);
    return { ...value, key: undefined, constant: { name: this.program.qualifiedName(variable), source } };
  }
}

function signatureOf(callable: Node): string {
  if (callable.nodeType === "ModifierDefinition") return callable.name;
  const types = callable.parameters.parameters.map((parameter) =>
    typeIdOf(parameter).replace(/_(calldata|memory)(_ptr)?/g, ""),
  );
  return `${callable.name}(${types.join()})`;
}
