import { cacheDirectory } from "../../build/cache";
import { selectorOf, type Address } from "../../common/hex";
import { userCacheDirectory } from "../../common/user-cache";
import type { NetworkOptions } from "../../project/options";
import { openExplorers, type ExplorerOptions, type NodeOptions } from "../../sources/explorers/open";
import { identifyFromSources } from "../../sources/identify";
import { Compilers } from "../../sources/solc";
import type { ExplorerNames, FacetNamer } from "../inspect/loupe";

/** For `loupe`: names facets from their verified sources, which are compiled to confirm them unless `compile` is false. */
export async function nameFacets(
  { session, inspector, catalog, live }: Parameters<FacetNamer>[0],
  options: NetworkOptions & ExplorerOptions & NodeOptions,
): ReturnType<FacetNamer> {
  const { project } = session;
  const { root, progress } = project;
  // A look at a diamond leaves nothing behind in a folder that is not a project.
  const workplace = {
    root,
    progress,
    cache: project.hasManifest || catalog ? cacheDirectory(root) : userCacheDirectory(),
  };
  const explorers = await openExplorers(session, options, workplace);
  const unknown = live.members.filter(({ facts, selectors }) => !facts && selectors.length > 0);
  const addresses = unknown.map(({ address }) => address);
  const names: ExplorerNames = { confirmed: new Map(), claimed: new Map(), findings: [] };
  const isClaimed = (address: Address): boolean => explorers.some(({ claims }) => claims.has(address));

  if (options.compile === false) {
    for (const explorer of explorers) {
      const open = addresses.filter((address) => !isClaimed(address));
      for (const [index, address] of open.entries())
        await explorer.inputsFor({ address, code: await inspector.code(address) }, ` (${index + 1} of ${open.length})`);
    }
    names.findings = explorers.flatMap((explorer) => explorer.findings((address) => !isClaimed(address)));
  } else if (explorers.length > 0) {
    const compilers = await Compilers.open([root], options.solc, { ...options, progress });
    const found = await identifyFromSources(inspector, addresses, { workplace, compilers, codeSources: explorers });
    inspector = found.inspector;
    names.confirmed = found.fromExplorers;
    names.findings = found.findings;
  }

  for (const { explorer, claims } of explorers.toReversed()) {
    for (const [address, { name, signatures }] of claims) {
      if (name === undefined || (await inspector.identify(address))) continue;
      const bySelector = new Map(signatures.map((signature) => [selectorOf(signature), signature]));
      names.claimed.set(address, { explorer, name, signatures: bySelector });
    }
  }
  return { inspector, names };
}
