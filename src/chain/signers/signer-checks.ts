import { Transaction } from "ethers/transaction";
import type { Address, Hex } from "../../common/hex";
import { isObject } from "../../common/objects";
import type { UnsignedTransaction } from "../types";

/** The parts of a transaction, under the words that a message uses for them. */
type Parts = Record<string, string | number | bigint | null | undefined>;

export type Asked = UnsignedTransaction & { from: Address };

/** How signed bytes differ from what was asked for; undefined if they are no signed transaction at all. */
export function signedDifferences(asked: Asked, raw: Hex): string[] | undefined {
  let parts: Parts;
  try {
    const signed = Transaction.from(raw);
    if (!signed.isSigned()) return undefined;
    parts = {
      ...callOf({ ...signed.toJSON(), from: signed.from } as Record<keyof Asked, string>),
      "gas limit": signed.gasLimit,
      // Another type could carry more than was asked for, such as an EIP-7702 authorization.
      type: signed.type,
      "access list's length": signed.accessList?.length ?? 0,
      gasPrice: signed.gasPrice,
      maxFeePerGas: signed.maxFeePerGas,
      maxPriorityFeePerGas: signed.maxPriorityFeePerGas,
    };
  } catch {
    return undefined;
  }
  const type = "gasPrice" in asked.fees ? 0 : 2;
  return differences(
    { ...callOf(asked), "gas limit": asked.gas, type, "access list's length": 0, ...asked.fees },
    parts,
  );
}

/** The same for a node's description of a transaction that a wallet has sent, with gas and fees of its own choice. */
export function sentDifferences(asked: Asked, sent: unknown): string[] {
  const { from, nonce, to, input, value } = (isObject(sent) ? sent : {}) as Record<string, string>;
  const numbers = { nonce: BigInt(nonce ?? -1), value: BigInt(value ?? 0) };
  return differences(callOf(asked), callOf({ from, to, data: input, chainId: asked.chainId, ...numbers }));
}

function callOf(call: Partial<Record<Exclude<keyof Asked, "fees">, Parts[string]>>): Parts {
  const { from, chainId, nonce, to, data, value } = call;
  return { sender: from, "chain id": chainId, nonce, recipient: to, data, value };
}

function differences(asked: Parts, got: Parts): string[] {
  const shown = (part: Parts[string]): string => String(part ?? "none");
  return Object.keys(asked)
    .filter((name) => shown(asked[name]).toLowerCase() !== shown(got[name]).toLowerCase())
    .map((name) =>
      name === "data" ? "its data differs" : `its ${name} is ${shown(got[name])} instead of ${shown(asked[name])}`,
    );
}
