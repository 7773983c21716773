import { create2Address } from "../../chain/create2";
import { ZERO_WORD, type Address, type Hex } from "../../common/hex";
import type { DeployMethod, NetworkSpec } from "../../manifest/index";
import type { DiamondContract } from "../../plan/diamond-contract";
import { coreSpec, memberOf, type ContractSpec } from "../../project/contract-spec";
import type { DiamondCore } from "../cores/core";
import { REFERENCE_CORE } from "../cores/reference";
import type { DeploymentPlanner } from "./deployments";
import { creationCode } from "./reuse";

/**
 * Plans the core of a new diamond, owned by the deployer, and returns its members, the diamond first. The manifest's
 * facets are added by a cut afterwards, so that they do not affect the address.
 */
export async function planCore(
  core: DiamondCore,
  planner: DeploymentPlanner,
  { salt, deploy }: NetworkSpec,
  deployer: Address,
): Promise<DiamondContract[]> {
  const specs = salt === undefined ? core.facets.map((name) => coreSpec(name, "facet", deploy)) : saltedFacets(core);
  const facets = await placeFacets(planner, specs);
  const diamond: ContractSpec = { ...core.diamond(facets, deployer), salt, method: salt ? "create2" : "create" };
  const [address] = await planner.place([{ spec: diamond }]);
  return [memberOf(diamond, address!, core.ownSelectors), ...facets];
}

/** The address of a deployer's salted diamond, which is the same on every chain. */
export function saltedAddress(core: DiamondCore, salt: Hex, deployer: Address): Address {
  const facets = saltedFacets(core).map((spec) => coreFacet(spec, create2Address(ZERO_WORD, creationCode(spec, {}))));
  return create2Address(salt, creationCode(core.diamond(facets, deployer), {}));
}

/** The reference core's facets, for a diamond that a factory or a migration creates. */
export function placeReferenceFacets(planner: DeploymentPlanner, method?: DeployMethod): Promise<DiamondContract[]> {
  const specs = REFERENCE_CORE.facets.map((name) => coreSpec(name, "facet", method));
  return placeFacets(planner, specs);
}

/** A facet with all of its functions routed. */
export function coreFacet(spec: ContractSpec, address: Address): DiamondContract {
  return memberOf(spec, address, Object.keys(spec.artifact.contract.selectors));
}

async function placeFacets(planner: DeploymentPlanner, specs: ContractSpec[]): Promise<DiamondContract[]> {
  const addresses = await planner.place(specs.map((spec) => ({ spec })));
  return specs.map((spec, index) => coreFacet(spec, addresses[index]!));
}

/** The diamond's address depends on the addresses of its core facets, so these must come from the factory too. */
function saltedFacets(core: DiamondCore): ContractSpec[] {
  return core.facets.map((name) => ({ ...coreSpec(name, "facet", "create2"), salt: ZERO_WORD }));
}
