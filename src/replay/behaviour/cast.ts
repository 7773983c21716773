// The accounts and the calls with which behaviour is tried.
import { isDynamic } from "../../chain/abi/leaves";
import { selectorOf, toWord, type Address, type Hex } from "../../common/hex";
import { distinctCalls, makeCall, withLeaf, type Call } from "../calls";
import { accountOf, ETHER, noiseOf, type State } from "../evm/state";
import { BALANCE_OF, SIGNER } from "../evm/stubs";
import { membersOf, type Version } from "../functions";
import { familyOf, sampleValue, type Sample } from "../samples";

/** An account with no rights. No init step or setting has heard of it, or of any other here. */
export const STRANGER: Address = accountOf("5714a9e4");
export const SECOND_STRANGER: Address = accountOf("5714a9e5");
/** Arguments name other users, from this one on. */
const FIRST_USER = 0xb0b0n;
export const UNKNOWN_USER = 0xca401n;
const MOST_VARIANTS = 5;

/** What tokens say unless a run needs them to say something else. No signature is by anyone who matters. */
export const USUAL_REPLIES: State["replies"] = new Map([
  [BALANCE_OF, 10n ** 9n * ETHER],
  [selectorOf("allowance(address,address)"), 10n ** 9n * ETHER],
  [selectorOf("totalSupply()"), 10n ** 10n * ETHER],
  [selectorOf("decimals()"), 18n],
  [SIGNER, 0xf049edn],
]);

/** An address that has nothing to do with the call, such as a token's or a treasury's. */
export function neutralAccount(slot: bigint, offset: number): bigint {
  return 0xc0000000n + (noiseOf(slot, offset) % 0x1000000n);
}

/** What an attacker would pass as `bytes`: a call that spends a user's approval. */
export const SPENDING_CALL: Hex =
  selectorOf("transferFrom(address,address,uint256)") +
  [UNKNOWN_USER, BigInt(STRANGER), 1n].map((word) => toWord(word).slice(2)).join("");

/** A call by the stranger. Its addresses are other users', unless the sample is `own`. */
export function strangerCall(version: Version, sample: Exclude<Sample, "init">): Call {
  const counts = new Map<string, bigint>();
  const value = { large: ETHER + 11n, small: 7n, own: 0n, zero: 0n }[sample];
  return makeCall(version, { arrayLength: 1, from: STRANGER, value }, (leaf) => {
    const index = counts.get(familyOf(leaf)) ?? 0n;
    counts.set(familyOf(leaf), index + 1n);
    if (leaf.type === "address") return sample === "own" && index === 0n ? BigInt(STRANGER) : FIRST_USER + index;
    if (leaf.type === "bytes" && sample === "large") return /sig/.test(leaf.name) ? SIGNATURE : SPENDING_CALL;
    if (leaf.type === "bytes" && /sig/.test(leaf.name) && sample === "small") return SIGNATURE;
    // A large amount in the place of a minimum would stop most swaps.
    if (/^min|slippage/.test(leaf.name) && !isDynamic(leaf.type)) return 1n;
    if (leaf.enumName || leaf.type === "bool") return leaf.enumName ? 0n : 1n;
    return sampleValue(leaf, sample, index);
  });
}

const SIGNATURE: Hex = `0x${"11".repeat(64)}1b`;

/** The same call with one flag or enum changed, since each may choose another path. */
export function variantsOf(call: Call): Call[] {
  const calls = call.leaves.flatMap((leaf, index) => {
    const choices = leaf.type === "bool" ? 2 : leaf.enumName ? membersOf(call.version, leaf).length || 2 : 0;
    return Array.from({ length: choices }, (_, choice) => withLeaf(call, index, BigInt(choice)));
  });
  return distinctCalls([call, ...calls]).slice(1, 1 + MOST_VARIANTS);
}

/** The call with one account in the place of another, wherever its arguments name it. */
export function withAccount(call: Call, account: bigint, other: bigint): Call {
  return makeCall(call.version, call, (_, index) => {
    const { value } = call.leaves[index]!;
    return value === account ? other : value;
  });
}

/** The accounts that a call's arguments name, besides its caller. */
export function usersIn({ leaves, from }: Call): bigint[] {
  const named = leaves.flatMap(({ type, value }) => (type === "address" ? BigInt(value) : []));
  return [...new Set(named)].filter((account) => account !== BigInt(from) && account !== 0n);
}
