import type { Connection, Reply, ServiceRequest } from "./connection";
import type { Explorer, JobResult } from "./types";

// The codes are `ErrorCode` of Sourcify's server and `SourcifyLibErrorCode` of @ethereum-sourcify/lib-sourcify.
const DUPLICATE = "duplicate_verification_request";
/** Its node lags or failed, it has lost the job, or a job for the same address is running. */
const EARLY = ["contract_not_deployed", "cannot_fetch_bytecode", "job_not_found", DUPLICATE];
const MISMATCH = ["no_match", "bytecode_length_mismatch", "extra_file_input_bug", "compiler_error"];

/** Sourcify's API v2 (argotorg/sourcify, services/server/src/apiv2.yaml). */
export function sourcify(connection: Connection, chainId: number): Explorer {
  async function ask(request: ServiceRequest): Promise<Reply> {
    const reply = await connection.send(request, ({ status, body }) => status === 429 && body.customCode !== DUPLICATE);
    if (reply.body.customCode !== "unsupported_chain") return reply;
    throw connection.close(`does not serve chain id ${chainId}.`, "Choose another service with --service.");
  }

  function resultOf(reply: Reply, error: unknown): JobResult {
    const { customCode: code, message } = (error ?? {}) as Record<string, unknown>;
    if (typeof code !== "string") throw connection.unexpected(reply);
    if (code === "already_verified") return { kind: "already-verified" };
    const kind = EARLY.includes(code) ? "early" : MISMATCH.includes(code) ? "mismatch" : "refused";
    return { kind, reason: connection.quote(typeof message === "string" ? message : code) };
  }

  return {
    async isVerified(address) {
      const reply = await ask({ path: `/v2/contract/${chainId}/${address}` });
      if (reply.status !== 404 && !("match" in reply.body)) throw connection.unexpected(reply);
      return Boolean(reply.body.match);
    },

    // A 404 means that the contract is not verified.
    async source(address) {
      const query = { fields: "stdJsonInput,compilation,abi" };
      const reply = await ask({ path: `/v2/contract/${chainId}/${address}`, query });
      if (reply.status === 200 && "stdJsonInput" in reply.body) return reply.body;
      // A server that is not Sourcify's API says 404 too, but not in JSON.
      if (reply.status === 404 && Object.keys(reply.body).length > 0) return undefined;
      throw connection.unexpected(reply);
    },

    // Sourcify reads libraries' addresses and constructor arguments from the chain. Libraries in the settings would
    // change the metadata hash, and cost the exact match.
    async submit({ address, input, compilerVersion, contract, transaction }) {
      const reply = await ask({
        path: `/v2/verify/${chainId}/${address}`,
        body: {
          stdJsonInput: input,
          compilerVersion,
          contractIdentifier: contract,
          creationTransactionHash: transaction,
        },
      });
      const job = reply.body.verificationId;
      return typeof job === "string" ? { kind: "queued", job } : resultOf(reply, reply.body);
    },

    async poll(job) {
      const reply = await ask({ path: `/v2/verify/${encodeURIComponent(job)}` });
      const { isJobCompleted, error, contract } = reply.body;
      if (isJobCompleted === false) return { kind: "queued", job };
      if (isJobCompleted && !error && (contract as { match?: unknown } | undefined)?.match) return { kind: "verified" };
      return resultOf(reply, error ?? reply.body);
    },
  };
}
