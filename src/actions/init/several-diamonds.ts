import path from "node:path";
import type { CompiledContract } from "../../build/index";
import { inputError } from "../../common/errors";
import { groupBy } from "../../common/group";
import { listOf, quoted } from "../../common/words";
import { isForTests } from "../../project/likely-facets";
import { isCoreFunction, offeredBy } from "../../rules/standards";

/** The project's own diamond contracts. */
export function diamondsIn(contracts: readonly CompiledContract[]): CompiledContract[] {
  return contracts.filter(
    (one) => !one.foreign && one.kind === "contract" && /Diamond(Proxy)?$/.test(one.name) && !isForTests(one),
  );
}

/** Facets in several `facets` folders, or beside several diamond contracts, are likely of several diamonds. */
export function refuseSeveralDiamonds(
  facets: readonly CompiledContract[],
  contracts: readonly CompiledContract[],
): void {
  const homes = diamondsIn(contracts)
    .map(({ source }) => `${path.posix.dirname(source)}/`)
    .sort((a, b) => b.length - a.length);
  const own = facets.filter((one) => !one.foreign && !offeredBy(one).every(isCoreFunction));
  const foldersBy = (folderOf: (source: string) => string | undefined): string[] =>
    [...groupBy(own, ({ source }) => folderOf(source) ?? "").keys()].filter((folder) => folder !== "");
  const folders = [
    foldersBy((source) => /^(.*?\/)?facets\//i.exec(source)?.[0]),
    foldersBy((source) => homes.find((home) => source.startsWith(home))),
  ].find((some) => some.length > 1);
  if (!folders) return;
  const [first] = folders as [string];
  const word = first.split("/").findLast((part) => part !== "" && !/^facets$/i.test(part)) ?? "main";
  throw inputError(
    `The facets are in ${listOf(folders.map(quoted), 12)}, so they may belong to several diamonds. Nothing was written.`,
    `Write one manifest for each diamond, as in \`diamond init --manifest ${word.toLowerCase()}.diamond.json --facets ${first}\`. For one diamond of them all, pass \`--facets ${folders.join(",")}\`.`,
  );
}
