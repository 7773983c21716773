import { DiamondError, environmentError, messageOf } from "../../common/errors";
import { parseJson } from "../../common/json";
import { isObject } from "../../common/objects";
import { errorCodeOf, httpClient, isUnreachable } from "../http/client";
import { parseEndpoint } from "../http/endpoint";
import { oneLine, readRefusal, RpcError } from "../rpc/rpc-error";

export interface SignerRequest {
  method: string;
  params?: unknown[];
  /** In milliseconds; 0 waits forever. */
  timeout: number;
  /** Frame's own key for the chain that a request is meant for. */
  chainId?: string;
}

export interface SignerConnection {
  /** Starts a sentence about the signer, without any credential. */
  label: string;
  /** Throws an `RpcError` if the signer answers with a refusal. */
  ask(request: SignerRequest): Promise<unknown>;
}

/** Nothing listens at the URL. */
export class SignerDownError extends DiamondError {}

/** Unlike a node's client, it never batches and never repeats, because each request may be a question to a person. */
export function connectToSigner(url: string): SignerConnection {
  const endpoint = parseEndpoint(url, {}, "signer");
  const label = `The signer at ${endpoint.label}`;
  const post = httpClient(endpoint.url);
  const headers = {
    "content-type": "application/json",
    // A kept connection that the signer has closed meanwhile would lose a request, which cannot be repeated.
    connection: "close",
    ...endpoint.headers,
  };
  return {
    label,
    async ask({ method, params = [], timeout, chainId }) {
      const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params, chainId });
      const response = await post({ url: endpoint.url, method: "POST", headers, body, timeout }).catch(
        (error: unknown) => {
          if (errorCodeOf(error) === "NO_REPLY") {
            throw environmentError(
              `${label} did not answer ${method} within ${timeout / 1000} s.`,
              "Reject the request if the signer still shows it, then run the same command again. --timeout sets how long to wait.",
            );
          }
          const hint =
            "Check the signer's URL, and that it is running and serves HTTP. Then run the same command again.";
          if (isUnreachable(error))
            throw new SignerDownError("environment", `${label} cannot be reached (${errorCodeOf(error)}).`, { hint });
          throw environmentError(
            `${label} broke off the connection (${oneLine(endpoint.redact(messageOf(error)))}).`,
            hint,
          );
        },
      );
      // Frame refuses an application that is not approved with HTTP 401 and a JSON-RPC error (main/api/http.ts).
      const reply = parseJson(response.body);
      if (isObject(reply) && reply.error) throw new RpcError(label, method, readRefusal(reply.error, endpoint.redact));
      if (isObject(reply) && "result" in reply) return reply.result;
      throw environmentError(
        `${label} answered ${method} with HTTP ${response.status}, and not with a JSON-RPC reply.`,
        "Check the signer's URL and its credentials.",
      );
    },
  };
}
