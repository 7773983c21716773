import type { Compilation, CompiledContract } from "../../build/types";
import { signatureOf, type AbiEntry, type AbiParameter } from "../../common/abi";
import { groupBy } from "../../common/group";
import { selectorOf } from "../../common/hex";
import { oncePer } from "../../common/once";

/** Where a struct, an enum, a contract or a user-defined value type is declared. */
export interface Declaration extends Pick<CompiledContract, "source" | "sourceUnit"> {
  /** `Position`, or `LibStaking.Position` for one inside a contract. */
  name: string;
}

export interface DeclaredParameter extends AbiParameter {
  declaration?: Declaration;
  components?: DeclaredParameter[];
}

interface Node {
  id: number;
  nodeType: string;
  name?: string;
  canonicalName?: string;
  kind?: string;
  functionSelector?: string;
  referencedDeclaration?: number;
  linearizedBaseContracts?: number[];
  nodes?: Node[];
  members?: Node[];
  parameters?: Node;
  returnParameters?: Node;
  typeName?: Node;
}

type Placed = { node: Node } & Omit<Declaration, "name">;

/** Everything that is declared in a file or directly in a contract. */
const indexOf = oncePer((compilation: Compilation) => {
  const all = Object.entries(compilation.sources()).flatMap(([sourceUnit, { path: source, ast }]) =>
    ((ast as Node | undefined)?.nodes ?? [])
      .flatMap((node) => [node, ...(node.nodes ?? [])])
      .map((node): Placed => ({ node, source, sourceUnit })),
  );
  return { byId: new Map(all.map((one) => [one.node.id, one])), byName: groupBy(all, ({ node }) => node.name) };
});

/** The entry with the declaration of each parameter's type. An ABI has only its name, which files may share. */
export function withDeclarations(contract: CompiledContract, entry: AbiEntry): AbiEntry {
  const types = typesUsedBy(contract, entry);
  const declare = (parameter: AbiParameter): DeclaredParameter => {
    const name = (parameter.internalType ?? "").replace(/^(struct|enum|contract) |\[.*/g, "");
    const [found, rival] = types.filter(({ node }) => (node.canonicalName ?? node.name) === name);
    const declaration = found && !rival ? { source: found.source, sourceUnit: found.sourceUnit, name } : undefined;
    return { ...parameter, declaration, components: parameter.components?.map(declare) };
  };
  return { ...entry, inputs: entry.inputs?.map(declare), outputs: entry.outputs?.map(declare) };
}

function typesUsedBy(contract: CompiledContract, entry: AbiEntry): Placed[] {
  const { byId } = indexOf(contract.compilation);
  const found = new Set<Placed>();
  const visit = (value: unknown): void => {
    if (typeof value !== "object" || value === null) return;
    const { nodeType, referencedDeclaration } = value as Node;
    if (nodeType !== "UserDefinedTypeName") return Object.values(value).forEach(visit);
    const type = byId.get(referencedDeclaration!);
    if (!type || found.has(type)) return;
    found.add(type);
    visit(type.node.members);
  };
  for (const node of definitionsOf(contract, entry)) visit([node.parameters, node.returnParameters, node.typeName]);
  return [...found];
}

function definitionsOf({ compilation, name, sourceUnit }: CompiledContract, entry: AbiEntry): Node[] {
  const { byId, byName } = indexOf(compilation);
  if (entry.type === "event" || entry.type === "error") {
    const named = (byName.get(entry.name) ?? []).map(({ node }) => node);
    return named.filter(({ nodeType }) => nodeType.toLowerCase() === `${entry.type}definition`);
  }
  const own = byName.get(name)?.find((one) => one.sourceUnit === sourceUnit && one.node.linearizedBaseContracts)?.node;
  if (entry.type === "constructor") return own?.nodes?.filter(({ kind }) => kind === "constructor") ?? [];
  const selector = selectorOf(signatureOf(entry)).slice(2);
  const inherited = (own?.linearizedBaseContracts ?? []).flatMap((id) => byId.get(id)?.node.nodes ?? []);
  return inherited.filter(({ functionSelector }) => functionSelector === selector).slice(0, 1);
}
