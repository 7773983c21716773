import { getCreate2Address, getCreateAddress } from "ethers/address";
import { hashHex, type Address, type Hex } from "../common/hex";
import type { Rpc } from "./types";

/** Arachnid's deterministic deployment proxy. It takes a salt followed by creation code. */
export const FACTORY: Address = "0x4e59b44847b379578588920cA78FbF26c0B4956C";
export const FACTORY_CODE: Hex = `0x7f${"ff".repeat(31)}e03601600081602082378035828234f58015156039578182fd5b8082525050506014600cf3`;

export function create2Address(salt: Hex, creation: Hex): Address {
  return getCreate2Address(FACTORY, salt, hashHex(creation));
}

/** Gives a development chain the factory that public chains have. anvil supports Hardhat's method too. */
export async function installFactory(rpc: Rpc): Promise<void> {
  await rpc.request("hardhat_setCode", [FACTORY, FACTORY_CODE]);
}

/** Where a contracts/Launcher.sol puts its one contract. */
export function launchedAddress(launcher: Address): Address {
  return getCreateAddress({ from: launcher, nonce: 1 });
}
