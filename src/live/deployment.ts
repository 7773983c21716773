import { getCreateAddress } from "ethers/address";
import { encodeValues } from "../chain/abi/diamond-abi";
import { tryDecode } from "../chain/abi/values";
import { create2Address, FACTORY, launchedAddress } from "../chain/create2";
import type { Snapshot } from "../chain/index";
import { toWord, ZERO_ADDRESS, type Address, type Hex } from "../common/hex";
import { coreArtifact } from "../project/catalog";
import { readTransaction } from "./mined";
import type { PastCall, PastCut } from "./timeline";

const REFERENCE_ARGUMENTS = ["address", "(address,uint8,bytes4[])[]", "(address,bytes)[]"];
const WORD = 64;

export interface Creation {
  deployer: Address;
  block: number;
  /** Of the transaction. It ends with the constructor's arguments. */
  data: Hex;
  /** The init calls of hardhat-deploy's constructor, for which it emits no event. */
  calls: PastCall[];
}

/**
 * Undefined unless the diamond's first event is in a transaction that created it, directly, through the factory or
 * through a launcher.
 */
export async function readCreation(
  snapshot: Snapshot,
  diamond: Address,
  first: PastCut | undefined,
): Promise<Creation | undefined> {
  const sent = first && (await readTransaction(snapshot, first.transaction));
  if (!first || !sent) return undefined;
  const { from, to, nonce, data } = sent;
  if (to && launchedAddress(to) === diamond && data.startsWith(coreArtifact("LeanDiamond").contract.creation.object))
    return { deployer: from, block: first.block, data, calls: [] };
  const isCreation =
    to === undefined
      ? getCreateAddress({ from, nonce }) === diamond
      : to === FACTORY && create2Address(data.slice(0, 2 + WORD), `0x${data.slice(2 + WORD)}`) === diamond;
  return isCreation ? { deployer: from, block: first.block, data, calls: constructorCalls(data) } : undefined;
}

/** The arguments follow code of any length. Their second word is the offset of the cuts, which is always three words. */
function constructorCalls(creation: Hex): PastCall[] {
  const offset = toWord(3 * 32).slice(2);
  for (let start = creation.length - 5 * WORD; start >= 2; start -= WORD) {
    if (!creation.startsWith(offset, start + WORD)) continue;
    const encoded = `0x${creation.slice(start)}`;
    const values = tryDecode(REFERENCE_ARGUMENTS, encoded);
    if (!values || encodeValues(REFERENCE_ARGUMENTS, values) !== encoded) continue;
    return (values[2] as [Address, Hex][]).flatMap(([target, data]) =>
      target === ZERO_ADDRESS ? [] : { target, data },
    );
  }
  return [];
}
