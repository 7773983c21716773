import type { Abi, AbiParameter } from "../../common/abi";

/** A struct that an ABI uses. */
export interface Struct {
  /** The contract that declares it, if one does. */
  scope?: string;
  name: string;
  members: AbiParameter[];
}

/** Each struct once by its `structKey`, and after those that it holds. */
export function structsOf(
  abi: Abi,
  isImported: (parameter: AbiParameter) => boolean = () => false,
): Map<string, Struct> {
  const structs = new Map<string, Struct>();
  const visit = (parameter: AbiParameter): void => {
    if (isImported(parameter) || !parameter.components) return;
    parameter.components.forEach(visit);
    structs.set(structKey(parameter), { ...declaredName(parameter), members: parameter.components });
  };
  abi.flatMap(({ inputs = [], outputs = [] }) => [...inputs, ...outputs]).forEach(visit);
  return structs;
}

/** A name does not tell structs apart: facets come from different files, and from different versions of one file. */
export function structKey(parameter: AbiParameter): string {
  const members = parameter.components?.map((member) => [member.name, member.type, structKey(member)]);
  return members ? JSON.stringify([declaredName(parameter), members]) : "";
}

/** The `[2][]` of `tuple[2][]`. */
export function dimensionsOf({ type }: AbiParameter): string {
  return type.replace(/^[^[]*/, "");
}

/** The first of `candidates` that is free or, failing that, the last with a number. */
export function freeName(candidates: readonly string[], isTaken: (name: string) => boolean): string {
  let name = candidates.find((candidate) => !isTaken(candidate));
  for (let number = 2; name === undefined || isTaken(name); number++) name = `${candidates.at(-1)}${number}`;
  return name;
}

/** `my-token` gives `MyToken`. */
export function typeName(text: string): string {
  const words = text.replace(/^[^A-Za-z]+/, "").match(/\w+/g) ?? ["diamond"];
  return words.map((word) => word[0]!.toUpperCase() + word.slice(1)).join("");
}

/** Compilers before 0.5.11 give no names. */
function declaredName({ internalType = "" }: AbiParameter): Pick<Struct, "scope" | "name"> {
  const [, scope, name = "Tuple"] = /^struct (?:([A-Za-z_$][\w$]*)\.)?([A-Za-z_$][\w$]*)/.exec(internalType) ?? [];
  return { scope, name };
}
