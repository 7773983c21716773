import type { CoreName } from "../../build/core";
import { directoryFor, encodeDirectory, type Directory } from "../../build/output/lean-directory";
import { cutArguments, encodeValues } from "../../chain/abi/diamond-abi";
import { CUT_TYPES, type FacetCut } from "../../common/erc2535";
import type { Address } from "../../common/hex";
import type { Spec } from "../../manifest/index";
import { coreArtifact, type Catalog } from "../../project/catalog";
import { coreSpec, type ContractSpec } from "../../project/contract-spec";
import type { DiamondCore } from "./core";
import { selectedFunctions } from "./own";
import { placeShippedFacets } from "./reference";

export const LEAN_FACETS: readonly CoreName[] = ["LeanCutFacet", "LeanLoupeFacet", "OwnershipFacet"];

/** contracts/LeanDiamond.sol. It is told which selectors to expect, and routes them only when the first cut adds them. */
export function leanCore(spec: Spec, build: () => Promise<Catalog>): DiamondCore {
  return {
    name: "lean",
    isLaunched: true,
    factory: {
      contract: "LeanDiamondFactory",
      diamonds: {
        facets: LEAN_FACETS,
        contractFor: async (factory, first) => leanDiamond(factory, first, expectedDirectory(spec, await build())),
      },
    },
    async assemble(owner, place) {
      const [facets, catalog] = await Promise.all([placeShippedFacets(LEAN_FACETS, place), build()]);
      const cuts = facets.map(({ address, selectors }) => ({ action: "add" as const, address, selectors }));
      return { diamond: leanDiamond(owner, cuts, expectedDirectory(spec, catalog)), ownSelectors: [], facets };
    },
  };
}

/** The manifest's facets come first, so that one which takes over a function of the core has it in its own group. */
function expectedDirectory(spec: Spec, catalog: Catalog): Directory {
  const own = LEAN_FACETS.map((name) => Object.keys(coreArtifact(name).contract.selectors));
  return directoryFor([...selectedFunctions(spec, catalog).values(), ...own]);
}

export function leanDiamond(owner: Address, cuts: FacetCut[], directory: Directory): ContractSpec {
  const encoded = encodeDirectory(directory);
  const gas = 30_000 + 200 * directory.size + 2_000 * cuts.flatMap(({ selectors }) => selectors).length;
  return {
    ...coreSpec("LeanDiamond", "diamond"),
    constructorArgs: encodeValues(["address", CUT_TYPES[0], "bytes"], [owner, cutArguments({ cuts })[0], encoded]),
    appendedCode: encoded,
    constructorWork: { gas, newSlots: 1 + cuts.length },
  };
}
