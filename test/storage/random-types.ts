import fc from "fast-check";

/** A storage type. Each struct is declared under the name of the path that leads to it. */
export type Shape =
  | { kind: "value"; name: string }
  | { kind: "mapping"; key: string; of: Shape }
  | { kind: "array"; length?: number; of: Shape }
  | Struct;
export interface Struct {
  kind: "struct";
  fields: { name: string; type: Shape }[];
}

export const DECLARATIONS = "enum Phase { A, B, C } type Price is uint72; interface IToken {}";
export const VALUES =
  "bool address uint8 uint24 uint128 uint136 uint256 int40 int256 bytes1 bytes20 bytes32 string Phase Price IToken".split(
    " ",
  );
export const KEYS = ["uint8", "uint256", "bytes4", "address"];

export const structs: fc.Arbitrary<Struct> = fc.letrec<{ type: Shape; struct: Struct }>((tie) => ({
  type: fc.oneof(
    { maxDepth: 3, depthIdentifier: "type" },
    { weight: 5, arbitrary: fc.record({ kind: fc.constant("value"), name: fc.constantFrom(...VALUES) }) },
    fc.record({ kind: fc.constant("mapping"), key: fc.constantFrom(...KEYS), of: tie("type") }),
    fc.record({ kind: fc.constant("array"), length: fc.constantFrom(undefined, undefined, 2, 3, 5), of: tie("type") }),
    { weight: 2, arbitrary: tie("struct") },
  ),
  struct: fc
    .array(tie("type"), { minLength: 1, maxLength: 4 })
    .map((types): Struct => ({ kind: "struct", fields: types.map((type, index) => ({ name: `f${index}`, type })) })),
})).struct;

/** The type's name in Solidity; the structs that it needs are added to `declarations`. */
export function declare(type: Shape, name: string, declarations: string[]): string {
  if (type.kind === "value") return type.name;
  if (type.kind === "mapping") return `mapping(${type.key} => ${declare(type.of, name, declarations)})`;
  if (type.kind === "array") return `${declare(type.of, name, declarations)}[${type.length ?? ""}]`;
  const fields = type.fields.map(
    (field) => `${declare(field.type, `${name}_${field.name}`, declarations)} ${field.name};`,
  );
  declarations.push(`struct ${name} { ${fields.join(" ")} }`);
  return name;
}

/** The type and all that it holds. */
export function partsOf(type: Shape): Shape[] {
  if (type.kind === "value") return [type];
  return [type, ...(type.kind === "struct" ? type.fields.flatMap((field) => partsOf(field.type)) : partsOf(type.of))];
}
