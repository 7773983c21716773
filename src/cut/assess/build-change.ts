import { createFinding, type Finding } from "../../common/findings";
import { groupBy } from "../../common/group";
import { isObject } from "../../common/objects";
import { oncePer } from "../../common/once";
import { listOf, quoted } from "../../common/words";
import { membersBySelector } from "../../rules/diamond-contract";
import type { CutSubject } from "./subject";

/** How one contract was compiled, as the values of named settings. */
type Settings = Map<string, string>;

/** These do not shape the code, or are a list of paths that each toolchain spells in its own way. */
const IGNORED = /^(outputSelection|remappings|libraries|metadata\.(useLiteralContent|bytecodeHash))\b/;
const DEFAULTS = {
  "optimizer.enabled": "false",
  "optimizer.runs": "200",
  viaIR: "false",
  "metadata.appendCBOR": "true",
};

/** Warns where facets are replaced with code that another compiler, or other settings, have made. */
export async function checkBuildChange({
  project,
  spec,
  store,
  live,
  present,
  target,
}: CutSubject): Promise<Finding[]> {
  // A rollback goes back to the code that it finds, however that was built.
  if (!store || !live || target.isPartial) return [];
  const served = membersBySelector(present);
  const replaced = target.members.flatMap((next) => {
    const old = next.selectors.map((selector) => served.get(selector)).find((one) => one?.name === next.name);
    const compiler = old && old.facts?.identity !== next.facts?.identity && store.readContract(old.address)?.compiler;
    return compiler && next.facts && !next.facts.core ? { facts: next.facts, compiler } : [];
  });
  if (replaced.length === 0) return [];

  const catalog = await project.catalog();
  const recordedSettings = oncePer((input: string) => store.readInput(input)?.settings);
  const changes = replaced.flatMap(({ facts, compiler }) => {
    const built = catalog.build.contracts.find(({ name, source }) => name === facts.name && source === facts.source);
    const recorded = recordedSettings(compiler.input);
    if (!built || !recorded || catalog.artifactOf(built).identity() !== facts.identity) return [];
    const { compilation } = built;
    const settings = differences(
      settingsOf(compiler.version, recorded),
      settingsOf(compilation.solcVersion, compilation.input().settings),
    );
    const tools = compiler.toolchain && built.builtBy ? differences(toolsOf(compiler), toolsOf(built.builtBy)) : [];
    return settings.length > 0 ? { name: facts.name, text: listOf([...tools, ...settings], Infinity) } : [];
  });
  return [...groupBy(changes, ({ text }) => text)].map(([text, group]) => {
    const names = group.map(({ name }) => name);
    return createFinding("build-changed", spec.name, {
      aliases: names,
      message: `${listOf(names)} ${names.length > 1 ? "are" : "is"} replaced with code from another build than the record's: ${text}.`,
      hint: 'If that is not intended, build as before, and name the toolchain and the profile in the manifest, as in `"build": { "toolchain": "foundry", "profile": "production" }`. If it is, waive this.',
    });
  });
}

function toolsOf({ toolchain = "", profile }: { toolchain?: string; profile?: string }): Settings {
  return new Map([["the toolchain", toolchain], ...(profile ? [["the profile", profile] as const] : [])]);
}

function settingsOf(version: string, settings: Record<string, unknown>): Settings {
  const leaves = (value: unknown, name: string): [string, string][] =>
    isObject(value)
      ? Object.entries(value).flatMap(([key, inner]) => leaves(inner, name ? `${name}.${key}` : key))
      : [[name, typeof value === "string" ? value : JSON.stringify(value)]];
  const given = leaves(settings, "").filter(([name]) => !IGNORED.test(name));
  return new Map([["solc", version.split("+")[0]!], ...Object.entries(DEFAULTS), ...given]);
}

function differences(before: Settings, after: Settings): string[] {
  return [...new Set([...before.keys(), ...after.keys()])]
    .filter((name) => before.get(name) !== after.get(name))
    .map((name) => `${name} goes from ${quoted(before.get(name) ?? "unset")} to ${quoted(after.get(name) ?? "unset")}`);
}
