import { walk, type ExternalReference, type Node, type YulBlock, type YulName, type YulNode } from "./ast";
import type { Change, Changes, VariableKey } from "./flow";
import { parseYul } from "./yul-parser";

/** An assembly block's tree, and what its names mean in the Solidity around it. */
export interface Assembly {
  block: YulBlock;
  referenceOf(name: YulName): ExternalReference | undefined;
}

export function readAssembly(node: Node): Assembly {
  if (node.AST) {
    const bySource = new Map((node.externalReferences as ExternalReference[]).map((entry) => [entry.src, entry]));
    return { block: node.AST as YulBlock, referenceOf: ({ src }) => bySource.get(src!) };
  }
  const named = node.externalReferences as Record<string, ExternalReference>[];
  const byName = new Map(named.flatMap((entry) => Object.entries(entry)));
  return { block: parseYul(node.operations ?? "{}"), referenceOf: ({ name }) => byName.get(name) };
}

/** Adds the variables that some Yul assigns to `changes`. */
export function noteYulChanges(code: YulNode, keyOf: (name: YulName) => VariableKey, changes: Changes): Changes {
  walk<YulNode>(code, (node) => {
    if (node.nodeType !== "YulAssignment") return;
    const { value } = node;
    for (const target of node.variableNames) {
      const steps =
        value.nodeType === "YulFunctionCall" &&
        ["add", "sub"].includes(value.functionName.name) &&
        !/[._]slot$/.test(target.name) &&
        value.arguments.some((arg) => arg.nodeType === "YulIdentifier" && arg.name === target.name);
      const counts = steps && value.arguments.some((arg) => arg.nodeType === "YulLiteral" && isSmall(arg.value));
      noteChange(changes, keyOf(target), counts ? "counted" : steps ? "stepped" : "replaced");
    }
  });
  return changes;
}

export function noteChange(changes: Changes, key: VariableKey, change: Change): void {
  const earlier = changes.get(key);
  if (earlier !== "replaced" && !(earlier && change === "counted")) changes.set(key, change);
}

/** Whether digits are a step that a counter may take. */
export function isSmall(digits: string | undefined): boolean {
  return Number(digits) < 2 ** 16;
}
