import {
  contentOf,
  elementary,
  INTERNAL_FUNCTION,
  pack,
  type Field,
  type StructType,
  type Type,
} from "../layout/model";
import { takesStorage, typeIdOf, type Node } from "./ast";
import { formerNameOf } from "./idioms";
import type { Program } from "./program";

/** Lays out the types that a compilation declares, each once. */
export class DeclaredTypes {
  private readonly named = new Map<Node, Type>();
  private readonly unpacked = new Set<StructType>();
  private readonly unfilled: [StructType, Node][] = [];
  private readonly holders = new Map<Type | undefined, number>();

  constructor(private readonly program: Program) {}

  /** The type of a variable's `typeName`. */
  of(typeName: Node): Type {
    return this.complete(this.convert(typeName));
  }

  /** The struct that an expression has for its type, if any. */
  structOf(expression: Node): StructType | undefined {
    const id = /^t_struct\$.*_\$(\d+)_[a-z_]+$/.exec(typeIdOf(expression))?.[1];
    const definition = this.program.find(Number(id));
    return definition && (this.complete(this.declared(definition)) as StructType);
  }

  /** The field that declares a mapping or an array, or the one around it. */
  holderOf(type: Type | undefined): number | undefined {
    return this.holders.get(type);
  }

  /** The state variables of a contract and its bases, laid out as one struct. */
  variables(bases: Node[], transient: boolean): StructType | undefined {
    const fields = bases
      .toReversed()
      .flatMap((contract) =>
        contract.nodes
          .filter((node) => takesStorage(node) && (node.storageLocation === "transient") === transient)
          .map((node) => ({ ...this.field(node), owner: contract.name, file: this.program.site(node.src).file })),
      );
    const last = fields.at(-1);
    if (!last) return undefined;
    const struct: StructType = { kind: "struct", name: last.owner, slots: 0n, fields };
    this.unpacked.add(struct);
    return this.complete(struct);
  }

  private convert(typeName: Node): Type {
    const id = typeIdOf(typeName);
    switch (typeName.nodeType) {
      case "Mapping":
        return { kind: "mapping", key: this.convert(typeName.keyType), value: this.convert(typeName.valueType) };
      case "ArrayTypeName": {
        // The compiler has already evaluated the length, whatever expression gave it.
        const length = /_\$(\d+)_[a-z_]+$/.exec(id)?.[1];
        return { kind: "array", element: this.convert(typeName.baseType), length: length ? BigInt(length) : undefined };
      }
      case "FunctionTypeName": {
        const external = typeName.visibility === "external";
        const encoding = external ? "external function" : INTERNAL_FUNCTION;
        return { kind: "value", name: "function", encoding, size: external ? 24 : 8 };
      }
      case "UserDefinedTypeName":
        return this.declared(this.program.find(typeName.referencedDeclaration)!);
      default:
        return elementary(/^t_([a-z0-9]+)/.exec(id)?.[1] ?? typeName.name);
    }
  }

  private declared(definition: Node): Type {
    let type = this.named.get(definition);
    if (!type) this.named.set(definition, (type = this.declare(definition)));
    return type;
  }

  private declare(definition: Node): Type {
    const name = this.program.qualifiedName(definition);
    switch (definition.nodeType) {
      case "EnumDefinition":
        return { kind: "enum", name, members: definition.members.map((member) => member.name) };
      case "UserDefinedValueTypeDefinition":
        return { ...this.convert(definition.underlyingType), name } as Type;
      case "StructDefinition": {
        const { file } = this.program.site(definition.src);
        const struct: StructType = { kind: "struct", name, file, slots: 0n, fields: [] };
        this.unfilled.push([struct, definition]);
        this.unpacked.add(struct);
        return struct;
      }
      default:
        return { ...elementary("address"), name };
    }
  }

  private field(node: Node): Field {
    const type = this.convert(node.typeName);
    for (let next = type; contentOf(next); next = contentOf(next)!) this.holders.set(next, node.id);
    return {
      id: node.id,
      name: node.name,
      type,
      slot: 0n,
      offset: 0,
      line: this.program.site(node.src).line,
      renamedFrom: this.program.tags(node, "oz-renamed-from")[0] ?? formerNameOf(this.program, node),
      retypedFrom: this.program.tags(node, "oz-retyped-from")[0],
    };
  }

  /** Structs may hold each other in a circle, so all get their fields before any gets its size. */
  private complete<T extends Type>(type: T): T {
    for (let next = this.unfilled.pop(); next; next = this.unfilled.pop()) {
      next[0].fields = next[1].members.map((member) => this.field(member));
    }
    for (const struct of this.unpacked) this.packInline(struct);
    return type;
  }

  private packInline(type: Type): void {
    if (type.kind === "array" && type.length !== undefined) this.packInline(type.element);
    if (type.kind !== "struct" || !this.unpacked.delete(type)) return;
    for (const field of type.fields) this.packInline(field.type);
    type.slots = pack(type.fields);
  }
}
