/**
 * How geth, reth, Erigon, Nethermind, Besu, anvil and Hardhat word each refusal of a transaction. The first match counts.
 * The words are in core/txpool/errors.go of ethereum/go-ethereum, crates/rpc/rpc-eth-types/src/error/mod.rs of
 * paradigmxyz/reth, `DiscardReason` of erigontech/erigon, RpcErrorType.java of hyperledger/besu and `AcceptTxResult` of
 * NethermindEth/nethermind.
 */
const WORDINGS = [
  ["known", /already.?known|\bknown transaction|already.?imported|existing txn? with same hash/i],
  ["nonce-used", /nonce.{0,20}too low|old.?nonce|nonce has already been used/i],
  // An account with an EIP-7702 delegation may have one transaction in geth's pool, and no gap before it
  // (ethereum/go-ethereum, core/txpool/legacypool/legacypool.go).
  [
    "early",
    /nonce.{0,20}too (high|far|distant)|nonce.?gap|gapped.nonce|(pool|queue) (is )?full|account limit|in-flight transaction limit/i,
  ],
  // reth's "intrinsic gas too high" is about a limit above a cap, and Besu's "Intrinsic gas exceeds gas limit" about one
  // that is too low.
  [
    "gas-limit",
    /(?<!intrinsic gas )exceeds.{0,30}gas (limit|cap)|gas limit.{0,40}(too high|greater than|cap exceeded)|intrinsic gas too high/i,
  ],
  ["fee-cap", /exceeds the configured cap|fee cap exceeded/i],
  ["occupied", /replace.{0,40}(underpriced|too low|not.?allowed)|could not replace|same nonce/i],
  ["underpriced", /underpriced|fee.?too.?low|(fee|price|tip).{0,40}(too low|less than|lower than|below)/i],
  [
    "legacy-only",
    /type.{0,20}not supported|(unsupported|invalid) (transaction|tx) type|1559.{0,60}(not (supported|activated)|does not)/i,
  ],
  ["funds", /insufficient.?(funds|balance)|enough funds|exceeds (account )?balance|overdraft/i],
  [
    "no-key",
    /unknown account|no signer|not managed|not recognized|authentication needed|eth_sendTransaction.{0,40}(not|unsupported)/i,
  ],
] as const;

export type SendRefusal = (typeof WORDINGS)[number][0] | "other";

export function classifySendRefusal(reason: string): SendRefusal {
  return /revert/i.test(reason) ? "other" : (WORDINGS.find(([, wording]) => wording.test(reason))?.[0] ?? "other");
}
