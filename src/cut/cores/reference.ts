import type { CoreName } from "../../build/core";
import { encodeDiamondArguments } from "../../chain/abi/diamond-abi";
import { coreSpec, memberOf } from "../../project/contract-spec";
import type { DiamondContract } from "../../rules/diamond-contract";
import { routingWork } from "../../rules/facet-cuts";
import { diffRoutes, routesOf } from "../../rules/routes";
import type { Assembly, DiamondCore, PlaceFacets } from "./core";
import { referenceTable } from "./reference-table";

export const REFERENCE_FACETS: readonly CoreName[] = ["DiamondCutFacet", "DiamondLoupeFacet", "OwnershipFacet"];

/** mudgen's diamond-3, as hardhat-deploy ships it. */
export const REFERENCE_CORE = {
  name: "reference",
  factory: {
    contract: "DiamondFactory",
    diamonds: {
      facets: REFERENCE_FACETS,
      contractFor: (factory, first) =>
        Promise.resolve({ ...coreSpec("Diamond", "diamond"), constructorArgs: encodeDiamondArguments(factory, first) }),
    },
  },
  async assemble(owner, place): Promise<Assembly> {
    const facets = await placeShippedFacets(REFERENCE_FACETS, place);
    const cuts = facets.map(({ address, selectors }) => ({ action: "add" as const, address, selectors }));
    const diamond = {
      ...coreSpec("Diamond", "diamond"),
      constructorArgs: encodeDiamondArguments(owner, cuts),
      constructorWork: routingWork(diffRoutes(new Map(), routesOf(facets))),
    };
    return { diamond, ownSelectors: [], facets };
  },
  routingTable: referenceTable,
} satisfies DiamondCore;

/** Facets of this package, with all of their functions routed. */
export async function placeShippedFacets(names: readonly CoreName[], place: PlaceFacets): Promise<DiamondContract[]> {
  const specs = names.map((name) => coreSpec(name, "facet"));
  const addresses = await place(specs);
  return specs.map((spec, index) => memberOf(spec, addresses[index]!, Object.keys(spec.artifact.contract.selectors)));
}
