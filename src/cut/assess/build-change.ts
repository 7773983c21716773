import { createFinding, type Finding } from "../../common/findings";
import { groupBy } from "../../common/group";
import { oncePer } from "../../common/once";
import { listOf } from "../../common/words";
import { builtVersionOf, membersBySelector } from "../../rules/diamond-contract";
import { settingChanges, settingsOf, type Settings } from "../edits/compiler-settings";
import type { CutSubject } from "./subject";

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
    const built = builtVersionOf(facts, catalog.build.contracts);
    const recorded = recordedSettings(compiler.input);
    if (!built || !recorded || catalog.artifactOf(built).identity() !== facts.identity) return [];
    const { compilation } = built;
    const settings = settingChanges(
      settingsOf(compiler.version, recorded),
      settingsOf(compilation.solcVersion, compilation.input().settings),
    );
    const tools = compiler.toolchain && built.builtBy ? settingChanges(toolsOf(compiler), toolsOf(built.builtBy)) : [];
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
