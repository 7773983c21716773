import type { Contract } from "ethers";
import { abiOf } from "../actions/abi/read";
import { withExplorers } from "../actions/import/with-explorers";
import { lookUp } from "../actions/inspect/lookup";
import { loupe as inspect, withInspection, type AddressView } from "../actions/inspect/loupe";
import { readCode, type Snapshot } from "../chain/index";
import { readAdmin, readBeacon, readProxy } from "../chain/read/proxy";
import type { Abi } from "../common/abi";
import { inputError } from "../common/errors";
import type { Address } from "../common/hex";
import { listOf, quoted } from "../common/words";
import type { Live } from "../live/live";
import { openProject } from "../project/project";
import { withSession } from "../project/session";
import { contractAt } from "./contract";
import type { AddressOptions, DiamondOptions, FacetOptions, LoupeOptions } from "./options";
import { withRequest, type Request } from "./request";
import { DIAMOND, FACET, LOUPE } from "./validate";
import { isProviderLocal } from "./values";

/**
 * Says what any address is and, of a diamond, its facets, selectors and owner, as `diamond loupe` does.
 *
 *     const { facets, owner } = await loupe({ rpcUrl, address });
 */
export function loupe(options: LoupeOptions = {}): Promise<AddressView> {
  return withRequest(options, { rules: LOUPE }, (request) =>
    inspect(withExplorers({ ...request.options, isProviderLocal: isProviderLocal(options) })),
  );
}

/**
 * A live diamond as an ethers contract with its merged ABI.
 *
 *     const token = await getDiamond({ signer, network: "sepolia" });
 */
export function getDiamond<T = Contract>(options: DiamondOptions = {}): Promise<T> {
  return withRequest(options, { rules: DIAMOND }, attach<T>);
}

export function attach<T>(request: Request): Promise<T> {
  return withInspection(request.options, ({ session, live }) =>
    contractAt<T>(request, session, { address: live.address, abi: liveAbi(request, live) }),
  );
}

/** The merged ABI of a live diamond: the functions that are routed, with each event and error once. */
export function getAbi(options: DiamondOptions = {}): Promise<Abi> {
  return withRequest(options, { rules: DIAMOND }, (request) =>
    withInspection(request.options, ({ live }) => Promise.resolve(liveAbi(request, live))),
  );
}

/** The facet that serves a function; undefined if none does. */
export function getFacetAddress(options: FacetOptions): Promise<Address | undefined> {
  return withRequest(options, { rules: FACET, required: ["function"] }, async (request) => {
    const { facets } = await lookUp(options.function, request.options);
    if (facets.length <= 1) return facets[0]?.address;
    const signatures = facets.flatMap(({ selectors }) => selectors.map(({ signature }) => quoted(signature!)));
    throw inputError(`Different facets serve ${listOf(signatures)}.`, "Give the whole signature.");
  });
}

/** The implementation of an ERC-1967 proxy or a clone, or the one that its beacon names; undefined if it has none. */
export function getImplementationAddress(options: AddressOptions): Promise<Address | undefined> {
  return readContract(options, async (snapshot, address) => (await readProxy(snapshot, address))?.implementation);
}

/** The address in a proxy's ERC-1967 admin slot; undefined if that is empty. */
export function getAdminAddress(options: AddressOptions): Promise<Address | undefined> {
  return readContract(options, readAdmin);
}

/** The address in a proxy's ERC-1967 beacon slot; undefined if that is empty. */
export function getBeaconAddress(options: AddressOptions): Promise<Address | undefined> {
  return readContract(options, readBeacon);
}

function readContract<T>(
  given: AddressOptions,
  read: (snapshot: Snapshot, address: Address) => Promise<T>,
): Promise<T> {
  return withRequest(given, { rules: DIAMOND, required: ["address"] }, ({ options }) =>
    withSession(openProject(options), { ...options, namesOnly: true }, async ({ snapshot, address }) => {
      const [code, result] = await Promise.all([readCode(snapshot, address!), read(snapshot, address!)]);
      if (code !== "0x") return result;
      throw inputError(`${address} has no code on chain id ${snapshot.chainId}.`, "Check the address and the network.");
    }),
  );
}

function liveAbi({ warner }: Request, { members }: Live): Abi {
  const { abi, findings } = abiOf(members);
  warner.warn(findings);
  return abi;
}
