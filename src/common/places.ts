// A finding has several names for its place, from `Layout.total` to `src/Game.sol:GameStorage.Layout.total`.
import type { Finding } from "./findings";
import { quoted } from "./words";

/** The name with the file that declares it, in the form that compilers use. */
export function withFile(file: string | undefined, name: string): string {
  return file === undefined ? name : `${file}:${name}`;
}

export function namesOfPlace({ at, aliases = [] }: Pick<Finding, "at" | "aliases">): string[] {
  return [at, ...aliases];
}

/** Whether `longer` is `name` with its contract, its file or its parameters. */
export function qualifies(longer: string, name: string): boolean {
  const bare = name.includes("(") ? longer : longer.replace(/\(.*/, "");
  return longer !== name && (bare === name || bare.endsWith(`.${name}`) || bare.endsWith(`:${name}`));
}

/** What `name` stands for in a finding, spelled out as far as the finding can. */
export function fullNames(finding: Finding, name: string): string[] {
  const longer = namesOfPlace(finding).filter((other) => qualifies(other, name));
  return longer.length === 0 ? [name] : longer.filter((one) => !longer.some((other) => qualifies(other, one)));
}

/** The finding under the first of its longer names that is not ambiguous, if its own is. */
export function withUniqueName<F extends Finding>(finding: F, isAmbiguous: (name: string) => boolean): F {
  const names = namesOfPlace(finding);
  const at = isAmbiguous(finding.at) && names.find((name) => qualifies(name, finding.at) && !isAmbiguous(name));
  if (!at) return finding;
  const hint = finding.hint.replaceAll(`at ${quoted(finding.at)}`, `at ${quoted(at)}`);
  return { ...finding, at, aliases: names.filter((name) => name !== at), hint };
}
