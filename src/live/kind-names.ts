import type { ProxyKind } from "../chain/read/proxy";

// Apart from ./address-kind, so that the command starts without loading the chain layer.

export const KIND_NAMES: Record<AddressKind, string> = {
  diamond: "a diamond",
  "diamond-behind-proxy": "a diamond behind a proxy",
  "diamond-beacon": "the beacon of a beacon diamond",
  "beacon-diamond": "an instance of a beacon diamond",
  "transparent-proxy": "a Transparent proxy",
  "uups-proxy": "a UUPS proxy",
  "beacon-proxy": "a beacon proxy",
  "erc1967-proxy": "an ERC-1967 proxy with no admin and no UUPS upgrade function",
  "minimal-clone": "a minimal clone",
  "delegated-account": "an account that delegates its code (EIP-7702)",
  "other-proxy": "a proxy that does not follow ERC-1967",
  beacon: "a beacon",
  contract: "a plain contract",
  empty: "empty",
};

export type DiamondKind = "diamond" | "diamond-behind-proxy" | "diamond-beacon" | "beacon-diamond";

export type AddressKind = DiamondKind | ProxyKind | "other-proxy" | "beacon" | "contract" | "empty";
