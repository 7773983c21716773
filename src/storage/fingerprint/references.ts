import { ascending } from "../layout/stored";
import { isCallable, typeIdOf, type ExternalReference, type Node } from "../reach/ast";
import type { Program } from "../reach/program";

/**
 * How much of a declaration some code depends on. `code` is its text, and `whole` adds the structs that it holds. `call`
 * is the code of whichever override runs. `header` is only how a function is called from outside, and `parameters` adds
 * the names of those. `field` is one field of a struct in storage, and `contract` is all that a contract has and inherits.
 */
export type Extent = "code" | "whole" | "call" | "header" | "parameters" | "field" | "contract";

export interface Reference {
  extent: Extent;
  declared: Node;
  /** The expression that makes it. */
  at: Node;
}

export interface References {
  /** In the order of the text. */
  named: Reference[];
  /** The types that it handles, whether or not it names them. */
  types: Node[];
  /** The functions that it calls on its own address, which the diamond routes. */
  selfCalls: string[];
}

/** These keys hold no code, or repeat what another key says. */
const SKIPPED = new Set([
  ...["typeDescriptions", "argumentTypes", "commonType", "documentation"],
  ...["pathNode", "overrides", "AST", "externalReferences"],
]);
const DECLARED_TYPE = /t_(struct|enum|userDefinedValueType)\$_[\w$]+?_\$(\d+)/g;
const STORAGE_POINTER = /^t_mapping|^t_struct.*_storage(_ptr)?$/;
const NO_VALUE = /^t_(function|type|modifier|module|magic)/;
const TYPE_NAMES = new Set(["UserDefinedTypeName", "Mapping", "ArrayTypeName"]);
const LOW_LEVEL_CALLS = new Set(["call", "staticcall", "delegatecall"]);
const WITH_CODE = new Set(["VariableDeclaration", "EventDefinition", "ErrorDefinition"]);

