import { describeValues } from "../../chain/abi/values";
import type { Selector } from "../../common/hex";
import type { ContractFacts, DiamondContract } from "../../rules/diamond-contract";
import { editsUnder, likeliest, type Counterparts } from "../../storage/index";
import type { Replacement } from "../types";
import { settingChanges } from "./compiler-settings";
import type { Origin } from "./origins";

/** A contract that takes functions from a live one. */
interface Handover {
  old: DiamondContract;
  next: DiamondContract;
  live?: Origin;
  built?: Origin;
  selectors: Selector[];
}

export interface Succession
  extends Handover, Required<Pick<Replacement, "files" | "settings" | "arguments" | "libraries">> {
  /** It is another version of the same contract, and nothing above tells why its code differs. */
  isUnexplained: boolean;
  /** The same source gives the same behaviour in both. */
  isBuiltAlike: boolean;
}

export function compareContracts(handover: Handover): Succession {
  const { old, next, live, built } = handover;
  const isNewVersion = old.name === next.name;
  const isSameCode = old.facts?.identity === next.facts?.identity;
  const [before, after] = [live?.settings(), built?.settings()];
  const causes = {
    files: editedFiles(handover, isNewVersion),
    settings: before && after && !isSameCode ? settingChanges(before, after) : [],
    arguments: isNewVersion ? changedArguments(old.facts, next.facts) : [],
    libraries: [...(built?.libraries ?? [])].flatMap(([name, identity]) =>
      (live?.libraries.get(name) ?? identity) === identity ? [] : name,
    ),
  };
  const isExplained = Object.values(causes).some((some) => some.length > 0);
  const isUnexplained = isNewVersion && !isExplained && !isSameCode && !!old.facts && !!next.facts;
  // The same code is deployed again only for what deployment puts into it.
  const isRelinked = isNewVersion && isSameCode && !isExplained;
  return {
    ...handover,
    ...causes,
    libraries: isRelinked ? [...(built?.libraries.keys() ?? [])] : causes.libraries,
    isUnexplained,
    isBuiltAlike: !!before && !!after && causes.settings.length === 0 && !isUnexplained,
  };
}

/** `successions` are those of one facet. */
export function explainReplacement(successions: readonly Succession[]): Replacement {
  const all = (key: "files" | "settings" | "arguments" | "libraries"): string[] | undefined => {
    const values = [...new Set(successions.flatMap((one) => one[key]))];
    return values.length > 0 ? values : undefined;
  };
  const causes = {
    files: all("files"),
    settings: all("settings"),
    arguments: all("arguments"),
    libraries: all("libraries"),
  };
  const holds = {
    source: causes.files ?? successions.some(({ isUnexplained }) => isUnexplained),
    compiler: causes.settings,
    arguments: causes.arguments,
    library: causes.libraries,
  };
  const reasons = (Object.keys(holds) as Replacement["reasons"]).filter((reason) => holds[reason]);
  return { facet: successions[0]!.next.name, reasons, ...causes };
}

/** A new version is also replaced for an edit of a function that the diamond does not route to it. */
function editedFiles({ live, built, selectors }: Handover, isNewVersion: boolean): string[] {
  const [before, after] = [live?.graph, built?.graph];
  if (!before?.declarations.length || !after) return [];
  const roots = [...after.entries].flatMap(([key, next]): Counterparts[] =>
    isNewVersion || selectors.includes(key) ? [{ old: before.entries.get(key), next }] : [],
  );
  const edits = editsUnder(roots, { findLive: (next) => likeliest(next, before.declarations), ownCodeOnly: true });
  const dropped = [...before.entries].flatMap(([key, old]) => (isNewVersion && !after.entries.has(key) ? old : []));
  return [...new Set([...[...edits].map(({ next }) => next), ...dropped].map(({ file }) => file))];
}

/** The names of the constructor's parameters that get another value. */
function changedArguments(old: ContractFacts | undefined, next: ContractFacts | undefined): string[] {
  const [before, after] = [old, next].map((facts) => {
    const inputs = facts?.abi.find(({ type }) => type === "constructor")?.inputs ?? [];
    const values = facts?.constructorArgs && describeValues(inputs, facts.constructorArgs);
    return new Map(inputs.map(({ name }, index) => [name || `argument ${index + 1}`, values?.[index]]));
  }) as [Map<string, string | undefined>, Map<string, string | undefined>];
  const isSameCode = old?.identity === next?.identity;
  return [...after].flatMap(([name, value]) => {
    const was = before.get(name);
    return (was === undefined || value === undefined ? isSameCode : was !== value) ? name : [];
  });
}
