import { encodeValues } from "../../chain/diamond-abi";
import { inputError } from "../../common/errors";
import type { Address, Hex } from "../../common/hex";
import { isDiamondBeacon } from "../../live/address-kind";
import type { Spec } from "../../manifest/index";
import type { DiamondContract } from "../../plan/diamond-contract";
import { DIAMOND_CUT, DIAMOND_LOUPE, ERC165 } from "../../plan/standards";
import { coreArtifact } from "../../project/catalog";
import { specWithoutArgs, type ContractSpec } from "../../project/contract-spec";

/** What a beacon's constructor routes to the beacon itself. */
export const BEACON_SELECTORS = [DIAMOND_CUT, DIAMOND_LOUPE, ERC165].flatMap(({ functions }) => Object.keys(functions));

/** For the code that the instances run, which the constructor deploys, and for the first routes. */
const CONSTRUCTOR_GAS = 1_500_000n;

export function beaconSpec(ownership: Address, owner: Address, salt: Hex | undefined): ContractSpec {
  const beacon = specWithoutArgs(coreArtifact("DiamondBeacon"), "diamond", salt === undefined ? "create" : "create2");
  const constructorArgs = encodeValues(["address", "address"], [owner, ownership]);
  return { ...beacon, salt, constructorArgs, constructorGas: CONSTRUCTOR_GAS };
}

/** Throws unless a live diamond is a beacon exactly where the manifest says so. An instance cannot be cut at all. */
export function checkBeaconKind(spec: Spec, [itself, ...facets]: readonly DiamondContract[]): void {
  const { address } = itself!;
  const beacon = facets.find(isDiamondBeacon)?.address;
  if (beacon) {
    throw inputError(
      `${address} is an instance of a beacon diamond, and has no routes of its own.`,
      `Cut its beacon, ${beacon}.`,
    );
  }
  if (isDiamondBeacon(itself!) === spec.beacon) return;
  throw spec.beacon
    ? inputError(
        `The manifest is a beacon's, but ${address} is an ordinary diamond.`,
        "Remove `beacon`, or give the beacon another `name`.",
        spec.locate(["beacon"]),
      )
    : inputError(`${address} is a beacon, but the manifest does not say so.`, 'Add `"beacon": true`.');
}
