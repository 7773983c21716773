export const WORD = 32n;

/** A slot that lies so high that it can only have been chosen to stay apart from others. */
export const FAR = 1n << 64n;

export interface ValueType {
  kind: "value";
  name: string;
  /** The elementary type that the bytes mean: `address` for a contract, the underlying type of a value type. */
  encoding: string;
  size: number;
}

export interface EnumType {
  kind: "enum";
  name: string;
  members: string[];
}

export interface MappingType {
  kind: "mapping";
  key: Type;
  value: Type;
  manual?: true;
}

export interface ArrayType {
  kind: "array";
  element: Type;
  length?: bigint;
  manual?: true;
}

export interface StructType {
  kind: "struct";
  name: string;
  file?: string;
  slots: bigint;
  fields: Field[];
}

export interface Field {
  /** The declaration's AST id while a contract is analysed; the field's bit of a use mask once it is stored. */
  id: number;
  name: string;
  type: Type;
  slot: bigint;
  offset: number;
  line?: number;
  owner?: string;
  file?: string;
  renamedFrom?: string;
  retypedFrom?: string;
}

/** A type as it lies in storage. Structs may hold themselves through mappings and dynamic arrays. */
export type Type = ValueType | EnumType | MappingType | ArrayType | StructType;

/** `name` is canonical: `uint256`, not `uint`. */
export function elementary(name: string): ValueType {
  return { kind: "value", name, encoding: name === "string" ? "bytes" : name, size: elementarySize(name) };
}

export function elementarySize(name: string): number {
  if (name === "address") return 20;
  if (name === "bool") return 1;
  const [, family, digits] = /^(u?int|u?fixed|bytes)(\d+)/.exec(name) ?? [];
  return digits === undefined ? 32 : Number(digits) / (family === "bytes" ? 1 : 8);
}

/** Such a value is a position in the code of the contract that stored it. */
export const INTERNAL_FUNCTION = "internal function";

/** Whether nothing is known of the value but that it fills a slot. */
export function isWord(type: Type): boolean {
  return type.kind === "value" && type.encoding === "word";
}

/** The bytes that a type takes in place. Structs and fixed arrays take whole slots. */
export function sizeOf(type: Type): bigint {
  switch (type.kind) {
    case "value":
      return BigInt(type.size);
    case "enum":
      return type.members.length > 256 ? 2n : 1n;
    case "mapping":
      return WORD;
    case "struct":
      return type.slots * WORD;
    case "array": {
      if (type.length === undefined) return WORD;
      const element = sizeOf(type.element);
      return element < WORD ? divideUp(type.length, WORD / element) * WORD : type.length * element;
    }
  }
}

export function slotsOf(type: Type): bigint {
  return divideUp(sizeOf(type), WORD);
}

/** Gives each field its slot and offset by Solidity's packing rules, and returns the slots that they take. */
export function pack(fields: Field[]): bigint {
  let next = 0n;
  for (const field of fields) {
    const size = sizeOf(field.type);
    if ((next % WORD) + size > WORD) next = divideUp(next, WORD) * WORD;
    field.slot = next / WORD;
    field.offset = Number(next % WORD);
    next += size;
  }
  return divideUp(next, WORD);
}

/** What a mapping or an array holds. */
export function contentOf(type: Type): Type | undefined {
  if (type.kind === "mapping") return type.value;
  return type.kind === "array" ? type.element : undefined;
}

export function nameOf(type: Type): string {
  if (type.kind === "mapping") return `mapping(${nameOf(type.key)} => ${nameOf(type.value)})`;
  if (type.kind === "array") return `${nameOf(type.element)}[${type.length ?? ""}]`;
  return type.kind === "struct" && type.name === "" ? nameOf(type.fields[0]!.type) : type.name;
}

/** `Store.Vault` without its container. */
export function lastName(qualified: string): string {
  return qualified.slice(qualified.lastIndexOf(".") + 1);
}

function divideUp(amount: bigint, unit: bigint): bigint {
  return (amount + unit - 1n) / unit;
}
