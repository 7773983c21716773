import fs from "node:fs";
import path from "node:path";
import { parseAddress } from "../../common/address";
import { inputError } from "../../common/errors";
import type { Hex } from "../../common/hex";
import { readTextFile } from "../../common/text-file";
import { parseProposalJson } from "./json-input";
import type { Submitted } from "./types";

/** Many times the calldata that fits in a block. */
const LARGEST_FILE = 16 * 1024 * 1024;

export interface ProposalSource {
  /** The transaction's data in hex, or a file as for `file`. */
  calldata?: string;
  /** A Safe Transaction Builder file, JSON with `to`, `value` and `data`, or a file of calldata. */
  file?: string;
  /** Where bare calldata is to be sent. */
  to?: string;
  /** The Safe that signs, where the proposal does not say. */
  safe?: string;
  /** The Safe's nonce: for the hashes, and to choose from a page of its queue. By default the proposal's, else the next. */
  nonce?: number;
}

export function readSubmitted(source: ProposalSource): Submitted {
  const submitted = readProposal(source);
  if (source.safe === undefined) return submitted;
  const safe = parseAddress(source.safe, "--safe");
  if ((submitted.safe ?? safe) === safe) return { ...submitted, safe };
  throw inputError(
    `The file is for the Safe ${submitted.safe}, not for ${safe}.`,
    "Check which Safe is meant, and correct --safe or ask for the file again.",
  );
}

function readProposal({ calldata, file, to, nonce }: ProposalSource): Submitted {
  if ((calldata === undefined) === (file === undefined))
    throw inputError(
      "`review` needs exactly one proposal.",
      "Name its file, or pass --calldata with the transaction's data.",
    );
  const given = (calldata ?? file)!;
  const isInline = !fs.existsSync(given) && (calldata !== undefined || /^0x[0-9a-f]*$/i.test(given));
  const name = isInline ? "--calldata" : path.basename(given);
  const text = isInline ? given : readTextFile(given, LARGEST_FILE);
  if (/^\s*[{[]/.test(text)) {
    if (to !== undefined) throw inputError(`${name} already says where its calls go.`, "Remove --to.");
    return parseProposalJson(text, name, nonce);
  }
  const data = parsePastedHex(text, name);
  const call = { to: to === undefined ? undefined : parseAddress(to, "--to"), value: 0n, data };
  return { calls: [call], chainIds: [], otherCalls: [] };
}

/** As it is pasted from a wallet or a mail: in either case, wrapped over lines, with or without `0x` or quotes. */
function parsePastedHex(text: string, what: string): Hex {
  const digits = text
    .replace(/\s/g, "")
    .replace(/^"(.*)"$/, "$1")
    .replace(/^0x/i, "");
  const hint = "Copy the whole of the transaction's data, or name a file that holds it.";
  if (digits === "") throw inputError(`${what} is empty.`, "Give the transaction's data.");
  if (/[^0-9a-f]/i.test(digits)) throw inputError(`${what} is not hex.`, hint);
  if (digits.length % 2 !== 0) throw inputError(`${what} has an odd number of hex digits.`, hint);
  return `0x${digits.toLowerCase()}`;
}
