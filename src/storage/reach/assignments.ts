import { isImmutable, refersToStorage, takesStorage, typeIdOf, type Node } from "./ast";
import { convert } from "./conversions";
import { copied, evaluate, evaluatePlace, read, received } from "./expressions";
import { forgotten } from "./flow";
import { build } from "./fold";
import { itemOf, type Frame } from "./frame";
import { binary } from "./operators";
import { storeAt, storeWhole } from "./stores";
import { number, ONE, RUNTIME, ZERO, type Term } from "./terms";

export function evaluateAssignment(frame: Frame, node: Node): Term {
  const { leftHandSide: target, rightHandSide: source, operator } = node;
  const [value, inputs] = frame.refusals.trace(() => evaluate(frame, source));
  for (const part of target.components ?? [target])
    if (part) frame.refusals.assign(rootOf(part).referencedDeclaration!, inputs);
  const from = frame.copiedFrom.get(source.referencedDeclaration!);
  const struct = from && target.indexExpression && refersToStorage(target) && frame.scope.types.structOf(target);
  // An element that goes through memory to another index is moved all the same.
  if (struct && from !== frame.scope.program.textOf(target.indexExpression!))
    frame.facts |= frame.scope.facts.whole(struct, "replaces");
  if (operator === "=") return assign(frame, target, value, source);
  const type = typeIdOf(target);
  const operand = /^(<<|>>)/.test(operator) ? value : convert({ value, type: typeIdOf(source) }, type);
  return assign(frame, target, binary(operator.slice(0, -1), evaluate(frame, target), operand, type));
}

/** `++`, `--` and `delete`. */
export function evaluateUpdate(frame: Frame, { operator, prefix, subExpression: target }: Node): Term {
  if (operator === "delete") return assign(frame, target, ZERO);
  const before = evaluate(frame, target);
  const after = assign(frame, target, binary(operator[0]!, before, ONE, typeIdOf(target)));
  return prefix ? after : before;
}

/** Hands each of several values, with the expression that it came from if there is one, to its receiver. */
export function distribute(
  targets: (Node | null)[],
  values: Term,
  source: Node | null | undefined,
  receive: (target: Node, value: Term, type: string) => void,
): void {
  targets.forEach((target, index) => {
    const part = targets.length === 1 ? source : source?.components?.[index];
    if (target) receive(target, targets.length === 1 ? values : itemOf(values, index), typeIdOf(part ?? target));
  });
}

/** The local variable that an expression such as `a.b[c]` is a part of. */
export function rootOf(node: Node): Node {
  if (node.nodeType === "MemberAccess") return rootOf(node.expression);
  if (node.nodeType === "IndexAccess") return rootOf(node.baseExpression);
  return node.nodeType === "TupleExpression" && node.components.length === 1 ? rootOf(node.components[0]!) : node;
}

/** Forgets what is known of a value in memory, because other code may have changed it. */
export function invalidate(frame: Frame, node: Node): void {
  const variable = frame.locals.get(rootOf(node).referencedDeclaration!);
  if (variable?.storageLocation !== "memory") return;
  frame.mutated.add(variable.id);
  frame.flow.set(variable.id, forgotten(frame.flow.get(variable.id)!));
}

export function noteWrite(frame: Frame, target: Node, value: Term): void {
  const variable = frame.scope.program.find(rootOf(target).referencedDeclaration);
  if (variable?.storageLocation !== "transient") frame.write(nameIn(target), value, target.src);
}

function assign(frame: Frame, target: Node, given: Term, source?: Node): Term {
  if (target.nodeType !== "TupleExpression") return assignOne(frame, target, given, typeIdOf(source ?? target));
  distribute(target.components, given, source, (part, value, type) =>
    part.nodeType === "TupleExpression" ? assign(frame, part, value) : assignOne(frame, part, value, type),
  );
  return given;
}

function assignOne(frame: Frame, target: Node, given: Term, type: string): Term {
  const { scope } = frame;
  const local = target.nodeType === "Identifier" ? frame.locals.get(target.referencedDeclaration!) : undefined;
  const variable = scope.program.find(target.referencedDeclaration);
  const holder = target.nodeType === "MemberAccess" ? target.expression : (target.baseExpression as Node | undefined);
  const value = received(frame, given, type, target);
  if (local) {
    frame.declare(local, value);
  } else if (variable && isImmutable(variable)) {
    frame.flow.set(variable.id, value);
  } else if ((variable && takesStorage(variable)) || !holder || refersToStorage(holder)) {
    copied(frame, value);
    const [place, around] = evaluatePlace(frame, target);
    storeAt(frame, target, around, value);
    if (place.op === "pointer") storeWhole(frame, place.type!, value);
    noteWrite(frame, target, value);
  } else {
    replacePart(frame, target, holder, value);
  }
  return value;
}

function replacePart(frame: Frame, target: Node, holder: Node, value: Term): void {
  const fields = frame.scope.types.structOf(holder)?.fields;
  const position = fields && number(fields.findIndex(({ name }) => name === target.memberName));
  const key = position ?? (target.indexExpression ? read(frame, target.indexExpression) : RUNTIME);
  const whole = evaluate(frame, holder);
  const variable = frame.locals.get(rootOf(holder).referencedDeclaration!);
  if (!variable) return;
  frame.mutated.add(variable.id);
  const changed = typeIdOf(holder).startsWith("t_bytes") ? RUNTIME : build("with", [whole, key, value]);
  assign(frame, holder, changed);
}

/** The variable or field that an expression ends in. */
export function nameIn(target: Node): string | undefined {
  if (target.nodeType === "IndexAccess") return nameIn(target.baseExpression);
  return target.nodeType === "MemberAccess" ? target.memberName : target.name;
}
