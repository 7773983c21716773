import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { CompilerConfig, CompilerProfile } from "./child/protocol";
import { readText } from "./disk";
import { readFoundryConfig, tableOf, type Table } from "./foundry/foundry-config";
import { readHardhatConfig } from "./hardhat/ask";
import { hardhatSetup } from "./hardhat/run";
import type { BuildInfo } from "./output/build-info";
import type { Project } from "./project";
import type { Survey } from "./survey";

/** The settings that change what code is generated, with solc's defaults filled in. */
interface CodeSettings {
  version: unknown;
  optimizer: unknown;
  runs: unknown;
  viaIR: unknown;
  evmVersion: unknown;
  bytecodeHash: unknown;
  appendCBOR: unknown;
}

/** forge lowers the EVM version to what a compiler knows. These are the first 0.8 releases that know each. */
const FIRST_PATCH: Table = { berlin: 5, london: 7, paris: 18, shanghai: 20, cancun: 24, prague: 27, osaka: 29 };

/** Whether the config asks for what the build was made with. True where the toolchain to ask is not installed. */
export async function settingsAgree(survey: Survey): Promise<boolean> {
  if (survey.project.toolchain === "foundry") return foundryAgrees(survey);
  if (!hardhatSetup(survey.project.root)) return true;
  const profiles = await matchingProfiles(survey);
  const wanted = survey.project.toolchain === "hardhat3" ? chosenProfile(survey.project) : undefined;
  return wanted === undefined ? profiles.length > 0 : profiles.includes(wanted);
}

/** The build profile of Hardhat 3 that the user asks for, if any. */
export function chosenProfile({ context }: Project): string | undefined {
  return context.profile ?? process.env.HARDHAT_BUILD_PROFILE;
}

/** The build profiles of the Hardhat config that give this build, the default one first. */
export async function matchingProfiles(survey: Survey): Promise<string[]> {
  const { root, context } = survey.project;
  const setup = hardhatSetup(root, context);
  const profiles = setup ? (await readHardhatConfig(setup, context.memo)).compilers : {};
  const gives = ({ compilers, overrides = {} }: CompilerProfile): boolean =>
    ownSources(survey).every(([unit, info]) => {
      const override = overrides[info.sources[unit]!.path];
      return (override ? [override] : compilers).some((compiler) => isCompiledBy(info, compiler));
    });
  const names = Object.keys(profiles).filter((name) => gives(profiles[name]!));
  return names.sort((a, b) => Number(b === "default") - Number(a === "default"));
}

function ownSources({ current, tree }: Survey): [string, BuildInfo][] {
  return [...current].filter(([unit, info]) => tree.originOf(unit) === "own" && info.sources[unit]!.contracts?.length);
}

function isCompiledBy(info: BuildInfo, { version, settings = {} }: CompilerConfig): boolean {
  const details = (of: Table): unknown => tableOf(of.optimizer).details;
  const built = codeSettings(info.solcVersion, info.settings);
  // Hardhat 3 fills in the compiler's default EVM version only when it compiles.
  const wanted = codeSettings(version, { evmVersion: built.evmVersion, ...settings });
  return isDeepStrictEqual([built, details(info.settings)], [wanted, details(settings)]);
}

function codeSettings(version: string, settings: Table): CodeSettings {
  const { enabled = false, runs = 200 } = tableOf(settings.optimizer);
  const { bytecodeHash = "ipfs", appendCBOR = true } = tableOf(settings.metadata);
  const { viaIR = false, evmVersion } = settings;
  const optimizer = { optimizer: enabled, runs: enabled ? runs : undefined };
  return { version: version.split("+")[0], ...optimizer, viaIR, evmVersion, bytecodeHash, appendCBOR };
}

