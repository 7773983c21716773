import { elementarySize } from "../layout/model";
import { add, build, slice } from "./fold";
import type { Program } from "./program";
import { number, runtime, RUNTIME, type Term } from "./terms";

/** How a value type fills a word. */
interface Shape {
  family: "uint" | "int" | "bytes";
  size: number;
}

export interface Typed {
  value: Term;
  /** solc's type identifier. */
  type: string;
}

export function shapeOf(type: string): Shape | undefined {
  if (/^t_(address|contract)/.test(type)) return { family: "uint", size: 20 };
  if (/^t_(bool|enum)/.test(type)) return { family: "uint", size: 1 };
  const [, name, family] = /^t_((uint|int|bytes)\d+)$/.exec(type) ?? [];
  return name ? { family: family as Shape["family"], size: elementarySize(name) } : undefined;
}

/** Some value of a type. */
export function anyValue(type: string): Term {
  const shape = shapeOf(type);
  return shape?.family === "uint" ? runtime(shape.size) : RUNTIME;
}

/** Drops what does not fit a type. */
export function clean(value: Term, { family, size }: Shape): Term {
  if (size === 32) return value;
  if (family === "int") return build("signextend", [number(size - 1), value]);
  const mask = (1n << BigInt(size * 8)) - 1n;
  return build("and", [value, number(family === "bytes" ? mask << BigInt(256 - size * 8) : mask)]);
}

/** An explicit or implicit conversion between value types; other values pass unchanged. */
export function convert({ value, type }: Typed, target: string): Term {
  const to = type === target ? undefined : shapeOf(target);
  if (!to) return value;
  const from = shapeOf(type);
  const padding = (shape: Shape): Term => number(256 - shape.size * 8);
  if (to.family === "bytes") {
    if (isBytes(type)) return clean(build("word", [value]), to);
    if (from?.family === "bytes") return from.size > to.size ? clean(value, to) : value;
    return to.size === 32 ? value : build("shl", [padding(to), value]);
  }
  if (!from) return value.value === undefined ? value : clean(value, to);
  if (from.family === "bytes") return from.size === 32 ? clean(value, to) : build("shr", [padding(from), value]);
  return from.size > to.size || from.family !== to.family ? clean(value, to) : value;
}

/** `abi.encodePacked`, `bytes.concat` and `string.concat`. */
export function encodePacked(program: Program, args: Typed[]): Term {
  const parts = args.map(({ value, type }) => {
    if (isBytes(type)) return value;
    const shape = shapeOf(underlying(program, type));
    if (shape) return slice(value, shape.family === "bytes" ? 0 : 32 - shape.size, shape.size);
    return value.op === "tuple" ? wordsOf(value) : RUNTIME;
  });
  return build("concat", parts);
}

/** `abi.encode`. An array or a struct whose items are not known counts as any bytes. */
export function encode(program: Program, args: Typed[]): Term {
  const filler = (value: Term): Term => slice(build("filler", [value]));
  const tails: Term[] = [];
  let end = number(32 * args.length);
  const heads = args.map(({ value, type }) => {
    const shape = shapeOf(underlying(program, type));
    if (shape) return slice(shape.family === "bytes" && value.value === undefined ? clean(value, shape) : value);
    if (type.startsWith("t_rational")) return slice(value);
    if (!isBytes(type)) return value.op === "tuple" ? wordsOf(value) : RUNTIME;
    const head = filler(end);
    const [length, padding] = [build("length", [value]), build("padding", [value])];
    tails.push(filler(length), value, padding);
    end = add(add(add(end, 32n), length), build("length", [padding]));
    return head;
  });
  return build("concat", [...heads, ...tails]);
}

export function isBytes(type: string): boolean {
  return /^t_(string|bytes_)/.test(type);
}

function wordsOf(value: Term): Term {
  if (value.op === "tuple") return build("concat", value.args.map(wordsOf));
  return value.bytes ? value : slice(value);
}

function underlying(program: Program, type: string): string {
  const definition = program.find(Number(/^t_userDefinedValueType.*_\$(\d+)$/.exec(type)?.[1]));
  return definition?.underlyingType.typeDescriptions.typeIdentifier ?? type;
}
