import { contentOf, nameOf, slotsOf, type Field } from "../layout/model";
import { isMarker } from "../layout/names";
import { ROUTES } from "../types";
import { evaluateAssignment, evaluateUpdate, nameIn } from "./assignments";
import { isCallable, refersToStorage, takesStorage, typeIdOf, type Node } from "./ast";
import { evaluateCall } from "./calls";
import { anyValue, convert, isBytes, shapeOf } from "./conversions";
import { add, build, choice, keccak, slice } from "./fold";
import type { Frame } from "./frame";
import { binary, unary } from "./operators";
import { CALLER } from "./refusals";
import { fieldNodeOf } from "./stores";
import {
  anchorOf,
  ELSEWHERE,
  isOwnAddress,
  number,
  ONE,
  pointer,
  RUNTIME,
  SELF,
  SENDER,
  term,
  text,
  UNKNOWN,
  ZERO,
  type Term,
} from "./terms";

/** The value of an expression; for a reference into storage, a pointer. Whatever it does is noted in the frame. */
export function evaluate(frame: Frame, node: Node): Term {
  // The compiler has folded every expression of literals into its type.
  const [, minus, digits] = /^t_rational_(minus_)?(\d+)_by_1$/.exec(typeIdOf(node)) ?? [];
  if (digits) return number(minus ? -BigInt(digits) : BigInt(digits));
  switch (node.nodeType) {
    case "Literal":
      return literal(node);
    case "Identifier":
      return frame.see(identifier(frame, node));
    case "MemberAccess":
      return frame.see(member(frame, node));
    case "IndexAccess":
      return index(frame, node, evaluate(frame, node.baseExpression));
    case "FunctionCall":
      return frame.see(evaluateCall(frame, node));
    case "Assignment":
      return evaluateAssignment(frame, node);
    case "UnaryOperation":
    case "BinaryOperation":
      return operation(frame, node);
    case "Conditional":
      return conditional(frame, node);
    case "TupleExpression":
      return tuple(frame, node);
    case "IndexRangeAccess":
      for (const part of [node.baseExpression, node.startExpression, node.endExpression])
        if (part) evaluate(frame, part);
      return RUNTIME;
    default:
      return RUNTIME;
  }
}

/** The value of an expression that is read as a whole, which for a reference into storage touches all of its data. */
export function read(frame: Frame, node: Node): Term {
  return copied(frame, evaluate(frame, node));
}

/** The place in storage that is assigned to, and the mapping or array of which it is an element, if it is one. */
export function evaluatePlace(frame: Frame, node: Node): [Term, Term?] {
  frame.assigned = fieldNodeOf(node);
  const holder = node.nodeType === "IndexAccess" ? evaluate(frame, node.baseExpression) : undefined;
  const place = holder ? index(frame, node, holder) : evaluate(frame, node);
  frame.assigned = undefined;
  return [place, holder];
}

/** The value of an expression as a variable or another expression receives it. */
export function evaluateAs(frame: Frame, node: Node, target: Node): Term {
  return received(frame, evaluate(frame, node), typeIdOf(node), target);
}

export function received(frame: Frame, value: Term, type: string, target: Node): Term {
  return refersToStorage(target) ? value : convert({ value: copied(frame, value), type }, typeIdOf(target));
}

export function copied(frame: Frame, value: Term): Term {
  if (value.op !== "pointer") return value;
  frame.facts |= frame.scope.facts.whole(value.type!) | frame.scope.facts.whole(value.type!, "reads");
  return RUNTIME;
}

/** An element of the mapping or array that `holder` points to. Which one does not matter to its layout. */
export function element(holder: Term, node: Node): Term {
  const content = holder.op === "pointer" ? contentOf(holder.type!) : undefined;
  const type = holder.type!;
  const isBySelector = content && type.kind === "mapping" && nameOf(type.key) === "bytes4";
  const origin = { blank: holder.blank, ...(isBySelector && { source: ROUTES }) };
  if (!content || !refersToStorage(node)) return { ...anyValue(typeIdOf(node)), key: undefined, ...origin };
  const base = anchorOf(holder);
  if (type.kind === "mapping") return { ...pointer(keccak(slice(RUNTIME), slice(base)), content), ...origin };
  const start = type.kind === "array" && type.length !== undefined ? base : keccak(slice(base));
  return pointer(add(start, build("mul", [RUNTIME, number(slotsOf(content))])), content);
}

