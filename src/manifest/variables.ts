import type { Argument, SettingSpec, Spec } from "./types";

const FACET = "facet:";
export const DIAMOND = "diamond:";
const PLACEHOLDERS = ["owner", "deployer", "diamond", "cuts"] as const;
export type Placeholder = (typeof PLACEHOLDERS)[number] | `facet:${string}` | `diamond:${string}`;

/** `$${` (a literal `${`), `${$}` (a literal `$`), `${NAME}`, `${facet:Name}`, `${diamond:Name}`, or a `${` that is none of these. */
const MARKS = /\$\$\{|\$\{(?:(\$|[A-Za-z_]\w*|(?:facet|diamond):[^{}]+)\})?/g;

export const ESCAPE_HINT = "Write a variable as `${NAME}`, and a literal `${` as `$${`.";

export function isPlaceholder(name: string): name is Placeholder {
  return name.startsWith(FACET) || name.startsWith(DIAMOND) || (PLACEHOLDERS as readonly string[]).includes(name);
}

export function isTemplate(value: unknown): value is string {
  return typeof value === "string" && value.includes("${");
}

/** Whether a `${` starts neither a variable nor an escape. */
export function isMalformed(text: string): boolean {
  return isTemplate(text) && [...text.matchAll(MARKS)].some(([mark]) => mark === "${");
}

/** The variables and placeholders that a text uses. */
export function namesIn(text: string): string[] {
  if (!isTemplate(text)) return [];
  return [...text.matchAll(MARKS)].flatMap(([, name]) => (name === undefined || name === "$" ? [] : [name]));
}

/** The final text: escapes are undone, and each name that `valueOf` knows is replaced. */
export function expand(text: string, valueOf: (name: string) => string | undefined): string {
  return text.replace(MARKS, (mark, name?: string) => {
    if (name === undefined) return "${";
    return name === "$" ? "$" : (valueOf(name) ?? mark);
  });
}

/** A text that `expand` will see again: escapes stay, and inserted values cannot turn into placeholders. */
export function expandPartly(text: string, valueOf: (name: string) => string | undefined): string {
  return text.replace(MARKS, (mark, name?: string) => {
    const value = name === undefined || name === "$" ? undefined : valueOf(name);
    return value?.replace(/\$(?=[{$]|$)/g, () => "${$}") ?? mark;
  });
}

/** Whether any argument, at any depth, uses `${name}`. */
export function usesPlaceholder(args: readonly Argument[], name: Placeholder): boolean {
  return args.some((argument) => namesInArgument(argument).includes(name));
}

/** The `Name` of each `${facet:Name}` in the arguments. */
export function facetsNamedIn(args: readonly Argument[]): string[] {
  return namesAfter(FACET, args);
}

/** The `Name` of each `${diamond:Name}` in the arguments. */
export function diamondsNamedIn(args: readonly Argument[]): string[] {
  return namesAfter(DIAMOND, args);
}

function namesAfter(prefix: string, args: readonly Argument[]): string[] {
  const names = args.flatMap(namesInArgument).filter((name) => name.startsWith(prefix));
  return [...new Set(names)].map((name) => name.slice(prefix.length));
}

/** Every argument of the core, the facets, the init steps, the probes and the settings. */
export function argumentsOf({ core, facets, init, probes, settings }: Spec): Argument[] {
  const callees = [...(core ? [core] : []), ...Object.values(facets), ...init, ...probes];
  return [
    ...callees.flatMap(({ args }) => args),
    ...init.flatMap((step) => step.constructorArgs),
    ...settingArguments(settings),
  ];
}

export function settingArguments(settings: readonly SettingSpec[]): Argument[] {
  return settings.flatMap(({ keys, value = [], args = [], from = [] }) => [keys, value, args, from]);
}

/** Whether arguments that were resolved offline still lack a variable, and so cannot be encoded. */
export function usesUnsetVariable(args: readonly Argument[]): boolean {
  return !args.flatMap(namesInArgument).every(isPlaceholder);
}

function namesInArgument(argument: Argument): string[] {
  if (typeof argument === "string") return namesIn(argument);
  return typeof argument === "object" ? Object.values(argument).flatMap(namesInArgument) : [];
}
