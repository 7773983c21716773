import { errorAt } from "../../common/errors";
import type { Address, Selector } from "../../common/hex";
import { dialectOfRoutes, standardDialect } from "../../live/dialects/detect";
import { functionsUsedBy } from "../../live/dialects/dialect";
import { facetsNamedIn, usesPlaceholder, type OtherDiamonds, type Spec } from "../../manifest/index";
import { contractName, type Catalog } from "../../project/catalog";
import { ManifestReader, memberOf } from "../../project/contract-spec";
import { surfaceOf } from "../../project/surface";
import { facetKeyOf, withFacetAddresses } from "../../project/facet-references";
import type { DiamondContract } from "../../rules/diamond-contract";
import { selectFunctions, type Surface } from "../../rules/selection";
import { isCoreFunction } from "../../rules/standards";
import type { DiamondCore } from "./core";

/** The contract of the project that the manifest's `core` names. */
export function ownCore(
  spec: Spec,
  build: () => Promise<Catalog>,
  offline = false,
  others?: () => Promise<OtherDiamonds>,
): DiamondCore {
  const { args } = spec.core!;
  const position = spec.locate(["core", "args"]);
  return {
    name: spec.core!.contract,
    isOwn: true,
    async assemble(owner, place) {
      const catalog = await build();
      const accounts = { owner, deployer: owner };
      const { contract } = new ManifestReader(spec, catalog, {}, true).core().artifact;
      const ownSelectors = Object.keys(contract.selectors);
      const selected = selectedFunctions(spec, catalog);
      const routed = usesPlaceholder(args, "cuts") ? routedByConstructor(spec, catalog, selected, ownSelectors) : [];
      const named = facetsNamedIn(args).map((name) => facetKeyOf(spec, name, position));
      const keys = [...new Set([...routed.map(([key]) => key), ...named])];

      const built = keys.filter((key) => !spec.facets[key]!.address);
      const given = [args, ...built.map((key) => spec.facets[key]!.args)];
      if (given.some((one) => usesPlaceholder(one, "diamond"))) {
        throw errorAt(
          position,
          `The diamond's address is not known until ${contract.name} is deployed, so neither its arguments nor those of the facets that it is given can use \`\${diamond}\`.`,
          "Use `address(this)` in the contract, or pass the address in an init step.",
        );
      }
      // In a facet's arguments, `${owner}` means the same as it does in every later cut.
      const forFacets = { ...accounts, owner: spec.network.owner ?? owner, diamonds: await others?.() };
      const placeholders = await withFacetAddresses({ spec, catalog, offline }, forFacets, given.flat(), place);
      const reader = new ManifestReader(spec, catalog, placeholders, offline);
      const specs = built.map((key) => reader.facet(key));
      const addresses = await place(specs);
      const memberAt = (key: string): DiamondContract => {
        const [index, selectors] = [built.indexOf(key), new Map(routed).get(key) ?? selected.get(key)!];
        if (index >= 0) return memberOf(specs[index]!, addresses[index]!, selectors);
        const facts = catalog.has(key) ? catalog.find(key).facts() : undefined;
        return {
          address: spec.facets[key]!.address as Address,
          name: contractName(key),
          kind: "facet",
          selectors,
          facts,
        };
      };
      const cuts = routed.map(([key]) => ({ ...memberAt(key), freezable: spec.facets[key]!.freezable }));
      const diamond = new ManifestReader(spec, catalog, { ...placeholders, ...accounts, cuts }, offline).core();
      return { diamond, ownSelectors, facets: keys.map(memberAt) };
    },
  };
}

/** The functions that the manifest routes to each facet. The plan reports any conflict between them. */
export function selectedFunctions(spec: Spec, catalog: Catalog): Map<string, Selector[]> {
  const reader = new ManifestReader(spec, catalog, {}, true);
  const surfaces = Object.entries(spec.facets).map(([key, { address }]): [string, Surface] => {
    const artifact = !address ? reader.facet(key).artifact : catalog.has(key) ? catalog.find(key) : undefined;
    return [key, surfaceOf(catalog, key, artifact?.contract)];
  });
  const { selections } = selectFunctions(spec, new Map(surfaces));
  return new Map([...selections].map(([key, selection]) => [key, [...selection.keys()]]));
}

/**
 * What `${cuts}` routes: the facets that serve the cut, the loupe or ownership. The others wait for the first cut, so
 * that they affect no salted address, and are never callable before the init steps have run. Where no cut can follow,
 * the constructor has to route them all.
 */
function routedByConstructor(
  spec: Spec,
  catalog: Catalog,
  selected: ReadonlyMap<string, Selector[]>,
  ownSelectors: readonly Selector[],
): [string, Selector[]][] {
  const routes = new Map([...ownSelectors, ...[...selected.values()].flat()].map((selector) => [selector, ""]));
  const dialect = dialectOfRoutes(routes, spec.upgrade) ?? standardDialect();
  const forCuts = functionsUsedBy(dialect);
  const reader = new ManifestReader(spec, catalog, {}, true);
  const initializers = new Set(spec.init.map((step) => reader.step(step).selector));
  const isMachinery = (selector: Selector): boolean => forCuts.includes(selector) || isCoreFunction(selector);
  return [...selected]
    .filter(([, selectors]) => !routes.has(dialect.selector) || selectors.some(isMachinery))
    .map(([key, selectors]): [string, Selector[]] => [
      key,
      // The plan says what is wrong with a facet that claims one of the diamond's own functions.
      selectors.filter((one) => !ownSelectors.includes(one) && (isMachinery(one) || !initializers.has(one))),
    ])
    .filter(([, selectors]) => selectors.length > 0);
}
