// What the contracts around the diamond do in a replay.
import { bytesOf, selectorOf, toWord, type Address, type Hex } from "../../common/hex";
import { max } from "../../common/units";
import type { State } from "./state";
import type { OutgoingCall } from "./transaction";

/** The stand-in for a selector under which `ecrecover` is asked, and its reply is set. */
export const SIGNER = "0x00000001";
export const BALANCE_OF = selectorOf("balanceOf(address)");
export const IS_VALID_SIGNATURE = selectorOf("isValidSignature(bytes32,bytes)");
/** Token receivers must return their own selector. */
const ECHOING = [
  "onERC721Received(address,address,uint256,bytes)",
  "onERC1155Received(address,address,uint256,uint256,bytes)",
  "onERC1155BatchReceived(address,address,uint256[],uint256[],bytes)",
]
  .map(selectorOf)
  .concat(IS_VALID_SIGNATURE);

/** Ether or tokens that change hands, or that `to` may take from now on. Accounts are numbers, and zero is nobody. */
export interface Transfer {
  /** Undefined for ether. */
  token?: bigint;
  from: bigint;
  to: bigint;
  amount: bigint;
  isApproval?: true;
}

type Reader = (words: bigint[], diamond: bigint) => Omit<Transfer, "token">;
const pulling: Reader = ([from = 0n, to = 0n, amount = 0n]) => ({ from, to, amount });
const approving: Reader = ([to = 0n, amount = 0n], from) => ({ from, to, amount, isApproval: true });
const burning: Reader = ([from = 0n, amount = 0n]) => ({ from, to: 0n, amount });
const TOKEN_FUNCTIONS = new Map(
  Object.entries<Reader>({
    "transfer(address,uint256)": ([to = 0n, amount = 0n], from) => ({ from, to, amount }),
    "transferFrom(address,address,uint256)": pulling,
    "safeTransferFrom(address,address,uint256)": pulling,
    "safeTransferFrom(address,address,uint256,bytes)": pulling,
    "safeTransferFrom(address,address,uint256,uint256,bytes)": ([from = 0n, to = 0n, , amount = 0n]) => ({
      from,
      to,
      amount,
    }),
    "approve(address,uint256)": approving,
    "increaseAllowance(address,uint256)": approving,
    "setApprovalForAll(address,bool)": approving,
    "mint(address,uint256)": ([to = 0n, amount = 0n]) => ({ from: 0n, to, amount }),
    "burn(address,uint256)": burning,
    "burnFrom(address,uint256)": burning,
  }).map(([signature, reader]) => [selectorOf(signature), reader]),
);

/** The words after the selector. */
export function wordsOf(data: Hex): bigint[] {
  return (data.slice(10).match(/.{64}/g) ?? []).map((word) => BigInt(`0x${word}`));
}

/** What the diamond's calls move, as far as they are those of the usual tokens. */
export function transfersIn(calls: readonly OutgoingCall[], diamond: Address): Transfer[] {
  return calls
    .flatMap(({ to, data, value, kind }): Transfer[] => {
      const reader = kind === "call" ? TOKEN_FUNCTIONS.get(data.slice(0, 10)) : undefined;
      const ether = { from: BigInt(diamond), to, amount: value };
      return reader ? [ether, { token: to, ...reader(wordsOf(data), BigInt(diamond)) }] : [ether];
    })
    .filter(({ amount }) => amount > 0n);
}

export function replyTo(data: Hex, { replies }: State): bigint {
  const selector = data.slice(0, 10);
  return replies.get(selector) ?? (ECHOING.includes(selector) ? BigInt(selector) << 224n : 1n);
}

/** A balance follows the run's transfers, so that a loan which is not repaid shows. */
export function balanceAfter(start: bigint, calls: readonly OutgoingCall[], diamond: Address): bigint {
  const asked = calls.at(-1)!;
  const [holder] = wordsOf(asked.data);
  const moves = transfersIn(calls, diamond).filter(({ token, isApproval }) => token === asked.to && !isApproval);
  const changes = moves.map(({ from, to, amount }) => (to === holder ? amount : 0n) - (from === holder ? amount : 0n));
  return max(
    0n,
    changes.reduce((sum, change) => sum + change, start),
  );
}

/** The code of a contract that calls the diamond back, whatever comes of that, and then returns `reply`. */
export function callingBack(diamond: Address, value: bigint, reply: bigint): Uint8Array {
  const push = (word: bigint): string => `7f${toWord(word).slice(2)}`;
  // PUSH0 for the four places in memory, then GAS CALL POP; and PUSH0 MSTORE PUSH1 32 PUSH0 RETURN.
  return bytesOf(`0x5f5f5f5f${push(value)}${push(BigInt(diamond))}5af150${push(reply)}5f5260205ff3`);
}
