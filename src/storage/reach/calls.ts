import { sha256 } from "ethers/crypto";
import { invalidate, nameIn, noteWrite } from "./assignments";
import { refersToStorage, typeIdOf, type Node } from "./ast";
import { anyValue, encode, encodePacked, type Typed } from "./conversions";
import { copied, element, evaluate, evaluateAs, read } from "./expressions";
import { build, erc7201, keccak } from "./fold";
import type { Frame } from "./frame";
import { storeAt, storeElement, storeIn } from "./stores";
import { number, RUNTIME, UNKNOWN, ZERO, type Term } from "./terms";

export function evaluateCall(frame: Frame, node: Node): Term {
  const args = node.arguments ?? [];
  if (node.kind === "typeConversion") return evaluateAs(frame, args[0]!, node);
  if (node.kind === "structConstructorCall") return construct(frame, node);

  const target = withoutOptions(frame, node.expression);
  const callee = frame.scope.calleeOf(target, frame.owner);
  if (callee) return callDirectly(frame, node, target, callee);
  const kind = /^t_function_([a-z0-9]+)/.exec(typeIdOf(target))?.[1] ?? "";
  if (kind !== "internal") return callBuiltin(frame, node, target, kind);
  const values = args.map((arg) => evaluate(frame, arg));
  // The parameters' types are not at hand, so a reference may be copied.
  if (!typeIdOf(target).includes("storage")) values.forEach((value) => copied(frame, value));
  return frame.invoke(evaluate(frame, target), values, node.src);
}

/** Calls a function, a modifier or a base's constructor with one expression for each parameter. */
export function callWith(frame: Frame, callee: Node, args: Node[], src: string): Term {
  const traced = callee.parameters.parameters.map((parameter, index) =>
    frame.refusals.trace(() => (args[index] ? evaluateAs(frame, args[index], parameter) : RUNTIME)),
  );
  const values = traced.map(([value]) => value);
  // A callee does not know which field's mapping or array it is handed.
  for (const { type } of frame.scope.summaryOf(callee).writes.length > 0 ? values : []) {
    const field = frame.scope.types.holderOf(type);
    if (field !== undefined) storeIn(frame, field);
  }
  const receiver = values[0]?.op === "pointer" ? nameIn(args[0]!) : undefined;
  const result = frame.call(
    callee,
    values,
    src,
    receiver,
    traced.map(([, inputs]) => inputs),
  );
  for (const index of frame.scope.summaryOf(callee).mutates) if (args[index]) invalidate(frame, args[index]);
  return result;
}

function callDirectly(frame: Frame, node: Node, target: Node, callee: Node): Term {
  // Names are those of the function that the call refers to; an override may use others.
  const { parameters } = frame.scope.program.find(target.referencedDeclaration)!.parameters;
  const attached = parameters.length > (node.arguments ?? []).length;
  const args = inOrder(node, attached ? parameters.slice(1) : parameters);
  return callWith(frame, callee, attached ? [target.expression, ...args] : args, node.src);
}

function construct(frame: Frame, node: Node): Term {
  const members = frame.scope.program.find(node.expression.referencedDeclaration)?.members ?? [];
  // Before solc 0.7 a struct in memory silently lacked its mappings.
  const given = members.filter((member) => !typeIdOf(member).startsWith("t_mapping"));
  const args = inOrder(node, given);
  const items = members.map((member) => {
    const arg = args[given.indexOf(member)];
    return arg ? copied(frame, evaluateAs(frame, arg, member)) : RUNTIME;
  });
  return build("tuple", items);
}

function inOrder({ names, arguments: args }: Node, parameters: Node[]): Node[] {
  return names.length > 0 ? parameters.map(({ name }) => args![names.indexOf(name)]!) : (args ?? []);
}

/** The function under `f{value: v}` and the older `f.value(v)`. */
function withoutOptions(frame: Frame, node: Node): Node {
  if (node.nodeType === "FunctionCallOptions") {
    for (const option of node.options) read(frame, option);
    return withoutOptions(frame, node.expression);
  }
  if (node.nodeType !== "FunctionCall" || !/^t_function_set(gas|value)/.test(typeIdOf(node.expression))) return node;
  read(frame, node.arguments![0]!);
  return withoutOptions(frame, node.expression.expression);
}

function callBuiltin(frame: Frame, node: Node, target: Node, kind: string): Term {
  const { program } = frame.scope;
  if (kind === "require" || kind === "assert") return check(frame, node.arguments!);
  const { seen } = frame.refusals;
  const receiver = evaluate(
    frame,
    target.nodeType === "MemberAccess" && kind !== "external" ? target.expression : target,
  );
  const args: Typed[] = (node.arguments ?? []).map((arg) => ({ value: read(frame, arg), type: typeIdOf(arg) }));
  const values = args.map(({ value }) => value);
  switch (kind) {
    case "keccak256":
    case "sha3":
      return keccak(values[0]!);
    case "erc7201":
      return erc7201(values[0]!);
    case "abiencode":
      return encode(program, args);
    case "abiencodepacked":
    case "bytesconcat":
    case "stringconcat":
      return encodePacked(program, args);
    case "wrap":
    case "unwrap":
      return values[0]!;
    case "addmod":
    case "mulmod":
      return build(kind, values);
    case "sha256":
      return values[0]!.bytes ? number(BigInt(sha256(values[0]!.bytes))) : RUNTIME;
    case "ripemd160":
    case "abiencodecall":
    case "abiencodewithselector":
    case "abiencodewithsignature":
      return values.every(({ value, bytes }) => value !== undefined || bytes) ? UNKNOWN : RUNTIME;
    case "arraypush":
    case "bytearraypush":
    case "arraypop":
      storeAt(frame, target.expression, receiver, values[0] ?? ZERO);
      if (kind === "arraypop" || args.length > 0) storeElement(frame, receiver, values[0]);
      noteWrite(frame, target.expression, RUNTIME);
      return refersToStorage(node) ? element(receiver, node) : RUNTIME;
    case "baredelegatecall":
    case "barecallcode":
      frame.delegatecall(receiver, node.src);
      break;
    case "selfdestruct":
      frame.selfdestruct(node.src);
      break;
    case "revert":
      frame.revert();
  }
  // That a transfer from the caller must succeed says nothing of who may call.
  if (!/^t_function_external_(view|pure)/.test(typeIdOf(target))) frame.refusals.seen = seen;
  return anyValue(typeIdOf(node));
}

function check(frame: Frame, [condition, ...rest]: Node[]): Term {
  for (const arg of rest) read(frame, arg);
  frame.branch(
    () => evaluate(frame, condition!),
    () => {},
    () => frame.flow.halt(),
  );
  return RUNTIME;
}
