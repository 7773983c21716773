import type { Node } from "./ast";
import type { Program } from "./program";
import type { Term } from "./terms";

/** Whether a call from a constructor writes only what a diamond is not meant to see. */
export function locksImplementation(program: Program, callee: Node, args: Term[]): boolean {
  if (callee.name === "_disableInitializers") return true;
  if (callee.nodeType === "ModifierDefinition") return isInitializerModifier(callee.name);
  // OpenZeppelin's EIP712 keeps its name in an immutable, and in storage only if that cannot hold it.
  return (
    program.qualifiedName(callee) === "ShortStrings.toShortStringWithFallback" && (args[0]?.bytes?.length ?? 0) < 32
  );
}

/** Whether a contract works as well when its constructor's writes are missing. */
export function needsNoConstructor(program: Program, contract: Node): boolean {
  if (program.tags(contract, "stateless").length > 0) return true;
  // OpenZeppelin's guard asks only whether the status is "entered", so zero serves as "not entered".
  const declares = (name: RegExp): boolean => contract.nodes.some((node) => name.test(node.name));
  return contract.name === "ReentrancyGuard" && declares(/^_status$/) && declares(/^_?ENTERED$/);
}

/** OpenZeppelin 5 renamed a field of its sets without an annotation, and users cannot add one. */
export function formerNameOf(program: Program, field: Node): string | undefined {
  const renamed = field.name === "_positions" && program.site(field.src).file.endsWith("/EnumerableSet.sol");
  return renamed ? "_indexes" : undefined;
}

export function isInitializerModifier(name: string): boolean {
  return /^(re)?initializer$/.test(name);
}

export function isInitializerName(name: string): boolean {
  return /^_*(re)?init(iali[sz]e)?([A-Z_\d]|$)/.test(name) || /_init$/.test(name);
}
