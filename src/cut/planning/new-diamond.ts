import { getAddress, getCreateAddress } from "ethers/address";
import { BEACON_SELECTORS, beaconSpec } from "../../actions/beacon/core";
import { create2Address } from "../../chain/create2";
import { encodeCall, encodeDiamondArguments, readView } from "../../chain/diamond-abi";
import type { Snapshot } from "../../chain/index";
import { unlessRefused } from "../../chain/snapshot";
import type { Finding } from "../../common/findings";
import { selectorOf, ZERO_ADDRESS, ZERO_WORD, type Address, type Selector } from "../../common/hex";
import type { DiamondContract } from "../../plan/diamond-contract";
import { estimateRoutingGas } from "../../plan/facet-cuts";
import { diffRoutes, routesOf } from "../../plan/routes";
import { isCoreFunction } from "../../plan/standards";
import { coreArtifact } from "../../project/catalog";
import { specWithoutArgs, type ContractSpec } from "../../project/contract-spec";
import type { ManifestSession } from "../../project/session";
import type { Deployer, DeploymentPlanner } from "./deployments";
import { creationCode } from "./reuse";
import { memberOf } from "./target";

export const CORE_FACETS = ["DiamondCutFacet", "DiamondLoupeFacet", "OwnershipFacet"] as const;
/** How many of the deployer's latest transactions are searched for a diamond whose record was lost. */
const RECENT_NONCES = 256;
const MOST_ACCOUNTS = 20;

/**
 * Plans the reference core, owned by the deployer, and returns its members, the diamond first. The facets come in a cut
 * afterwards, so that they have no bearing on the address.
 */
export async function planCore(
  { spec }: ManifestSession,
  planner: DeploymentPlanner,
  deployer: Address,
): Promise<DiamondContract[]> {
  const { salt, deploy } = spec.network;
  const facets = salt === undefined ? await placeCoreFacets(planner, deploy, spec.beacon) : saltedCore(spec.beacon);
  if (salt !== undefined) await planner.place(facets.map(({ wanted }) => ({ spec: wanted })));
  const diamond = diamondSpec(
    facets.map(({ member }) => member),
    deployer,
    salt,
    spec.beacon,
  );
  const [address] = await planner.place([{ spec: diamond }]);
  return [memberOf(diamond, address!, spec.beacon ? BEACON_SELECTORS : []), ...facets.map(({ member }) => member)];
}

/** Where a salted diamond of this deployer is, on any chain. */
export function saltedAddress(salt: string, deployer: Address, isBeacon = false): Address {
  const diamond = diamondSpec(
    saltedCore(isBeacon).map(({ member }) => member),
    deployer,
    salt,
    isBeacon,
  );
  return create2Address(salt, creationCode(diamond, {}));
}

interface CoreFacet {
  wanted: ContractSpec;
  member: DiamondContract;
}

/** A beacon has the cut and the loupe in its own code. */
function coreNames(isBeacon: boolean): readonly (typeof CORE_FACETS)[number][] {
  return isBeacon ? ["OwnershipFacet"] : CORE_FACETS;
}

export async function placeCoreFacets(
  planner: DeploymentPlanner,
  method: ContractSpec["method"],
  isBeacon = false,
): Promise<CoreFacet[]> {
  const wanted = coreNames(isBeacon).map((name) => specWithoutArgs(coreArtifact(name), "facet", method));
  const addresses = await planner.place(wanted.map((facet) => ({ spec: facet })));
  return wanted.map((facet, index) => coreFacet(facet, addresses[index]!));
}

/** The diamond's address follows from its core facets' addresses, so these must come from the factory too. */
function saltedCore(isBeacon: boolean): CoreFacet[] {
  return coreNames(isBeacon).map((name) => {
    const wanted = { ...specWithoutArgs(coreArtifact(name), "facet", "create2"), salt: ZERO_WORD };
    return coreFacet(wanted, create2Address(ZERO_WORD, creationCode(wanted, {})));
  });
}

function coreFacet(wanted: ContractSpec, address: Address): CoreFacet {
  return { wanted, member: memberOf(wanted, address, Object.keys(wanted.artifact.contract.selectors)) };
}

