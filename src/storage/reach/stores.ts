import { contentOf, type Type } from "../layout/model";
import { isMarker } from "../layout/names";
import { UNKNOWN_VALUE } from "../layout/stored";
import { takesStorage, type Node } from "./ast";
import { build } from "./fold";
import type { Frame } from "./frame";
import { contains, number, RUNTIME, ZERO, type Term } from "./terms";

/** The node that names the field which an expression such as `s.owed[a][b]` is, or is an element of. */
export function fieldNodeOf(target: Node): Node {
  if (target.nodeType === "IndexAccess") return fieldNodeOf(target.baseExpression);
  return target;
}

/** Notes that a value is written to the place in storage that `target` names. `holder` is the mapping or array around it. */
export function storeAt(frame: Frame, target: Node, holder: Term | undefined, value: Term): void {
  const { program, types } = frame.scope;
  const node = fieldNodeOf(target);
  const variable = program.find(node.referencedDeclaration);
  const member =
    node.nodeType === "MemberAccess"
      ? types.structOf(node.expression)?.fields.find(({ name }) => name === node.memberName)
      : undefined;
  const field = variable && takesStorage(variable) ? variable.id : (member?.id ?? types.holderOf(holder?.type));
  if (field !== undefined) storeIn(frame, field, value);
}

/** Notes that a struct or an array is assigned to or deleted whole. */
export function storeWhole(frame: Frame, type: Type, value: Term): void {
  const { facts } = frame.scope;
  // Deleting a value, or copying it from other storage, is meant to leave nothing of what was there.
  if (value.op === "pointer" || isZero(value)) frame.facts |= facts.whole(type, "replaces");
  // A gap that comes back from a copy of what was stored is as it was, but one from anywhere else is not.
  if (isZero(value) || value.op === "tuple" || value.op === "parameter") frame.facts |= facts.whole(type, "wipes");
  storeFields(frame, type, value);
}

/** Notes a `push` of a value to an array, or without one a `pop`. */
export function storeElement(frame: Frame, array: Term, value: Term | undefined): void {
  const element = array.type && contentOf(array.type);
  if (!element) return;
  if (value) storeFields(frame, element, value);
  else storeWhole(frame, element, ZERO);
}

function storeFields(frame: Frame, type: Type, value: Term): void {
  const { facts } = frame.scope;
  frame.facts |= facts.whole(type) | facts.whole(type, "writes");
  if (type.kind !== "struct" || value.op === "pointer") return;
  type.fields.forEach((field, index) => {
    if (isMarker(field.name) || field.type.kind === "mapping") return;
    const part = value.value === 0n ? value : build("item", [value, number(index)]);
    if (field.type.kind === "struct") storeFields(frame, field.type, part);
    else storeIn(frame, field.id, part);
  });
}

export function storeIn(frame: Frame, field: number, value: Term = RUNTIME): void {
  const { facts } = frame.scope;
  frame.facts |= facts.touch("writes", field);
  if (value.op === "choice") for (const side of value.args.slice(1)) storeIn(frame, field, side);
  else if (value.op === "parameter") frame.stores.set(`${field} ${value.index}`, { field, index: value.index! });
  else frame.facts |= facts.store(field, describeStored(value));
}

function describeStored(value: Term): string {
  if (value.value !== undefined) return value.value < 256n ? value.value.toString() : "256";
  const clock = ["timestamp", "number"].find((source) => contains(value, (part) => part.source === source));
  return clock ?? UNKNOWN_VALUE;
}

function isZero(value: Term): boolean {
  return value.value === 0n || value.bytes?.length === 0 || (value.op === "tuple" && value.args.every(isZero));
}