/** forge's defaults differ between its releases, so without forge only what the config spells out is compared. */
export function foundryAgrees(survey: Survey): boolean {
  const { root, forge, context } = survey.project;
  const config = forge?.settings ?? readFoundryConfig(root, context.profile) ?? {};
  const infos = [...new Set(ownSources(survey).map(([, info]) => info))];
  const remappings = [
    ...(Array.isArray(config.remappings) ? config.remappings.map(String) : []),
    ...(forge ? [] : (readText(path.join(root, "remappings.txt")) ?? "").split("\n")),
  ];
  // With restrictions, forge picks the settings for each source by itself.
  const isUniform = Object.keys(tableOf(config.compilation_restrictions)).length === 0;
  const gives = (info: BuildInfo): boolean =>
    foundryGives(config, info) && (!forge || finerSettingsAgree(config, info));
  return infos.every((info) => remappingsAgree(root, remappings, info) && (!isUniform || gives(info)));
}

/** The settings whose absence means something only in a config that forge has resolved. */
function finerSettingsAgree(config: Table, { settings, sources }: BuildInfo): boolean {
  const leaves = (value: unknown, key = ""): string[] =>
    typeof value === "object" || value === undefined
      ? Object.entries(tableOf(value)).flatMap(([name, inner]) => leaves(inner, `${key}${name}:`))
      : [`${key}${value as string}`.toLowerCase()];
  const isSame = (a: string[], b: string[]): boolean => isDeepStrictEqual(a.toSorted(), b.toSorted());
  // The path of a library may be written with a remapping, so only its name and its address are compared.
  const names = new Set(
    Object.values(sources).flatMap(({ contracts }) => (contracts ?? []).map(({ name }) => name.toLowerCase())),
  );
  const linked = (entries: string[]): string[] =>
    entries
      .map((entry) => entry.toLowerCase().split(":").slice(-2))
      .flatMap(([name, address]) => (names.has(name!) ? `${name}:${address}` : []));
  const revertStrings = (value: unknown): string[] => leaves(value ?? "default");
  return (
    isSame(revertStrings(config.revert_strings), revertStrings(tableOf(settings.debug).revertStrings)) &&
    isSame(leaves(config.optimizer_details), leaves(tableOf(settings.optimizer).details)) &&
    isSame(linked((config.libraries as string[] | undefined) ?? []), linked(leaves(settings.libraries)))
  );
}

function foundryGives(config: Table, info: BuildInfo): boolean {
  const built = codeSettings(info.solcVersion, info.settings);
  const setting = (key: string): unknown => process.env[`FOUNDRY_${key.toUpperCase()}`] ?? config[key] ?? undefined;
  const evmVersion = (setting("evm_version") as string | undefined)?.toLowerCase();
  const [, minor = 0, patch = 0] = String(built.version).split(".").map(Number);
  const knowsEvm = minor >= 8 && patch >= Number(FIRST_PATCH[evmVersion ?? ""] ?? Infinity);
  const wanted: CodeSettings = {
    version: /^\d+\.\d+\.\d+$/.exec(String(setting("solc") ?? setting("solc_version")))?.[0],
    optimizer: setting("optimizer"),
    runs: built.optimizer ? setting("optimizer_runs") : undefined,
    viaIR: setting("via_ir") ?? setting("via-ir") ?? setting("viaIR"),
    evmVersion: knowsEvm ? evmVersion : undefined,
    bytecodeHash: minor >= 6 ? setting("bytecode_hash") : undefined,
    appendCBOR: minor >= 8 && patch >= 18 ? setting("cbor_metadata") : undefined,
  };
  // A variable gives `true` and `200` as text.
  const text = (value: unknown): string => String(value);
  const keys = Object.keys(wanted) as (keyof CodeSettings)[];
  return keys.every((key) => wanted[key] === undefined || text(wanted[key]) === text(built[key]));
}

/** forge adds remappings of its own, so only a prefix that now leads elsewhere counts. */
function remappingsAgree(root: string, configured: string[], info: BuildInfo): boolean {
  const parse = (lines: string[]): [string, string][] =>
    lines
      .map((line) => line.trim().split("="))
      .filter((parts) => parts.length === 2)
      .map(([prefix, target]) => [prefix!.replace(/\/$/, ""), path.resolve(root, target!)]);
  const wanted = parse(configured);
  return parse((info.settings.remappings as string[] | undefined) ?? []).every(([prefix, target]) => {
    const rivals = wanted.filter(([other]) => other === prefix);
    return rivals.length === 0 || rivals.some(([, other]) => other === target);
  });
}
