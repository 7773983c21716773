import type { CoreName } from "../../build/core";
import { encodeValues } from "../../chain/abi/diamond-abi";
import { create2Address, launchedAddress } from "../../chain/create2";
import { inputError } from "../../common/errors";
import { ZERO_WORD, type Address, type Hex } from "../../common/hex";
import type { Inspector } from "../../live/inspector";
import type { DeployMethod } from "../../manifest/index";
import { coreSpec, librarySpecs, memberOf, type ContractSpec } from "../../project/contract-spec";
import type { ManifestSession } from "../../project/session";
import type { DiamondContract } from "../../rules/diamond-contract";
import type { DiamondCore, NewDiamond, PlaceFacets } from "../cores/core";
import { placeShippedFacets, REFERENCE_FACETS } from "../cores/reference";
import type { DeploymentPlanner } from "./planner";
import { creationCode } from "./reuse";

/**
 * Plans the core of a new diamond, owned by the deployer. The manifest's facets are added by a cut afterwards, so that
 * they do not affect the address.
 */
export async function planCore(
  core: DiamondCore,
  session: ManifestSession,
  inspector: Inspector,
  planner: DeploymentPlanner,
  deployer: Address,
): Promise<NewDiamond> {
  const { salt, deploy } = session.spec.network;
  const placeSalted: PlaceFacets = (specs) => planner.place(specs.map((spec) => ({ spec: salted(spec) })));
  const assembly = await core.assemble(deployer, salt ? placeSalted : placeBy(planner, deploy));
  const [launcher] = salt && core.isLaunched ? await planner.place([{ spec: launcherSpec(salt, deployer) }]) : [];
  const diamond: ContractSpec = { ...assembly.diamond, salt, launcher, method: salt ? "create2" : "create" };
  const [address] = await planner.place([{ spec: diamond }]);
  const members = [memberOf(diamond, address!, assembly.ownSelectors), ...assembly.facets];
  if (!core.isOwn) return { members, findings: [] };
  const { tryOwnCore } = require("./own-diamond") as typeof import("./own-diamond");
  return tryOwnCore(session, inspector, planner, assembly, members, deployer);
}

/** The address of a deployer's salted diamond, which is the same on every chain. */
export async function saltedAddress(core: DiamondCore, salt: Hex, deployer: Address): Promise<Address> {
  if (core.isLaunched) return launchedAddress(factoryAddress(launcherSpec(salt, deployer)));
  const place: PlaceFacets = (specs) => Promise.resolve(specs.map((spec) => factoryAddress(salted(spec))));
  return factoryAddress({ ...(await core.assemble(deployer, place)).diamond, salt });
}

/** Where the CREATE2 factory puts a contract, once it has put its libraries in place too. */
export function factoryAddress(spec: ContractSpec): Address {
  return create2Address(spec.salt ?? ZERO_WORD, creationCode(spec, factoryLibraries(spec)));
}

export function factoryLibraries(spec: ContractSpec): Record<string, Address> {
  const deployed = librarySpecs(spec).map(([id, library]) => [id, factoryAddress(library)] as const);
  return { ...spec.pinned, ...Object.fromEntries(deployed) };
}

/** A shipped core's facets, for a diamond that a factory or a migration creates. */
export function placeCoreFacets(
  planner: DeploymentPlanner,
  method?: DeployMethod,
  names: readonly CoreName[] = REFERENCE_FACETS,
): Promise<DiamondContract[]> {
  return placeShippedFacets(names, placeBy(planner, method));
}

function launcherSpec(salt: Hex, deployer: Address): ContractSpec {
  return { ...coreSpec("Launcher", "init", "create2"), salt, constructorArgs: encodeValues(["address"], [deployer]) };
}

function placeBy(planner: DeploymentPlanner, method: DeployMethod | undefined): PlaceFacets {
  return (specs) => planner.place(specs.map((spec) => ({ spec: { ...spec, method: spec.method ?? method } })));
}

/** The diamond's address depends on the addresses of its core facets, so these must come from the factory too. */
function salted(spec: ContractSpec): ContractSpec {
  if (spec.method !== "create") return { ...spec, method: "create2", salt: ZERO_WORD };
  throw inputError(
    `${spec.artifact.contract.name} is to be deployed with "create", but the core's constructor takes its address, so the \`salt\` would not give the same diamond on every chain.`,
    'Give that facet `"deploy": "create2"`, or remove the network\'s `salt`.',
  );
}
