import { encodeCall } from "../../chain/abi/diamond-abi";
import { byteLength, hashHex, toWord, ZERO_ADDRESS, type Address, type Hex } from "../../common/hex";
import { Inspector } from "../../live/inspector";
import type { ProposedCall } from "./types";

/**
 * Safe's own deployments, from `src/assets/` of safe-global/safe-deployments. A test holds these tables to that
 * package.
 */
export const MULTI_SEND_CODE: ReadonlySet<Hex> = new Set([
  // MultiSendCallOnly 1.3.0, 1.4.1 and 1.5.0
  "0xa9865ac2d9c7a1591619b188c4d88167b50df6cc0c5327fcbd1c8c75f7c066ad",
  "0xecd5bd14a08c5d2122379900b2f272bdf107a7e92423c10dd5fe3254386c9939",
  "0xcdbdcec38d2f1c7d961b0029ff8416b7e86e9974d6f0e9c9580c7d17fcfb6663",
  // MultiSend holds its own address: 1.3.0 at its canonical one and at that of EIP-155 chains, 1.4.1 and 1.5.0
  "0x0208282bd262360d0320862c5ac70f375f5ed3b9d89a83a615b4d398415bdc83",
  "0x81db0e4afdf5178583537b58c5ad403bd47a4ac7f9bde2442ef3e341d433126a",
  "0x0e4f7fc66550a322d1e7688e181b75e217e662a4f3f4d6a29b22bc61217c4b77",
  "0xca1147a12963172a93910c5cb2bfa5ad0e941c7f03fc7eb017dd06a8ea4e5604",
]);
/** MultiSend 1.5.0 at any address, with zeros in its place. */
const MULTI_SEND_ANYWHERE = "0x6162351242f2689768583ab62161154ad1e0454a1f7706f20ec2346dfd0e157d";

/** The addresses of MultiSendCallOnly, through which a wallet sends a batch. */
export const CALL_ONLY_ADDRESSES: readonly Address[] = [
  "0x40A2aCCbd92BCA938b02010E17A5b8929b49130D",
  "0xA1dabEF33b3B82c7814B6D82A79e50F4AC44102B",
  "0x9641d764fc13c8B624c04430C7356C1C7C8102e2",
  "0xA83c336B20401Af773B6219BA5027174338D1836",
];

export async function isMultiSend(inspector: Inspector, address: Address): Promise<boolean> {
  const code = await inspector.code(address);
  return (
    MULTI_SEND_CODE.has(hashHex(code)) ||
    hashHex(code.replaceAll(address.slice(2).toLowerCase(), ZERO_ADDRESS.slice(2))) === MULTI_SEND_ANYWHERE
  );
}

export function encodeMultiSend(calls: readonly ProposedCall[]): Hex {
  const entries = calls.map(({ to, value, data }) =>
    ["0x00", to!.toLowerCase(), toWord(value), toWord(byteLength(data)), data].map((hex) => hex.slice(2)).join(""),
  );
  return encodeCall("multiSend", ["bytes"], [`0x${entries.join("")}`]);
}
