import type { Contract } from "ethers";
import { readCode, type Snapshot } from "../chain/index";
import { readAdmin, readBeacon, readProxy } from "../chain/proxy";
import type { Abi } from "../common/abi";
import { inputError } from "../common/errors";
import type { Finding } from "../common/findings";
import type { Address } from "../common/hex";
import { count } from "../common/words";
import type { Live } from "../cut/live";
import { loupe as inspect, withInspection, type AddressView } from "../cut/loupe";
import { openProject } from "../cut/project";
import { withSession } from "../cut/session";
import { findFunction, parseFunctionReference } from "../manifest/index";
import { signatureIn } from "../plan/members";
import { mergedAbi } from "../plan/merged-abi";
import { IMPLIED_FUNCTIONS } from "../plan/standards";
import { contractAt } from "./contract";
import type { AddressOptions, DiamondOptions, FacetOptions } from "./options";
import { withRequest, type Request } from "./request";
import { DIAMOND, FACET } from "./validate";

/**
 * Says what any address is and, of a diamond, its facets, selectors and owner, as `diamond loupe` does.
 *
 *     const { facets, owner } = await loupe({ rpcUrl, address });
 */
export function loupe(options: DiamondOptions = {}): Promise<AddressView> {
  return withRequest(options, { rules: DIAMOND }, (request) => inspect(request.options));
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
    contractAt<T>(request, session, { address: live.address, abi: abiOf(request, live) }),
  );
}

/** The merged ABI of a live diamond: the functions that are routed, with each event and error once. */
export function getAbi(options: DiamondOptions = {}): Promise<Abi> {
  return withRequest(options, { rules: DIAMOND }, (request) =>
    withInspection(request.options, ({ live }) => Promise.resolve(abiOf(request, live))),
  );
}

/** The facet that serves a function; undefined if none does. */
export function getFacetAddress(options: FacetOptions): Promise<Address | undefined> {
  return withRequest(options, { rules: FACET, required: ["function"] }, (request) =>
    withInspection(request.options, ({ live }) => {
      const reference = parseFunctionReference(options.function);
      const named = live.members.flatMap((member) =>
        member.selectors.flatMap((selector) => {
          const signature = signatureIn(member, selector);
          return signature === undefined ? [] : [[selector, signature] as const];
        }),
      );
      const selector =
        reference.kind === "name"
          ? findFunction(Object.fromEntries(named), options.function, "The diamond")
          : reference.selector;
      return Promise.resolve(live.routes.get(selector));
    }),
  );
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
      const [code, answer] = await Promise.all([readCode(snapshot, address!), read(snapshot, address!)]);
      if (code !== "0x") return answer;
      throw inputError(`${address} has no code on chain id ${snapshot.chainId}.`, "Check the address and the network.");
    }),
  );
}

function abiOf({ warner }: Request, { members }: Live): Abi {
  const gaps = members.flatMap(({ address, facts, selectors }): Finding[] => {
    const missing = facts ? 0 : selectors.filter((selector) => !(selector in IMPLIED_FUNCTIONS)).length;
    if (missing === 0) return [];
    return [
      {
        rule: "abi-incomplete",
        severity: "warning",
        at: address,
        message: `The ABI lacks ${count(missing, "function")} of ${address}, which matches no contract of the build or the record.`,
        hint: "Build the checkout that it was deployed from, then run `diamond import --against THAT_FOLDER`.",
      },
    ];
  });
  warner.warn(gaps);
  return mergedAbi(members);
}
