import { signatureOf, type Abi, type AbiEntry, type AbiParameter } from "../../common/abi";
import { selectorOf } from "../../common/hex";
import { ABI_TYPE, canNameVariable, isIdentifier, PLAIN_FUNCTION_TYPE } from "./solidity-words";
import { dimensionsOf, freeName, structKey, structsOf, type Struct } from "./structs";

const LINE_WIDTH = 120;
const INDENT = "    ";

/** What declarations may refer to, and what their parameters must not hide. */
interface Scope {
  /** By `structKey`. */
  structNames: ReadonlyMap<string, string>;
  /** Stands before a struct's name outside the interface that declares it. */
  qualifier: string;
  typeNames: ReadonlySet<string>;
  file?: SurroundingFile;
}

/** A file in which the interface can use the project's own types. */
export interface SurroundingFile {
  /** Imports the parameter's type, and gives its name without any dimensions. Undefined if there is none to import. */
  nameOf(parameter: AbiParameter): string | undefined;
  /** What the file has declared or imported so far. */
  names(): string[];
}

/** An interface with every function, event and error of an ABI, but for those that Solidity has no way to declare. */
export function solidityInterface(
  abi: Abi,
  preferredName: string,
  file?: SurroundingFile,
): { text: string; leftOut: AbiEntry[] } {
  const entries = abi.filter(isDeclarable);
  const structs = structsOf(entries, (parameter) => file?.nameOf(parameter) !== undefined);
  const taken = new Set([...entries.map(({ name }) => name!), ...(file?.names() ?? [])]);
  const claim = (...candidates: string[]): string => {
    const name = freeName(candidates, (candidate) => taken.has(candidate) || !canNameVariable(candidate));
    taken.add(name);
    return name;
  };

  const [own = [], ...others] = withoutClashes(entries);
  const name = claim(preferredName);
  const otherNames = others.map(() => claim(`${name}Extra`));
  const structNames = new Map([...structs].map(([key, struct]) => [key, claim(...candidateNames(struct))]));
  const scope = {
    structNames,
    qualifier: "",
    typeNames: new Set([name, ...(file?.names() ?? []), ...structNames.values()]),
    file,
  };

  const blocks = [
    interfaceText(name, [
      ...[...structs].map(([key, struct]) => structLines(structNames.get(key)!, struct, scope)),
      ...declarations(own, scope),
    ]),
    ...others.map((group, index) => {
      const text = interfaceText(otherNames[index]!, declarations(group, { ...scope, qualifier: `${name}.` }));
      return `/// Events and errors whose names ${name} has another use for.\n${text}`;
    }),
  ];
  return { text: `${blocks.join("\n\n")}\n`, leftOut: abi.filter((entry) => !isDeclarable(entry)) };
}

function isDeclarable({ type, name = "", inputs = [], outputs = [] }: AbiEntry): boolean {
  const hasAbiType = (one: AbiParameter): boolean =>
    ABI_TYPE.test(one.type) && (one.components ?? []).every(hasAbiType);
  const isLegal = isIdentifier(name) || (type === "function" && ["receive", "fallback"].includes(name));
  const isReserved = type === "error" && ["Error", "Panic", "_", "this", "super"].includes(name);
  return isLegal && !isReserved && [...inputs, ...outputs].every(hasAbiType);
}

/**
 * In one interface, only functions may share a name with functions, and events with events of other types; and no two
 * errors may share a selector. A name is part of what a contract emits, so what does not fit goes into a further
 * interface.
 */
function withoutClashes(entries: readonly AbiEntry[]): AbiEntry[][] {
  const groups: { entries: AbiEntry[]; holders: Map<string, AbiEntry["type"]> }[] = [];
  const isFunction = ({ type }: AbiEntry): number => Number(type === "function");
  for (const entry of entries.toSorted((a, b) => isFunction(b) - isFunction(a))) {
    const { type, name } = entry;
    const signature = signatureOf(entry);
    const claims = [name!, type === "error" ? selectorOf(signature) : signature];
    let group = groups.find(({ holders }) =>
      claims.every(
        (claim) => !holders.has(claim) || (claim === name && type !== "error" && holders.get(claim) === type),
      ),
    );
    if (!group) groups.push((group = { entries: [], holders: new Map() }));
    group.entries.push(entry);
    for (const claim of claims) group.holders.set(claim, type);
  }
  return groups.map((group) => group.entries);
}

