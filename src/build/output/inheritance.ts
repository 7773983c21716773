import type { Selector } from "../../common/hex";
import { oncePerObject } from "../../common/once";
import type { Compilation, CompiledContract } from "../types";

interface AstNode {
  id: number;
  nodeType: string;
  name?: string;
  nodes?: AstNode[];
  linearizedBaseContracts?: number[];
  /** Absent before solc 0.6. */
  functionSelector?: string;
}

interface Definition {
  /** As in `CompiledContract.id`. */
  id: string;
  node: AstNode;
}

const definitionsIn = oncePerObject((compilation: Compilation): Map<number, Definition> => {
  const all = Object.values(compilation.sources()).flatMap(({ path, ast }) =>
    ((ast as AstNode | undefined)?.nodes ?? [])
      .filter(({ nodeType }) => nodeType === "ContractDefinition")
      .map((node) => [node.id, { id: `${path}:${node.name}`, node }] as const),
  );
  return new Map(all);
});

/** The contract and then its bases, most derived first. */
const lineageOf = oncePerObject((contract: CompiledContract): Definition[] => {
  const definitions = definitionsIn(contract.compilation);
  const own = [...definitions.values()].find(({ id }) => id === contract.id);
  return own?.node.linearizedBaseContracts?.flatMap((id) => definitions.get(id) ?? []) ?? [];
});

/** Reads the compilation's ASTs, as does `declarerOf`. */
export function inherits(heir: CompiledContract, base: CompiledContract): boolean {
  return heir !== base && lineageOf(heir).some(({ id }) => id === base.id);
}

/** The ids of the contract and its bases that declare a function of this name, most derived first. */
export function declarersOf(contract: CompiledContract, name: string): string[] {
  return lineageOf(contract).flatMap(({ id, node }) => (node.nodes?.some((member) => member.name === name) ? id : []));
}

/** The id of the contract whose source holds the function: this one, or the base that it inherits it from. */
export function declarerOf(contract: CompiledContract, selector: Selector): string {
  const wanted = contract.selectors[selector]?.split("(")[0];
  const declares = ({ nodeType, name, functionSelector }: AstNode): boolean =>
    (nodeType === "FunctionDefinition" || nodeType === "VariableDeclaration") &&
    name === wanted &&
    (functionSelector === undefined || `0x${functionSelector}` === selector);
  return lineageOf(contract).find(({ node }) => node.nodes?.some(declares))?.id ?? contract.id;
}
