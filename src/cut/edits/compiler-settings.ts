import { isObject } from "../../common/objects";
import { quoted } from "../../common/words";

/** How one contract was compiled, as the values of named settings. */
export type Settings = Map<string, string>;

/** These do not shape the code, or are a list of paths that each toolchain spells in its own way. */
const IGNORED = /^(outputSelection|remappings|libraries|metadata\.(useLiteralContent|bytecodeHash))\b/;

const DEFAULTS = {
  "optimizer.enabled": "false",
  "optimizer.runs": "200",
  viaIR: "false",
  "metadata.appendCBOR": "true",
};

export function settingsOf(version: string, settings: Record<string, unknown>): Settings {
  const leaves = (value: unknown, name: string): [string, string][] => {
    if (IGNORED.test(name)) return [];
    return isObject(value)
      ? Object.entries(value).flatMap(([key, inner]) => leaves(inner, name ? `${name}.${key}` : key))
      : [[name, typeof value === "string" ? value : JSON.stringify(value)]];
  };
  return new Map([["solc", version.split("+")[0]!], ...Object.entries(DEFAULTS), ...leaves(settings, "")]);
}

/** One phrase for each setting that differs. */
export function settingChanges(before: Settings, after: Settings): string[] {
  return [...new Set([...before.keys(), ...after.keys()])]
    .filter((name) => before.get(name) !== after.get(name))
    .map((name) => `${name} goes from ${quoted(before.get(name) ?? "unset")} to ${quoted(after.get(name) ?? "unset")}`);
}