function diamondSpec(
  facets: readonly DiamondContract[],
  owner: Address,
  salt: string | undefined,
  isBeacon: boolean,
): ContractSpec {
  if (isBeacon) return beaconSpec(facets[0]!.address, owner, salt);
  const cuts = facets.map(({ address, selectors }) => ({ action: "add" as const, address, selectors }));
  const diamond = specWithoutArgs(coreArtifact("Diamond"), "diamond", salt === undefined ? "create" : "create2");
  const constructorGas = estimateRoutingGas(diffRoutes(new Map(), routesOf(facets)));
  return { ...diamond, salt, constructorArgs: encodeDiamondArguments(owner, cuts), constructorGas };
}

/** Diamonds that a new one may duplicate: recorded under another network name, or lately made by the same account. */
export async function findEarlierDiamonds(session: ManifestSession, deployer: Deployer): Promise<Address[]> {
  const { project, spec, snapshot, store } = session;
  const recorded = project.records
    .list("")
    .filter((network) => network !== store.network)
    .flatMap((network) => store.ofNetwork(network).readDiamond(spec.name) ?? [])
    .flatMap((record) => (record.chainId === snapshot.chainId ? [record.address] : []));
  const listed = project
    .manifest()
    .networks.map((network) => project.spec(network, { offline: true }).network)
    .flatMap(({ chainId, address }) => (chainId === snapshot.chainId && address ? [address] : []));
  const nonces = Array.from(
    { length: Math.min(deployer.nonce, RECENT_NONCES) },
    (_, back) => deployer.nonce - 1 - back,
  );
  const others = new Set(store.diamonds().map((record) => record.address));
  const created = nonces
    .map((nonce) => getCreateAddress({ from: deployer.address, nonce }))
    .filter((address) => !others.has(address));

  const candidates = [...new Set([...recorded, ...listed, ...created, ...(await saltedByOthers(session))])];
  const routed = await Promise.all(
    candidates.map((address) => routes(session.snapshot, address, selectorOf("facetAddress(bytes4)"))),
  );
  return candidates.filter((_, index) => routed[index]);
}

/** A salted address follows from the deployer, who may have handed the diamond to the account that signs now. */
async function saltedByOthers({ project, spec, snapshot, store }: ManifestSession): Promise<Address[]> {
  const { salt, owner } = spec.network;
  if (salt === undefined) return [];
  const unlocked = await unlessRefused(snapshot.rpc.request<string[] | null>("eth_accounts", [], { failFast: true }));
  const recorded = project.records.list("").map((network) => store.ofNetwork(network).readDiamond(spec.name)?.deployer);
  const accounts = [owner, ...recorded, ...(unlocked ?? []).slice(0, MOST_ACCOUNTS)].filter((one) => one !== undefined);
  return accounts.map((account) => saltedAddress(salt, getAddress(account), spec.beacon));
}

/** Warns of the first of `diamonds` that routes one of the target's own functions. */
export async function checkForDuplicate(
  session: ManifestSession,
  diamonds: readonly Address[],
  target: readonly DiamondContract[],
): Promise<Finding[]> {
  const samples = target
    .flatMap(({ facts, selectors }) =>
      facts?.core ? [] : selectors.filter((selector) => !isCoreFunction(selector)).slice(0, 1),
    )
    .slice(0, 8);
  const alike = await Promise.all(
    diamonds.map(async (address) =>
      (await Promise.all(samples.map((selector) => routes(session.snapshot, address, selector)))).some(Boolean),
    ),
  );
  const address = diamonds.find((_, index) => alike[index]);
  if (!address) return [];
  return [
    {
      rule: "diamond-exists",
      // Deploying the same diamond again and again is what a development chain is for.
      severity: session.isDevelopment ? "warning" : "error",
      at: address,
      message: `There is no record of ${session.spec.name} here, so this would deploy a second diamond: ${address} already has functions of this manifest.`,
      hint: `If the record was lost, restore it with \`diamond import --address ${address}\`. If you do want another diamond, say so with --new.`,
    },
  ];
}

async function routes(snapshot: Snapshot, diamond: Address, selector: Selector): Promise<boolean> {
  const facet = await readView<Address>(
    snapshot,
    diamond,
    encodeCall("facetAddress", ["bytes4"], [selector]),
    "address",
  );
  return facet !== undefined && facet !== ZERO_ADDRESS;
}