/** What the text of one declaration refers to. With `isWhole`, it depends on all of each struct that it mentions. */
export function findReferences(program: Program, declaration: Node, isWhole: boolean): References {
  const named: Reference[] = [];
  const types = new Set<Node>();
  const selfCalls = new Set<string>();
  let callsItselfByHand = false;
  const holdersOfThis = new Set<number | null | undefined>();
  const mentionsThis = (node: Node): boolean =>
    holdersOfThis.has(node.referencedDeclaration) || /\bthis\b/.test(program.textOf(node));

  const visit = (node: Node, isPointedAt: boolean): void => {
    const type = node.typeDescriptions?.typeIdentifier;
    if (type?.includes("$") && !NO_VALUE.test(type)) {
      const needsStructs = isWhole || !leavesStructsInPlace(node, type, isPointedAt);
      for (const [, kind, id] of type.matchAll(DECLARED_TYPE)) {
        if (kind !== "struct" || needsStructs) types.add(program.find(Number(id))!);
      }
    }
    if (node.initialValue && typeIdOf(node.initialValue).startsWith("t_contract") && mentionsThis(node.initialValue))
      holdersOfThis.add(node.declarations[0]!.id);
    callsItselfByHand ||= LOW_LEVEL_CALLS.has(node.memberName) && mentionsThis(node.expression);
    for (const reference of referencesAt(program, node)) {
      named.push(reference);
      if (reference.extent === "header" && isCallOnInstance(node) && mentionsThis(node.expression))
        selfCalls.add(node.memberName);
    }
    for (const key in node) {
      const value = node[key as keyof Node] as Node | (Node | null)[] | null;
      if (typeof value !== "object" || value === null || SKIPPED.has(key)) continue;
      const isPointer = passesPointer(node, key, isPointedAt);
      if (!Array.isArray(value)) visit(value, isPointer);
      else for (const child of value) if (typeof child === "object" && child !== null) visit(child, isPointer);
    }
  };
  visit(declaration, false);
  if (callsItselfByHand) {
    for (const [, name] of program.textOf(declaration).matchAll(/["']([\w$]+)\(/g)) selfCalls.add(name!);
    for (const { extent, declared } of named) if (extent === "header") selfCalls.add(declared.name);
  }

  // Neither the order of a node's keys nor what is typed is the same in every release of solc.
  return {
    named: named.sort((a, b) => endOf(a.at) - endOf(b.at)),
    types: [...types].filter((type) => type !== declaration).sort((a, b) => ascending(a.name, b.name)),
    selfCalls: [...selfCalls].sort(),
  };
}

/** Code that only points at a struct in storage depends on the fields that it uses, and not on one that is appended. */
function leavesStructsInPlace({ nodeType }: Node, type: string, isPointedAt: boolean): boolean {
  if (nodeType === "VariableDeclaration") return !/_(memory|calldata)/.test(type);
  return TYPE_NAMES.has(nodeType) || (isPointedAt && STORAGE_POINTER.test(type));
}

/** Whether a node leaves it to its child's fields, or to a declared variable, what is read of a struct. */
function passesPointer(node: Node, key: string, isPointedAt: boolean): boolean {
  switch (node.nodeType) {
    case "MemberAccess":
    case "IndexAccess":
    case "VariableDeclarationStatement":
    case "ExpressionStatement":
    case "ModifierInvocation":
    case "Return":
      return true;
    case "Conditional":
    case "TupleExpression":
      return isPointedAt;
    case "Assignment":
      return node.leftHandSide.nodeType === "Identifier" && typeIdOf(node.leftHandSide).endsWith("_storage_ptr");
    case "FunctionCall":
      return key === "arguments" && /^t_function_(internal|delegatecall)/.test(typeIdOf(node.expression));
    default:
      return false;
  }
}

function referencesAt(program: Program, at: Node): Reference[] {
  const to = (extent: Extent, declared: Node | undefined): Reference[] => (declared ? [{ extent, declared, at }] : []);
  switch (at.nodeType) {
    case "InlineAssembly":
      return assemblyReferences(at).flatMap(({ declaration, src }) => {
        const declared = program.find(declaration);
        return declared ? { extent: "code" as const, declared, at: { src } as Node } : [];
      });
    case "BinaryOperation":
    case "UnaryOperation":
      return to("code", program.find(at.function));
    case "NewExpression":
      return to("contract", program.find(at.typeName.referencedDeclaration));
    case "FunctionCall": {
      const callee = at.expression.nodeType === "FunctionCallOptions" ? at.expression.expression : at.expression;
      const isByName = at.names.length > 0 && typeIdOf(callee).startsWith("t_function_external");
      if (isByName) return to("parameters", program.find(callee.referencedDeclaration));
      return to("contract", program.find(Number(/^t_magic_meta_type_t_contract.*_\$(\d+)$/.exec(typeIdOf(at))?.[1])));
    }
    case "MemberAccess": {
      const struct = program.find(Number(/^t_struct.*_\$(\d+)_storage/.exec(typeIdOf(at.expression))?.[1]));
      const field = struct?.members.find(({ name }) => name === at.memberName);
      if (field) return to("field", field);
    }
  }
  const declared = program.find(at.referencedDeclaration);
  if (!declared || !(isCallable(declared) || WITH_CODE.has(declared.nodeType))) return [];
  const isExternal = /^t_function_(external|declaration)/.test(at.typeDescriptions?.typeIdentifier ?? "");
  if (isExternal && (isCallable(declared) || isCallOnInstance(at))) return to("header", declared);
  return to(isCallable(declared) ? "call" : "code", declared);
}

function isCallOnInstance(node: Node): boolean {
  return node.nodeType === "MemberAccess" && typeIdOf(node.expression).startsWith("t_contract");
}

/** solc 0.5 keeps each under its name. */
function assemblyReferences({ AST, externalReferences }: Node): ExternalReference[] {
  if (AST) return externalReferences as ExternalReference[];
  return (externalReferences as Record<string, ExternalReference>[]).flatMap((entry) => Object.values(entry));
}

function endOf({ src }: Node): number {
  const [start, length] = src.split(":");
  return Number(start) + Number(length);
}
