import { clean, shapeOf } from "./conversions";
import { build } from "./fold";
import { RUNTIME, ZERO, type Term } from "./terms";

/** Each operator's instruction for unsigned operands, and for signed ones where that differs. */
const INSTRUCTIONS: Record<string, [string, string?]> = {
  "+": ["add"],
  "-": ["sub"],
  "*": ["mul"],
  "/": ["div", "sdiv"],
  "%": ["mod", "smod"],
  "**": ["exp"],
  "&": ["and"],
  "|": ["or"],
  "^": ["xor"],
  "<<": ["shl"],
  ">>": ["shr", "sar"],
  "==": ["eq"],
  "<": ["lt", "slt"],
  ">": ["gt", "sgt"],
};
const NEGATIONS: Record<string, string> = { "!=": "==", "<=": ">", ">=": "<" };

/** A built-in operator on operands of `type`. */
export function binary(operator: string, left: Term, right: Term, type: string): Term {
  const negated = NEGATIONS[operator];
  if (negated) return build("iszero", [binary(negated, left, right, type)]);
  const [unsigned, signed] = INSTRUCTIONS[operator] ?? [];
  if (!unsigned) return RUNTIME;
  const shape = shapeOf(type);
  const instruction = shape?.family === "int" ? (signed ?? unsigned) : unsigned;
  const shifts = operator === "<<" || operator === ">>";
  const result = build(instruction, shifts ? [right, left] : [left, right]);
  const overflows = shifts || (result.value !== undefined && /^[-+*]/.test(operator));
  return shape && overflows ? clean(result, shape) : result;
}

export function unary(operator: string, operand: Term, type: string): Term {
  if (operator === "!") return build("iszero", [operand]);
  if (operator === "-") return binary("-", ZERO, operand, type);
  const shape = shapeOf(type);
  const inverted = build("not", [operand]);
  return shape ? clean(inverted, shape) : inverted;
}
