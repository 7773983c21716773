import { encodeCall, encodeValues } from "../../chain/abi/diamond-abi";
import { readView } from "../../chain/read/call";
import { filterAsync } from "../../common/concurrency";
import type { Finding } from "../../common/findings";
import { hashHex, hashText, ZERO_ADDRESS, type Address, type Hex } from "../../common/hex";
import { listOf } from "../../common/words";
import type { Account } from "../../live/accounts";
import { Inspector } from "../../live/inspector";
import { findProposers } from "../../live/timelock";
import { proposalError } from "./findings";
import { CALL_ONLY_ADDRESSES, encodeMultiSend, isMultiSend } from "./multi-send";
import { carrierOf } from "./other-calls";
import type { Envelope, ProposedCall, Review, SafeFields, SafeHashes, Submitted } from "./types";

/** As in contracts/Safe.sol of safe-global/safe-smart-account, since 1.0.0. */
const SAFE_TX =
  "SafeTx(address to,uint256 value,bytes data,uint8 operation,uint256 safeTxGas,uint256 baseGas,uint256 gasPrice,address gasToken,address refundReceiver,uint256 nonce)";
const TYPES = SAFE_TX.slice(7, -1)
  .split(",")
  .map((field) => field.split(" ")[0]!);
const NO_REFUND: SafeFields = {
  safeTxGas: 0n,
  baseGas: 0n,
  gasPrice: 0n,
  gasToken: ZERO_ADDRESS,
  refundReceiver: ZERO_ADDRESS,
};

export interface Signing {
  submitted: Submitted;
  envelope: Envelope;
  governance: Account;
  /** Where bare calldata goes. */
  destination: Address;
  /** By default the proposal's own, else the Safe's next. */
  nonce?: number;
}

/** The hashes that the Safe's owners sign, or a note on why they cannot be told. Neither, if no Safe signs. */
export async function readSafeHashes(
  inspector: Inspector,
  signing: Signing,
): Promise<Pick<Review, "safeHashes" | "notes">> {
  const { submitted, envelope } = signing;
  const calls = signedCalls(signing);
  const safes = calls ? await findSafes(inspector, signing) : [];
  const [safe] = safes;
  if (!calls || !safe) return {};
  if (safes.length > 1)
    return {
      notes: [
        `Several Safes may send this: ${listOf(safes)}. Name yours with --safe to see the hashes that its owners sign.`,
      ],
    };

  const { snapshot } = inspector;
  const [version, domainHash, next, forms] = await Promise.all([
    readView<string>(snapshot, safe, encodeCall("VERSION"), "string"),
    readView<Hex>(snapshot, safe, encodeCall("domainSeparator"), "bytes32"),
    readView<bigint>(snapshot, safe, encodeCall("nonce"), "uint256"),
    asOneCall(inspector, calls),
  ]);
  // For these, the wallet estimates a `safeTxGas`, which is signed too (`isLegacyVersion` in safe-wallet-monorepo).
  if (/^(0\.|1\.[0-2]\.)/.test(version ?? "") && !(envelope.safe ?? submitted.safeTransaction))
    return {
      notes: [
        `${safe} is a Safe before 1.3.0, for which the wallet chooses a \`safeTxGas\`, so its hashes cannot be told from these calls. To see them, review the queued transaction as the Safe's service lists it.`,
      ],
    };
  if (forms.length === 0)
    return {
      notes: [
        "The wallet sends these calls through a MultiSend contract of its choice. To see the hashes, review the data that it shows with --calldata and --to.",
      ],
    };
  const nonce = signing.nonce ?? Number(submitted.safeTransaction?.nonce ?? next);
  const { safeTxGas, baseGas, gasPrice, gasToken, refundReceiver } =
    envelope.safe ?? submitted.safeTransaction ?? NO_REFUND;
  const hashes = forms.map(async ({ to, value, data, isDelegateCall }): Promise<SafeHashes[]> => {
    if (domainHash === undefined || !Number.isSafeInteger(nonce)) return [];
    const operation = Number(isDelegateCall);
    const values = [to, value, data, operation, safeTxGas, baseGas, gasPrice, gasToken, refundReceiver, nonce];
    const messageHash = hashHex(
      encodeValues(["bytes32", ...TYPES.with(2, "bytes32")], [hashText(SAFE_TX), ...values.with(2, hashHex(data))]),
    );
    const safeTxHash = hashHex(`0x1901${domainHash.slice(2)}${messageHash.slice(2)}`);
    const own = await readView<Hex>(snapshot, safe, encodeCall("getTransactionHash", TYPES, values), "bytes32");
    return own === safeTxHash ? [{ safe, nonce, to: to!, operation, domainHash, messageHash, safeTxHash }] : [];
  });
  const safeHashes = (await Promise.all(hashes)).flat();
  return safeHashes.length > 0
    ? { safeHashes }
    : { notes: [`${safe} does not hash its transactions as Safe 1.0 and later do, so no hashes are shown.`] };
}

/** A wallet may show the service's hash, while the service lists other contents under it. */
export function checkListedHash(
  { safeTxHash }: Submitted,
  { safeHashes }: Pick<Review, "safeHashes">,
  at: string,
): Finding[] {
  if (!safeTxHash || !safeHashes || safeHashes.some((hashes) => hashes.safeTxHash === safeTxHash)) return [];
  const message = "The file's `safeTxHash` is not the hash of the transaction that it holds, on this chain.";
  return [proposalError("proposal-checksum", at, message, "Do not sign it. Save the transaction again.")];
}

/** What the Safe itself would call. Undefined for calls that have yet to be wrapped for a timelock or a Governor. */
function signedCalls({ submitted, envelope, governance, destination }: Signing): ProposedCall[] | undefined {
  const { safe, multiSend, governor, timelock } = envelope;
  if (safe) return [safe.inner];
  if (governance.kind !== "safe" && !(governor ?? timelock)) {
    const schedule = submitted.otherCalls
      .map((other) => carrierOf(other, envelope)?.timelock)
      .find((call) => call?.action === "schedule");
    return schedule && [schedule];
  }
  if (multiSend) return multiSend.to ? [{ ...multiSend, isDelegateCall: true }] : undefined;
  if (governor && !governor.to) return undefined;
  return submitted.calls.map((call) => ({
    ...call,
    to: call.to ?? (timelock ? governance.address : destination),
    isDelegateCall: false,
  }));
}

async function findSafes(inspector: Inspector, { submitted, envelope, governance }: Signing): Promise<Address[]> {
  const named = envelope.safe?.to ?? submitted.safe ?? (governance.kind === "safe" ? governance.address : undefined);
  const isTimelocked = governance.kind === "timelock" && !envelope.governor;
  const accounts = named
    ? [await inspector.account(named)]
    : isTimelocked
      ? await findProposers(inspector, governance.address, undefined)
      : [];
  return accounts.flatMap(({ kind, address }) => (kind === "safe" ? address : []));
}

/** A wallet wraps a batch in a MultiSend, and has the choice among those that the chain has. */
async function asOneCall(inspector: Inspector, calls: readonly ProposedCall[]): Promise<ProposedCall[]> {
  if (calls.length === 1) return [...calls];
  const deployed = await filterAsync(CALL_ONLY_ADDRESSES, (address) => isMultiSend(inspector, address));
  return deployed.map((to) => ({ to, value: 0n, data: encodeMultiSend(calls), isDelegateCall: true }));
}
