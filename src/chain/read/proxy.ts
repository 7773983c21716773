import { getAddress } from "ethers/address";
import { selectorOf, ZERO_ADDRESS, type Address, type Hex } from "../../common/hex";
import { encodeCall } from "../abi/diamond-abi";
import type { Snapshot } from "../types";
import { readView } from "./call";
import { isKeyAccount } from "./simulate";
import { readCode, readStorage } from "./snapshot";

// ERC-1967: the hash of `eip1967.proxy.<name>`, minus one.
export const IMPLEMENTATION_SLOT = "0x360894a13ba1a3210667c828492db98dca3e2076cc3735a920a3ca505d382bbc";
export const ADMIN_SLOT = "0xb53127684a568b3173ae13b9f8a6016e243e63b6e8ee1178d6a717850b5d6103";
const BEACON_SLOT = "0xa3f0ad74e5423aebfd80d3ef4346578335a9a72aeaee59ff6cb3582b35133d50";

/** ERC-1167 with a whole or a shortened address, and ERC-7511, its form with PUSH0. Arguments may follow either. */
const CLONES = [
  /^0x363d3d373d3d3d363d(?:6[0-9a-f]|7[0-3])((?:[0-9a-f]{2}){1,20}?)5af43d82803e903d9160[0-9a-f]{2}57fd5bf3/,
  /^0x365f5f375f5f365f73([0-9a-f]{40})5af43d5f5f3e5f3d91602a57fd5bf3/,
  // The two that Solady's LibClone deploys.
  /^0x3d3d3d3d363d3d37363d73([0-9a-f]{40})5af43d3d93803e602a57fd5bf3/,
  /^0x5f5f365f5f37365f73([0-9a-f]{40})5af43d5f5f3e6029573d5ffd5b3d5ff3/,
];

export type ProxyKind =
  | "transparent-proxy"
  | "uups-proxy"
  | "beacon-proxy"
  /** It has an ERC-1967 implementation, but neither an admin nor UUPS's upgrade function. */
  | "erc1967-proxy"
  | "minimal-clone"
  /** EIP-7702. */
  | "delegated-account";

/** A contract that runs another's code. */
export interface Proxy {
  kind: ProxyKind;
  /** For a beacon proxy, what its beacon names; undefined if that call fails. */
  implementation?: Address;
  admin?: Address;
  /** Set where the admin is a ProxyAdmin. Zero once it is renounced. */
  adminOwner?: Address;
  beacon?: Address;
}

/** The address in an ERC-1967 proxy's implementation slot; undefined where that is empty, as in a beacon proxy. */
export function readImplementation(snapshot: Snapshot, proxy: Address): Promise<Address | undefined> {
  return readAddressSlot(snapshot, proxy, IMPLEMENTATION_SLOT);
}

/** The address in an ERC-1967 proxy's admin slot; undefined where that is empty, as in a UUPS proxy. */
export function readAdmin(snapshot: Snapshot, proxy: Address): Promise<Address | undefined> {
  return readAddressSlot(snapshot, proxy, ADMIN_SLOT);
}

/** The address in an ERC-1967 proxy's beacon slot; undefined where that is empty. */
export function readBeacon(snapshot: Snapshot, proxy: Address): Promise<Address | undefined> {
  return readAddressSlot(snapshot, proxy, BEACON_SLOT);
}

/** The implementation that a beacon gives its proxies; undefined for a contract that is not a beacon. */
export async function readBeaconImplementation(snapshot: Snapshot, beacon: Address): Promise<Address | undefined> {
  const implementation = await readView<Address>(snapshot, beacon, encodeCall("implementation"), "address");
  return implementation === ZERO_ADDRESS ? undefined : implementation;
}

export function readOwner(snapshot: Snapshot, address: Address): Promise<Address | undefined> {
  return readView(snapshot, address, encodeCall("owner"), "address");
}

/** What kind of proxy an address is; undefined if it is not one. That takes one round trip. */
export async function readProxy(snapshot: Snapshot, address: Address): Promise<Proxy | undefined> {
  const [code, implementation, admin, beacon] = await Promise.all([
    readCode(snapshot, address),
    readImplementation(snapshot, address),
    readAdmin(snapshot, address),
    readBeacon(snapshot, address),
  ]);
  if (code === "0x") return undefined;
  if (isKeyAccount(code)) return { kind: "delegated-account", implementation: addressIn(code) };
  const cloned = CLONES.map((pattern) => pattern.exec(code)?.[1]).find((digits) => digits !== undefined);
  if (cloned) return { kind: "minimal-clone", implementation: addressIn(cloned.padStart(40, "0")) };
  if (implementation && admin) {
    return { kind: "transparent-proxy", implementation, admin, adminOwner: await readAdminOwner(snapshot, admin) };
  }
  if (implementation) {
    return { kind: isUups(await readCode(snapshot, implementation)) ? "uups-proxy" : "erc1967-proxy", implementation };
  }
  if (!beacon) return undefined;
  return { kind: "beacon-proxy", implementation: await readBeaconImplementation(snapshot, beacon), admin, beacon };
}

/** A Safe or a timelock that is the admin itself may have an `owner()` too, so the ProxyAdmin's function is looked for. */
async function readAdminOwner(snapshot: Snapshot, admin: Address): Promise<Address | undefined> {
  const [code, owner] = await Promise.all([readCode(snapshot, admin), readOwner(snapshot, admin)]);
  return dispatches(code, "upgradeAndCall(address,address,bytes)") ? owner : undefined;
}

/** OpenZeppelin's has no `proxiableUUID` before 4.5, so the upgrade function is what tells. */
function isUups(code: Hex): boolean {
  return dispatches(code, "upgradeToAndCall(address,bytes)") || dispatches(code, "upgradeTo(address)");
}

/** Whether code pushes a function's selector, as a dispatcher does. */
export function dispatches(code: Hex, signature: string): boolean {
  return code.includes(`63${selectorOf(signature).slice(2)}`);
}

async function readAddressSlot(snapshot: Snapshot, address: Address, slot: Hex): Promise<Address | undefined> {
  const stored = addressIn(await readStorage(snapshot, address, slot));
  return stored === ZERO_ADDRESS ? undefined : stored;
}

function addressIn(hex: string): Address {
  return getAddress(`0x${hex.slice(-40)}`);
}
