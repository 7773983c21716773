import { contentOf, type Type } from "../layout/model";
import type { Node } from "./ast";
import type { Scope } from "./scope";

/** The members of each enum that these functions take or return. The ABI has only the enums' names. */
export function enumsOf(scope: Scope, entries: Iterable<Node | undefined>): Record<string, string[]> | undefined {
  const declarations = [...entries].flatMap((entry) => {
    if (!entry) return [];
    if (entry.nodeType === "VariableDeclaration") return [entry];
    return [...entry.parameters.parameters, ...(entry.returnParameters?.parameters ?? [])];
  });
  const types = new Set<Type>(declarations.map(({ typeName }) => scope.types.of(typeName)));
  const enums = new Map<string, string[]>();
  for (const type of types) {
    if (type.kind === "enum") enums.set(type.name, type.members);
    if (type.kind === "mapping") types.add(type.key);
    if (type.kind === "struct") type.fields.forEach((field) => types.add(field.type));
    else if (contentOf(type)) types.add(contentOf(type)!);
  }
  return enums.size > 0 ? Object.fromEntries(enums) : undefined;
}
