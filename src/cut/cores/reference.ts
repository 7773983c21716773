import { encodeDiamondArguments } from "../../chain/diamond-abi";
import { standardDialect } from "../../live/dialects/detect";
import { routingWork } from "../../plan/facet-cuts";
import { diffRoutes, routesOf } from "../../plan/routes";
import { coreSpec } from "../../project/contract-spec";
import type { DiamondCore } from "./core";
import { referenceTable } from "./reference-table";

/** mudgen's diamond-3, as hardhat-deploy ships it. */
export const REFERENCE_CORE: DiamondCore = {
  get dialect() {
    return standardDialect();
  },
  facets: ["DiamondCutFacet", "DiamondLoupeFacet", "OwnershipFacet"],
  ownSelectors: [],
  diamond(facets, owner) {
    const cuts = facets.map(({ address, selectors }) => ({ action: "add" as const, address, selectors }));
    return {
      ...coreSpec("Diamond", "diamond"),
      constructorArgs: encodeDiamondArguments(owner, cuts),
      constructorWork: routingWork(diffRoutes(new Map(), routesOf(facets))),
    };
  },
  routingTable: referenceTable,
};