function literal(node: Node): Term {
  const bytes = Buffer.from(node.hexValue, "hex");
  if (node.kind === "bool") return bytes.toString() === "true" ? ONE : ZERO;
  if (node.kind !== "number") return text(bytes);
  return /^0x[\da-f]+$/i.test(bytes.toString()) ? number(BigInt(bytes.toString())) : UNKNOWN;
}

function identifier(frame: Frame, node: Node): Term {
  const local = frame.flow.get(node.referencedDeclaration!);
  frame.refusals.read(node.referencedDeclaration!);
  if (local) return local;
  const declaration = frame.scope.program.find(node.referencedDeclaration);
  if (declaration) return declared(frame, node, declaration);
  return node.name === "this" ? SELF : RUNTIME;
}

function declared(frame: Frame, node: Node, declaration: Node): Term {
  const { scope } = frame;
  if (typeIdOf(node).startsWith("t_function_declaration")) return RUNTIME;
  if (isCallable(declaration)) {
    const callee = scope.calleeOf(node, frame.owner);
    if (!callee) return RUNTIME;
    // It may be called from where the pointer can no longer be followed.
    const { facts, open } = scope.summaryOf(callee);
    frame.facts |= facts;
    if (open.length > 0)
      frame.facts |= scope.facts.hazard({
        kind: "open-pointer",
        within: scope.program.qualifiedName(callee),
        ...scope.program.site(callee.src),
      });
    return term("function", [], { node: callee });
  }
  if (!takesStorage(declaration))
    return declaration.nodeType === "VariableDeclaration" ? scope.valueOf(declaration) : RUNTIME;
  const { field, slot } = frame.stateVariable(declaration);
  return valueAt(frame, slot, field, node);
}

function valueAt(frame: Frame, slot: Term, { id, type }: Field, node: Node): Term {
  const { facts } = frame.scope;
  if (node !== frame.assigned) frame.facts |= facts.touch("reads", id);
  const value = refersToStorage(node) ? pointer(slot, type) : anyValue(typeIdOf(node));
  return { ...value, key: undefined, blank: { value: 0n, awaits: facts.touch("awaits", id) } };
}

function member(frame: Frame, node: Node): Term {
  const { program, types, facts } = frame.scope;
  const { expression, memberName } = node;
  const holderType = typeIdOf(expression);
  if (holderType.startsWith("t_magic")) return builtinMember(frame, node);
  if (/^t_(type|module|super)|^t_contract\$_super/.test(holderType) || expression.name === "super") {
    const declaration = program.find(node.referencedDeclaration);
    return declaration ? declared(frame, node, declaration) : enumMember(frame, node);
  }
  if (memberName === "selector" && holderType.startsWith("t_function")) {
    const declaration = program.find(expression.referencedDeclaration);
    return declaration?.functionSelector ? number(selectorWord(declaration)) : RUNTIME;
  }
  const holder = evaluate(frame, expression);
  const struct = types.structOf(expression);
  const position = struct?.fields.findIndex(({ name }) => name === memberName) ?? -1;
  const field = struct?.fields[position];
  if (!field) return memberName === "length" && holder.bytes ? number(holder.bytes.length) : anyValue(typeIdOf(node));
  // Copying a struct does not count as a use of its markers, so reading one from the copy must.
  if (refersToStorage(expression) || isMarker(memberName)) frame.facts |= facts.use(field.id);
  if (!refersToStorage(expression) && isMarker(memberName)) frame.facts |= facts.touch("reads", field.id);
  if (!refersToStorage(expression)) return build("item", [holder, number(position)]);
  const base = holder.op === "pointer" ? holder : pointer(ELSEWHERE, struct);
  const value = valueAt(frame, add(anchorOf(base), field.slot), field, node);
  return holder.source === ROUTES ? { ...value, source: ROUTES } : value;
}

function selectorWord({ functionSelector = "0" }: Node): bigint {
  return BigInt(`0x${functionSelector}`) << 224n;
}

function enumMember(frame: Frame, node: Node): Term {
  const position = enumOf(frame, typeIdOf(node))?.members.findIndex(({ name }) => name === node.memberName) ?? -1;
  return position < 0 ? RUNTIME : number(position);
}

