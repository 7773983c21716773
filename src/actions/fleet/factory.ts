import { encodeCall } from "../../chain/abi/diamond-abi";
import { tryDecode } from "../../chain/abi/values";
import { call, type StateOverrides } from "../../chain/index";
import { readView } from "../../chain/read/call";
import { readOwner } from "../../chain/read/proxy";
import { environmentError, inputError } from "../../common/errors";
import { toWord, ZERO_ADDRESS, ZERO_WORD, type Address, type Hex } from "../../common/hex";
import type { SharedContext } from "../../cut/context";
import type { CoreFactory } from "../../cut/cores/core";
import type { DeploymentPlanner } from "../../cut/deployments/planner";
import { findFactory, type FleetOptions } from "../../live/members";
import type { ManifestSession } from "../../project/session";
import { updateFleetRecord } from "../../record/fleet";
import { cutFacetSpecs, factorySpec } from "../cut/lost-factory";

/** A factory that is on the chain, or that a plan deploys. */
export interface PlacedFactory {
  address: Address;
  cutFacet: Address;
  kind: CoreFactory;
  /** The only account that may create. */
  owner: Address;
  /** Puts a factory that is not deployed yet into an `eth_call`. */
  overrides?: StateOverrides;
  /** It is to come from a CREATE, so its address depends on the account's nonce. */
  isUnsettled?: boolean;
  recordStart: () => void;
}

export async function placeFactory(
  session: ManifestSession,
  { funds }: SharedContext,
  planner: DeploymentPlanner,
  kind: CoreFactory,
  options: FleetOptions,
): Promise<PlacedFactory> {
  const { spec, snapshot } = session;
  const [found, { deployer }] = await Promise.all([findFactory(session, options), funds()]);
  if (found) {
    if (kind.diamonds && found.cutFacet === ZERO_ADDRESS) {
      throw inputError(
        `The factory ${found.address} was deployed for a beacon, and creates no independent diamonds.`,
        'Set `"beacon": true`, or name another factory.',
      );
    }
    const [owner, isLean = false] = await Promise.all([
      readOwner(snapshot, found.address),
      readView<boolean>(snapshot, found.address, encodeCall("IS_LEAN"), "bool"),
    ]);
    if (kind.contract !== (isLean ? "LeanDiamondFactory" : "DiamondFactory")) {
      const core = isLean ? "lean" : "reference";
      throw inputError(
        `The factory ${found.address} creates diamonds on the ${core} core, and the manifest asks for another.`,
        `Set \`"core": "${core}"\` for this network, or name another factory. Nothing was sent.`,
      );
    }
    return { ...found, kind, owner: owner!, recordStart: () => undefined };
  }

  if (!session.sender) {
    throw inputError(
      "There is no factory yet, and its address cannot be computed without the deployer's account.",
      "Name the account that will deploy it with --from, or name a factory with --factory.",
    );
  }
  const [cutFacet = ZERO_ADDRESS] = await planner.place(cutFacetSpecs(kind, spec).map((facet) => ({ spec: facet })));
  const [placed] = await planner.place([{ spec: factorySpec(kind, spec, deployer.address, cutFacet) }]);
  const address = placed!;
  const { runtime: code, method: way } = planner.deployments.find((deployment) => deployment.address === address) ?? {};
  return {
    address,
    cutFacet,
    kind,
    // Without `code`, it is one whose record was lost.
    owner: code ? deployer.address : (await readOwner(snapshot, address))!,
    isUnsettled: way === "create",
    // Ownable keeps the owner in the first slot.
    overrides: code ? { [address]: { code, stateDiff: { [ZERO_WORD]: toWord(BigInt(deployer.address)) } } } : undefined,
    recordStart: () => updateFleetRecord(session, () => ({ factory: address, since: code ? snapshot.block : 0 })),
  };
}

/** The factory itself is asked, so that the answer is right for one that another release deployed. */
export async function predict(
  { snapshot }: ManifestSession,
  factory: PlacedFactory,
  salt: Hex,
  beacon: Address,
): Promise<Address> {
  const data = encodeCall("predict", ["bytes32", "address"], [salt, beacon]);
  const result = await call(snapshot, { to: factory.address, data }, factory.overrides);
  const [address] = (result.ok && tryDecode(["address"], result.data)) || [];
  if (address) return address as Address;
  throw environmentError(
    "This node has no `eth_call` state overrides, so it cannot call a factory that is not deployed yet.",
    "Deploy the factory first: run `diamond create` with no salt.",
  );
}
