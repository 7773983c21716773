import type { AbiParameter } from "../../common/abi";
import type { Argument } from "../../manifest/index";

/** One value among a call's arguments. */
export interface Place {
  parameter: AbiParameter;
  /** The names that lead to it, such as `["config", "tokens", "0"]`. */
  path: string[];
}

/** The arguments with structs as objects, and each value for which `replace` has another replaced by that. */
export function rewriteArguments(
  parameters: readonly AbiParameter[],
  values: readonly Argument[],
  replace: (value: Argument, place: Place) => Argument | undefined,
): Argument[] {
  const visit = (value: Argument, parameter: AbiParameter, path: string[]): Argument => {
    const replaced = replace(value, { parameter, path });
    if (replaced !== undefined || !Array.isArray(value)) return replaced ?? value;
    const [, type] = /^(.*)\[\d*\]$/.exec(parameter.type) ?? [];
    if (type) return value.map((item, index) => visit(item, { ...parameter, type }, [...path, String(index)]));
    const fields = parameter.components!;
    const members = list(fields, value, path);
    return fields.every(({ name }) => name)
      ? Object.fromEntries(fields.map(({ name }, at) => [name, members[at]!]))
      : members;
  };
  const list = (fields: readonly AbiParameter[], items: readonly Argument[], path: string[]): Argument[] =>
    fields.map((field, index) => visit(items[index]!, field, [...path, field.name || `arg${index + 1}`]));
  return list(parameters, values, []);
}

/** `["TokenInit", "_feeTo"]` gives `TOKEN_INIT_FEE_TO`. */
export function variableName(words: readonly string[]): string {
  const name = words.join("_").replace(/([a-z0-9])([A-Z])/g, "$1_$2");
  return name
    .replace(/[\W_]+/g, "_")
    .replace(/^_|_$/g, "")
    .replace(/^\d/, "_$&")
    .toUpperCase();
}