function enumOf(frame: Frame, type: string): Node | undefined {
  return frame.scope.program.find(Number(/^t_enum.*_\$(\d+)$/.exec(type)?.[1]));
}

/** Members of `msg`, `block`, `tx` and `type(…)`. */
function builtinMember(frame: Frame, node: Node): Term {
  const { memberName, expression } = node;
  const type = typeIdOf(node);
  if (memberName === "sender") return SENDER;
  if (memberName === "origin") frame.refusals.seen |= CALLER;
  if (memberName === "timestamp" || memberName === "number") return { ...RUNTIME, source: memberName };
  if (!typeIdOf(expression).startsWith("t_magic_meta_type")) return anyValue(type);
  const contract = frame.scope.program.find(expression.arguments?.[0]?.referencedDeclaration);
  if (contract && memberName === "name") return text(Buffer.from(contract.name));
  if (contract && memberName === "interfaceId")
    return number(contract.nodes.reduce((id, part) => id ^ selectorWord(part), 0n));
  const shape = shapeOf(type);
  if (!shape || (memberName !== "min" && memberName !== "max")) return UNKNOWN;
  const span = BigInt(enumOf(frame, type)?.members.length ?? 1n << BigInt(shape.size * 8));
  const least = shape.family === "int" ? -span / 2n : 0n;
  return number(memberName === "min" ? least : least + span - 1n);
}

function index(frame: Frame, node: Node, holder: Term): Term {
  const key = node.indexExpression ? read(frame, node.indexExpression) : RUNTIME;
  if (refersToStorage(node.baseExpression)) {
    if (isOwnAddress(key)) frame.keyByOwnAddress(nameIn(node), node.src);
    return element(holder, node);
  }
  const holderType = typeIdOf(node.baseExpression);
  if (shapeOf(holderType)) return build("shl", [number(248), build("byte", [key, holder])]);
  return isBytes(holderType) ? RUNTIME : build("item", [holder, key]);
}

function operation(frame: Frame, node: Node): Term {
  const { operator } = node;
  const operands =
    node.nodeType === "UnaryOperation" ? [node.subExpression] : [node.leftExpression, node.rightExpression];
  const definition = frame.scope.program.find(node.function);
  if (definition)
    return frame.call(
      definition,
      operands.map((operand) => evaluate(frame, operand)),
      node.src,
    );
  if (["++", "--", "delete"].includes(operator)) return evaluateUpdate(frame, node);
  if (operands.length === 1) return unary(operator, evaluate(frame, node.subExpression), typeIdOf(node));

  const common = node.commonType.typeIdentifier ?? "";
  const operand = (side: Node): Term => convert({ value: evaluate(frame, side), type: typeIdOf(side) }, common);
  const { seen } = frame.refusals;
  const left = operand(node.leftExpression);
  if (operator === "&&" || operator === "||") {
    let right = RUNTIME;
    const needed = operator === "&&" ? left : build("iszero", [left]);
    frame.flow.branch(needed, () => (right = operand(node.rightExpression)));
    return choice(needed, right, left);
  }
  const keepsType = ["<<", ">>", "**"].includes(operator);
  const right = keepsType ? evaluate(frame, node.rightExpression) : operand(node.rightExpression);
  // No caller is the zero address, so a check for it turns nobody away.
  const other = left.value === 0n ? right : right.value === 0n ? left : undefined;
  if (other && !other.blank && /^(parameter|sender|choice)$/.test(other.op) && common.startsWith("t_address"))
    frame.refusals.seen = seen;
  return binary(operator, left, right, common);
}

function conditional(frame: Frame, node: Node): Term {
  const condition = evaluate(frame, node.condition);
  let [first, second] = [RUNTIME, RUNTIME];
  frame.flow.branch(
    condition,
    () => (first = evaluateAs(frame, node.trueExpression, node)),
    () => (second = evaluateAs(frame, node.falseExpression, node)),
  );
  return choice(condition, first, second);
}

function tuple(frame: Frame, node: Node): Term {
  const items = node.components.map((item) => (item ? (node.isInlineArray ? read : evaluate)(frame, item) : RUNTIME));
  // Not `build`: several heavy values together must not lose the pointers among them.
  return items.length === 1 && !node.isInlineArray ? items[0]! : term("tuple", items);
}
