import { encodeValues } from "../../chain/abi/diamond-abi";
import type { Work } from "../../common/gas";
import { byteLength } from "../../common/hex";
import { isDiamondBeacon, WrongContractError } from "../../live/address-kind";
import type { Spec } from "../../manifest/index";
import { coreArtifact } from "../../project/catalog";
import { coreSpec } from "../../project/contract-spec";
import type { DiamondContract } from "../../rules/diamond-contract";
import { DIAMOND_CUT, DIAMOND_LOUPE, ERC165 } from "../../rules/standards";
import type { DiamondCore } from "./core";
import { placeShippedFacets, REFERENCE_CORE } from "./reference";

/** The constructor deploys the code that the instances run, and writes the owner and the first routes. */
function constructorWork(): Work {
  const codeBytes = byteLength(coreArtifact("BeaconDiamond").contract.runtime.object);
  return { gas: 30_000, newContracts: 1, codeBytes, newSlots: 17 };
}

/** A beacon has the cut and the loupe in its own code, and keeps its routes in the reference core's table. */
export const BEACON_CORE: DiamondCore = {
  ...REFERENCE_CORE,
  dispatcher: () => coreArtifact("BeaconDiamond").facts(),
  factory: { contract: "DiamondFactory" },
  async assemble(owner, place) {
    const facets = await placeShippedFacets(["OwnershipFacet"], place);
    const diamond = {
      ...coreSpec("DiamondBeacon", "diamond"),
      constructorArgs: encodeValues(["address", "address"], [owner, facets[0]!.address]),
      constructorWork: constructorWork(),
    };
    const ownSelectors = [DIAMOND_CUT, DIAMOND_LOUPE, ERC165].flatMap(({ functions }) => Object.keys(functions));
    return { diamond, ownSelectors, facets };
  },
};

/** Throws unless a live diamond is a beacon exactly where the manifest says so. An instance cannot be cut at all. */
export function checkBeaconKind(spec: Spec, [itself, ...facets]: readonly DiamondContract[]): void {
  const { address } = itself!;
  const beacon = facets.find(isDiamondBeacon)?.address;
  if (beacon) {
    const message = `${address} is an instance of a beacon diamond, and has no routes of its own.`;
    throw new WrongContractError(address, message, `Cut its beacon, ${beacon}.`);
  }
  if (isDiamondBeacon(itself!) === spec.beacon) return;
  const [message, hint] = spec.beacon
    ? [
        `The manifest describes a beacon, but ${address} is an ordinary diamond.`,
        "Remove `beacon`, or give the beacon another `name`.",
      ]
    : [`${address} is a beacon, but the manifest does not say so.`, 'Add `"beacon": true` to the manifest.'];
  throw new WrongContractError(address, message, hint, spec.beacon ? spec.locate(["beacon"]) : undefined);
}