function candidateNames({ scope, name }: Struct): string[] {
  return scope === undefined ? [name, `${name}_`] : [name, `${scope}_${name}`];
}

function interfaceText(name: string, paragraphs: string[][]): string {
  const body = paragraphs.filter((lines) => lines.length > 0).map((lines) => indented(lines).join("\n"));
  return `interface ${name} {\n${body.join("\n\n")}\n}`;
}

function structLines(name: string, { members }: Struct, scope: Scope): string[] {
  const named = members.map((member, index) => ({ ...member, name: member.name || `field${index}` }));
  const lines = withLegalNames(named, scope).map((member) => `${typeText(member, scope)} ${member.name};`);
  return [`struct ${name} {`, ...indented(lines), "}"];
}

function declarations(entries: readonly AbiEntry[], scope: Scope): string[][] {
  return ["event", "error", "function"].map((kind) =>
    entries.filter(({ type }) => type === kind).flatMap((entry) => declarationLines(entry, scope)),
  );
}

function declarationLines(entry: AbiEntry, scope: Scope): string[] {
  const { type, name, inputs = [], outputs = [], stateMutability = "nonpayable", anonymous } = entry;
  // Inputs and outputs share one scope.
  const texts = withLegalNames([...inputs, ...outputs], scope).map((parameter, index) => {
    const isReference = type === "function" && /^(bytes|string|tuple)$|\]$/.test(parameter.type);
    const location = index < inputs.length ? "calldata" : "memory";
    const words = [typeText(parameter, scope), isReference && location, parameter.indexed && "indexed", parameter.name];
    return words.filter(Boolean).join(" ");
  });
  const [parameters, results] = [texts.slice(0, inputs.length), texts.slice(inputs.length)];
  const tail = [
    ")",
    type === "function" && "external",
    ["pure", "view", "payable"].includes(stateMutability) && stateMutability,
    results.length > 0 && `returns (${results.join(", ")})`,
    anonymous && "anonymous",
  ];
  const [open, close] = [`${type} ${name}(`, `${tail.filter(Boolean).join(" ")};`];
  const line = open + parameters.join(", ") + close;
  if (INDENT.length + line.length <= LINE_WIDTH || parameters.length === 0) return [line];
  return [open, ...indented(parameters.join(",\n").split("\n")), close];
}

function withLegalNames(parameters: readonly AbiParameter[], { typeNames }: Scope): AbiParameter[] {
  const taken = new Set(typeNames);
  return parameters.map((parameter) => {
    if (!parameter.name) return parameter;
    const candidates = [parameter.name, `${parameter.name.replace(/^\d|[^\w$]/g, "_")}_`];
    const name = freeName(candidates, (candidate) => taken.has(candidate) || !canNameVariable(candidate));
    taken.add(name);
    return { ...parameter, name };
  });
}

/** Unless they are imported, enums, contracts and user-defined value types are written as what they are in the ABI. */
function typeText(parameter: AbiParameter, { structNames, qualifier, file }: Scope): string {
  const { type, internalType = "", components } = parameter;
  const imported = file?.nameOf(parameter);
  if (imported !== undefined) return imported + dimensionsOf(parameter);
  if (components) return qualifier + structNames.get(structKey(parameter))! + dimensionsOf(parameter);
  if (!type.startsWith("function")) return type;
  return (PLAIN_FUNCTION_TYPE.exec(internalType)?.[0] ?? "function () external") + dimensionsOf(parameter);
}

function indented(lines: readonly string[]): string[] {
  return lines.map((line) => INDENT + line);
}
