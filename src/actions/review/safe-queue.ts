import { inputError } from "../../common/errors";
import { count, listOf } from "../../common/words";

type Json = Record<string, unknown>;

/** Whether this is a page of the Safe Transaction Service, as `/safes/{address}/multisig-transactions/` returns one. */
export function isQueuePage(file: Json): file is Json & { results: unknown[] } {
  return Array.isArray(file.results) && "next" in file && Object.keys(file).every((key) => PAGE_KEYS.includes(key));
}

const PAGE_KEYS = ["count", "countUniqueNonce", "next", "previous", "results"];

/** The one transaction of a page that is to be signed, and how many others wait there. */
export function pickFromQueue(
  results: readonly unknown[],
  nonce: number | undefined,
  name: string,
): { transaction: Json; others: number } {
  const listed = results.map((entry) => ({ ...(entry as Json) }));
  if (listed.some((entry) => typeof entry.to !== "string" || entry.nonce === undefined)) {
    throw inputError(
      `${name} lists entries that are not a Safe's own transactions with their data.`,
      "Save the Transaction Service's `multisig-transactions` of the Safe, or pass the data that the wallet shows to --calldata.",
    );
  }
  const open = listed.filter(({ isExecuted }) => isExecuted !== true);
  // One that is executed is reviewed only to say so.
  const queued = open.length > 0 ? open : listed;
  const chosen = nonce === undefined ? queued : queued.filter((entry) => String(entry.nonce) === String(nonce));
  if (chosen.length === 1) return { transaction: chosen[0]!, others: Math.max(0, open.length - 1) };

  const nonces = [...new Set(queued.map((entry) => Number(entry.nonce)))].sort((a, b) => a - b).map(String);
  if (queued.length === 0) throw inputError(`${name} holds no transaction.`, "Check which Safe it is of.");
  if (chosen.length > 1 && (nonce !== undefined || nonces.length === 1)) {
    throw inputError(
      `${name} holds ${count(chosen.length, "transaction")} with nonce ${nonce ?? nonces[0]}, of which only one can be executed.`,
      "Save the one that you are to sign, from the service's `multisig-transactions/<its safeTxHash>/`.",
    );
  }
  throw inputError(
    nonce === undefined
      ? `${name} holds ${count(queued.length, "transaction")} of the Safe, and \`review\` checks one.`
      : `${name} holds no queued transaction with nonce ${nonce}.`,
    `Pass --nonce with ${listOf(nonces, 12, "or")}.`,
  );
}
