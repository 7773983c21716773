import type { CompilerInput } from "../../build/index";
import { isObject } from "../../common/objects";
import { hasOwnSource } from "./blockscout";
import type { Connection, Reply } from "./connection";
import type { Explorer, JobResult, Submission } from "./types";

// The protocol has no error codes, so its answers are told apart by their words (docs.etherscan.io,
// common-error-messages). That page lacks the words for a job, which are in @nomicfoundation/hardhat-verify.
const THROTTLED = /rate limit|too many requests|server (is )?too busy/i;
const QUOTA_SPENT = /daily.*limit|limit.*daily/i;
const BAD_KEY = /(invalid|missing).{0,10}api ?key/i;
const BAD_CHAIN = /unsupported chain|not supported for this chain|network not supported/i;
const NOT_INDEXED = /unable to locate contractcode|not a smart.contract|unknown uid/i;

interface EtherscanOptions {
  /** Where the user keeps `key`. */
  keyVariable: string;
  key?: string;
  isBlockscout: boolean;
}

/** Etherscan's API v2, which Blockscout and others speak too. */
export function etherscan(
  connection: Connection,
  chainId: number,
  { keyVariable, key, isBlockscout }: EtherscanOptions,
): Explorer {
  async function ask(action: string, fields: Record<string, string>, body?: URLSearchParams): Promise<Reply> {
    const query = { chainid: String(chainId), module: "contract", action, ...fields, ...(key && { apikey: key }) };
    const reply = await connection.send({ query, body }, (one) => {
      const words = complaintOf(one);
      return (one.status === 429 || THROTTLED.test(words)) && !QUOTA_SPENT.test(words);
    });
    const words = complaintOf(reply);
    const refuse = (hint: string): Error =>
      connection.close(`rejected the request: ${connection.quote(words) || `HTTP ${reply.status}`}`, hint);
    if (QUOTA_SPENT.test(words)) throw refuse("Run `diamond verify` again tomorrow; it continues where it stopped.");
    if (BAD_KEY.test(words) || [401, 402].includes(reply.status)) throw refuse(`Check ${keyVariable}.`);
    if (BAD_CHAIN.test(words)) throw refuse("Choose another service with --service, or give this chain's own URL.");
    if (reply.body.status === undefined && !NOT_INDEXED.test(words)) throw connection.unexpected(reply);
    return reply;
  }

  function resultOf(reply: Reply): JobResult {
    const words = wordsOf(reply);
    if (/^pass - verified/i.test(words)) return { kind: "verified" };
    if (/^(?!fail).*already verified/i.test(words)) return { kind: "already-verified" };
    const reason = connection.quote(words) || "no reason given";
    if (NOT_INDEXED.test(words)) return { kind: "early", reason };
    return { kind: /^fail - /i.test(words) ? "mismatch" : "refused", reason };
  }

  return {
    async isVerified(address) {
      const { result } = (await ask("getsourcecode", { address })).body;
      const entry = (Array.isArray(result) ? result[0] : undefined) as Record<string, unknown> | null | undefined;
      // A similar match shows the source of another address, whose constructor and comments may differ
      // (docs.etherscan.io, api-reference/endpoint/getsourcecode).
      if (!entry?.SourceCode || entry.SimilarMatch) return false;
      // Blockscout may stand behind any service's URL. Its entries have an `Address`, which Etherscan's lack
      // (blockscout/blockscout, apps/block_scout_web/lib/block_scout_web/views/api/rpc/contract_view.ex).
      return isBlockscout || "Address" in entry ? hasOwnSource(connection, address, key) : true;
    },

    async source(address) {
      const reply = await ask("getsourcecode", { address });
      const { result } = reply.body;
      if (Array.isArray(result)) return isObject(result[0]) && result[0].SourceCode ? result[0] : undefined;
      if (NOT_INDEXED.test(wordsOf(reply)) || /not verified/i.test(wordsOf(reply))) return undefined;
      throw connection.unexpected(reply);
    },

    async submit(submission) {
      const reply = await ask("verifysourcecode", {}, formOf(submission));
      const { result } = reply.body;
      if (!isOk(reply)) return resultOf(reply);
      // Blockscout says OK, and opens no job, for a contract that it has only begun to index.
      if (typeof result !== "string" || result === "") return { kind: "early", reason: "it opened no job" };
      return /\s/.test(result) ? resultOf(reply) : { kind: "queued", job: result };
    },

    async poll(job) {
      const reply = await ask("checkverifystatus", { guid: job });
      return /^(pending|in progress)/i.test(wordsOf(reply)) ? { kind: "queued", job } : resultOf(reply);
    },
  };
}

function formOf(submission: Submission): URLSearchParams {
  const args = submission.constructorArgs?.slice(2) ?? "";
  return new URLSearchParams({
    codeformat: "solidity-standard-json-input",
    sourceCode: JSON.stringify(linked(submission)),
    contractaddress: submission.address,
    contractname: submission.contract,
    compilerversion: `v${submission.compilerVersion}`,
    constructorArguments: args,
    // The first API's spelling, which its imitators keep.
    constructorArguements: args,
  });
}

function linked({ input, libraries }: Submission): CompilerInput {
  const all = { ...(input.settings.libraries as Submission["libraries"] | undefined) };
  for (const [unit, addresses] of Object.entries(libraries)) all[unit] = { ...all[unit], ...addresses };
  return { ...input, settings: { ...input.settings, libraries: all } };
}

function isOk({ body }: Reply): boolean {
  return body.status === "1" || body.status === 1;
}

/** Etherscan explains itself in `result`, and Blockscout often in `message`. */
function wordsOf({ body }: Reply): string {
  return [body.result, body.message, body.error].find((part): part is string => typeof part === "string") ?? "";
}

/** A failed job quotes the compiler, and so the user's source, whose words must not pass for the service's. */
function complaintOf(reply: Reply): string {
  return isOk(reply) || /^fail - /i.test(wordsOf(reply)) ? "" : wordsOf(reply);
}
