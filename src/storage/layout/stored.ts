import { withoutUndefined } from "../../common/objects";
import type { StoredField, StoredRoot, StoredType, TypeRef } from "../types";
import { elementary, type Field, type Type } from "./model";

export const REACHED = 1n;
export const WRITTEN = 2n;
const FIRST_FIELD_BIT = 2;

/** Stands in an entry's `stores` for a value of which nothing is known. */
export const UNKNOWN_VALUE = "?";

export interface StoredTypes extends Pick<StoredRoot, "type" | "types"> {
  /** Each field's bit of a use mask, by `Field.id`. */
  bits: Map<number, number>;
}

/** Numbers the types in the order in which they are met, so that equal layouts are stored alike. */
export function storeType(root: Type): StoredTypes {
  const queue: Type[] = [];
  const indexes = new Map<Type, number>();
  const refer = (type: Type): TypeRef => {
    if (type.kind === "value" && type.encoding === elementary(type.name).encoding) return type.name;
    if (!indexes.has(type)) indexes.set(type, queue.push(type) - 1);
    return indexes.get(type)!;
  };
  const type = refer(root);
  const types: StoredType[] = [];
  const bits = new Map<number, number>();
  let bit = FIRST_FIELD_BIT;
  for (const next of queue) {
    types.push(storeOne(next, refer));
    if (next.kind === "struct") for (const field of next.fields) bits.set(field.id, bit++);
  }
  return { type, types, bits };
}

function storeOne(type: Type, refer: (type: Type) => TypeRef): StoredType {
  switch (type.kind) {
    case "mapping":
      return withoutUndefined({ kind: "mapping", key: refer(type.key), value: refer(type.value), manual: type.manual });
    case "array": {
      const length = type.length?.toString();
      return withoutUndefined({ kind: "array", element: refer(type.element), length, manual: type.manual });
    }
    case "struct": {
      const fields = type.fields.map((field) => storeField(field, refer(field.type)));
      return withoutUndefined({
        kind: "struct",
        name: type.name,
        file: type.file,
        slots: type.slots.toString(),
        fields,
      });
    }
    default:
      return { ...type };
  }
}

function storeField(field: Field, type: TypeRef): StoredField {
  const { name, line, owner, file, renamedFrom, retypedFrom } = field;
  const place = { slot: field.slot.toString(), offset: field.offset || undefined };
  return withoutUndefined({ name, type, ...place, line, owner, file, renamedFrom, retypedFrom });
}

export function loadType({ type, types }: Pick<StoredRoot, "type" | "types">): Type {
  // The shells exist before they are filled, since types may refer to each other in a circle.
  const loaded = types.map(() => ({}) as Type);
  const resolve = (ref: TypeRef): Type => (typeof ref === "string" ? elementary(ref) : loaded[ref]!);
  let bit = FIRST_FIELD_BIT;
  const loadField = (field: StoredField): Field => ({
    ...field,
    id: bit++,
    type: resolve(field.type),
    slot: BigInt(field.slot),
    offset: field.offset ?? 0,
  });
  const loadOne = (stored: StoredType): Type => {
    switch (stored.kind) {
      case "mapping":
        return { ...stored, key: resolve(stored.key), value: resolve(stored.value) };
      case "array":
        return {
          ...stored,
          element: resolve(stored.element),
          length: stored.length ? BigInt(stored.length) : undefined,
        };
      case "struct":
        return { ...stored, slots: BigInt(stored.slots), fields: stored.fields.map(loadField) };
      default:
        return stored;
    }
  };
  types.forEach((stored, index) => Object.assign(loaded[index]!, loadOne(stored)));
  return resolve(type);
}

/** Types without the files and lines that declare them, and whatever the order of their keys. */
export function shapesOf(types: StoredType[]): unknown[] {
  const shapeOf = (f: StoredField): unknown[] => [
    f.name,
    f.type,
    f.slot,
    f.offset,
    f.owner,
    f.renamedFrom,
    f.retypedFrom,
  ];
  return types.map((type) =>
    type.kind === "struct"
      ? [type.name, type.slots, type.fields.map(shapeOf)]
      : Object.entries(type).sort(([a], [b]) => ascending(a, b)),
  );
}

/** Orders by code unit, which unlike `localeCompare` is the same on every machine. */
export function ascending<T extends string | bigint | number>(a: T, b: T): number {
  return a < b ? -1 : Number(a > b);
}
