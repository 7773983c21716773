import { call, describeRevert, readCode, type Snapshot } from "../chain/index";
import { canDelegate } from "../chain/read/loupe";
import { readBeaconImplementation, readProxy, type Proxy, type ProxyKind } from "../chain/read/proxy";
import { FACETS_SELECTOR } from "../common/erc2535";
import { DiamondError, errorAt, type FilePosition } from "../common/errors";
import type { Address } from "../common/hex";
import type { DiamondContract } from "../rules/diamond-contract";
import { KIND_NAMES, type AddressKind } from "./kind-names";

/** The kinds that `diamond migrate` can turn into a diamond. */
export const MIGRATABLE: readonly AddressKind[] = ["transparent-proxy", "uups-proxy", "beacon-proxy", "beacon"];

/** What an address is, with the addresses that it depends on. */
export interface Identity extends Omit<Proxy, "kind"> {
  kind: AddressKind;
  /** For a diamond behind a proxy, the kind of that proxy. */
  proxy?: ProxyKind;
}

/** An address does not hold the kind of diamond that the command needs. */
export class WrongContractError extends DiamondError {
  constructor(
    readonly address: Address,
    message: string,
    hint: string,
    position?: FilePosition,
  ) {
    const located = errorAt(position, message, hint);
    super("input", located.message, located);
  }
}

/** Whether a member is contracts/DiamondBeacon.sol. */
export function isDiamondBeacon({ facts }: DiamondContract): boolean {
  return facts?.core === true && facts.name === "DiamondBeacon";
}

/** Of an address that has no loupe. */
export async function identifyOther(snapshot: Snapshot, address: Address): Promise<Identity> {
  const [code, proxy, implementation] = await Promise.all([
    readCode(snapshot, address),
    readProxy(snapshot, address),
    readBeaconImplementation(snapshot, address),
  ]);
  if (code === "0x") return { kind: "empty" };
  if (proxy) return proxy;
  if (!implementation) return { kind: "contract" };
  // ERC-897's proxies have an `implementation()` too, and run it themselves.
  return { kind: canDelegate(code) ? "other-proxy" : "beacon", implementation };
}

/** Of a diamond with these members, the diamond itself first. */
export function identifyDiamond([itself, ...facets]: readonly DiamondContract[], proxy: Proxy | undefined): Identity {
  if (isDiamondBeacon(itself!)) return { kind: "diamond-beacon" };
  const beacon = facets.find(isDiamondBeacon)?.address;
  if (beacon) return { ...proxy, kind: "beacon-diamond", beacon: proxy?.beacon ?? beacon };
  return proxy ? { ...proxy, kind: "diamond-behind-proxy", proxy: proxy.kind } : { kind: "diamond" };
}

/** The error for a command that needs a diamond at an address which has other code. */
export async function notADiamond(snapshot: Snapshot, address: Address): Promise<Error> {
  const [{ kind }, answer] = await Promise.all([
    identifyOther(snapshot, address),
    call(snapshot, { to: address, data: FACETS_SELECTOR }),
  ]);
  const revert =
    !answer.ok && answer.data !== "0x" ? ` \`facets()\` reverts: ${describeRevert(answer.data, () => [])}` : "";
  const canMigrate = MIGRATABLE.includes(kind);
  return new WrongContractError(
    address,
    `${address} is not a diamond: it is ${KIND_NAMES[kind]}, with no loupe and no \`DiamondCut\` event.${revert}`,
    canMigrate
      ? `To turn it into a diamond, run \`diamond migrate --address ${address} --against OLD_CHECKOUT\`.`
      : "Check the address and the network.",
  );
}
