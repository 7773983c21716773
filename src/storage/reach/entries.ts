import type { CompiledContract } from "../../build/types";
import type { Selector } from "../../common/hex";
import { contentOf, type Type } from "../layout/model";
import { isMarker } from "../layout/names";
import type { Entry } from "../types";
import { takesStorage, typeIdOf, walk, type Node } from "./ast";
import { anyValue } from "./conversions";
import type { Fact, FactSet } from "./facts";
import { Frame } from "./frame";
import { isInitializerModifier, isInitializerName } from "./idioms";
import { keyOrdersOf } from "./key-orders";
import { CALLER, parameterInput } from "./refusals";
import type { Scope } from "./scope";
import { takenWhole } from "./words";

/** What one way into a contract does. */
export interface Reach {
  facts: FactSet;
  keyOrders?: Map<Fact, string[]>;
  getter?: boolean;
  guarded?: boolean;
  initializer?: Entry["initializer"];
}

/** The function or public variable behind each selector of a contract. */
export function findEntryPoints(
  scope: Scope,
  selectors: CompiledContract["selectors"],
): Map<Selector, Node | undefined> {
  const byName = new Map<string, Node[]>();
  for (const node of scope.bases.flatMap((base) => base.nodes)) {
    if (node.visibility !== "public" && node.visibility !== "external") continue;
    if (node.nodeType === "VariableDeclaration" || node.body)
      byName.set(node.name, [...(byName.get(node.name) ?? []), node]);
  }
  const find = (selector: Selector, signature: string): Node | undefined =>
    byName.get(signature.slice(0, signature.indexOf("(")))?.find((node) => {
      if (node.functionSelector) return `0x${node.functionSelector}` === selector;
      if (node.nodeType === "VariableDeclaration") return true;
      // solc 0.5 does not give selectors in the AST.
      const types = node.parameters.parameters.map(({ typeName }) => abiName(scope.types.of(typeName)));
      return `${node.name}(${types.join()})` === signature;
    });
  return new Map(Object.entries(selectors).map(([selector, signature]) => [selector, find(selector, signature)]));
}

export function findFallbacks(scope: Scope): Node[] {
  const members = scope.bases.flatMap((base) => base.nodes);
  return ["fallback", "receive"].flatMap((kind) => members.find((node) => node.kind === kind && node.body) ?? []);
}

export function reachOf(scope: Scope, entry: Node, signature = ""): Reach {
  if (entry.nodeType === "VariableDeclaration")
    return { facts: takesStorage(entry) ? getter(scope, entry) : 0n, getter: true };
  const frame = new Frame(scope, entry);
  const args = entry.parameters.parameters.map((parameter) => frame.typed(parameter, anyValue(typeIdOf(parameter))));
  const result = frame.call(entry, args, entry.src);
  const { open, stores, refuses } = scope.summaryOf(entry);
  const isView = entry.stateMutability === "view";
  let facts = frame.facts | takenWhole(result);
  if (isView) facts &= ~scope.facts.chosenSlots;
  for (const { field, index } of stores) {
    const isFree =
      typeIdOf(entry.parameters.parameters[index]!).startsWith("t_uint") && !(refuses & parameterInput(index));
    if (isFree) facts |= scope.facts.store(field, "input");
  }
  const guarded = (refuses & CALLER) !== 0n;
  const reach = {
    facts,
    keyOrders: keyOrdersOf(frame, open, args),
    getter: isView && !!entry.returnParameters?.parameters.length,
    guarded: guarded && frame.writes.length > 0,
  };
  const isMarked = !!entry.modifiers?.some(({ modifierName }) => isInitializerModifier(modifierName.name));
  if (!isMarked && !(isInitializerName(entry.name) && frame.writes.length > 0)) return reach;
  return { ...reach, initializer: { signature, guarded, once: mayRefuse(entry), ...scope.program.site(entry.src) } };
}

/** Whether anything in a function could turn a second call away. In doubt it could, so as to raise no false alarm. */
function mayRefuse(entry: Node): boolean {
  let found = !!entry.modifiers?.length;
  walk<Node>(entry, (node) => {
    const isCallStatement = node.nodeType === "ExpressionStatement" && node.expression.nodeType === "FunctionCall";
    found ||= isCallStatement || node.nodeType === "IfStatement" || node.nodeType === "YulIf";
  });
  return found;
}

/** A getter of a struct leaves out its mappings and arrays. One that the compiler adds puts no marker to use. */
function getter({ facts, ...scope }: Pick<Scope, "facts" | "types">, variable: Node): FactSet {
  if (/deprecated/i.test(variable.name)) return 0n;
  let type = scope.types.of(variable.typeName);
  while (contentOf(type)) type = contentOf(type)!;
  const returned =
    type.kind === "struct" ? type.fields.filter((field) => !contentOf(field.type) && !isMarker(field.name)) : [];
  const read = (id: number): FactSet => facts.use(id) | facts.touch("reads", id);
  return returned.reduce(
    (all, field) => all | read(field.id) | facts.whole(field.type) | facts.whole(field.type, "reads"),
    read(variable.id),
  );
}

function abiName(type: Type): string {
  switch (type.kind) {
    case "struct":
      return `(${type.fields.map((field) => abiName(field.type)).join()})`;
    case "array":
      return `${abiName(type.element)}[${type.length ?? ""}]`;
    case "value":
      return type.name === "string" || type.name === "function" ? type.name : type.encoding;
    default:
      return "uint8";
  }
}
