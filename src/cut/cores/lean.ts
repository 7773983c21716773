import type { CoreName } from "../../build/core";
import { encodeDirectory, toGroups, type Groups } from "../../build/lean-directory";
import { cutArguments, encodeValues } from "../../chain/diamond-abi";
import { CUT_TYPES, type FacetCut } from "../../common/erc2535";
import type { Address, Hex } from "../../common/hex";
import type { Spec } from "../../manifest/index";
import { coreArtifact, type Catalog } from "../../project/catalog";
import { coreSpec, type ContractSpec } from "../../project/contract-spec";
import type { DiamondCore } from "./core";
import { selectedFunctions } from "./own";
import { placeShippedFacets } from "./reference";

export const LEAN_FACETS: readonly CoreName[] = ["LeanCoreFacet", "OwnershipFacet"];

/** contracts/LeanDiamond.sol. It is told which selectors to expect, and routes them only when the first cut adds them. */
export function leanCore(spec: Spec, build: () => Promise<Catalog>): DiamondCore {
  return {
    isLaunched: true,
    async assemble(owner, place) {
      const [facets, catalog] = await Promise.all([placeShippedFacets(LEAN_FACETS, place), build()]);
      const cuts = facets.map(({ address, selectors }) => ({ action: "add" as const, address, selectors }));
      return { diamond: leanDiamond(owner, cuts, expectedGroups(spec, catalog)), ownSelectors: [], facets };
    },
  };
}

/** The manifest's facets come first, so that one which takes over a function of the core has it in its own group. */
export function expectedGroups(spec: Spec, catalog: Catalog): Groups {
  const listed = toGroups([...selectedFunctions(spec, catalog).values()]);
  return toGroups([...listed, ...LEAN_FACETS.map((name) => Object.keys(coreArtifact(name).contract.selectors))]);
}

export function leanDiamond(owner: Address, cuts: FacetCut[], groups: Groups): ContractSpec {
  const values = [owner, cutArguments({ cuts })[0], packGroups(groups)];
  const gas = 42_000 + 1_500 * groups.flat().length + 2_700 * cuts.flatMap(({ selectors }) => selectors).length;
  return {
    ...coreSpec("LeanDiamond", "diamond"),
    constructorArgs: encodeValues(["address", CUT_TYPES[0], "bytes[]"], values),
    appendedCode: encodeDirectory(groups),
    constructorWork: { gas, newSlots: 1 + cuts.length },
  };
}

export function packGroups(groups: Groups): Hex[] {
  return groups.map((selectors) => `0x${selectors.map((selector) => selector.slice(2)).join("")}`);
}
