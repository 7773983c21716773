import { messageOf } from "../../common/errors";
import { parseJson } from "../../common/json";
import {
  CONNECT_TIMEOUT,
  errorCodeOf,
  httpClient,
  isUnreachable,
  LARGEST_REPLY_MIB,
  PROXY_HINT,
  readRetryAfter,
  type HttpResponse,
} from "../http/client";
import type { Endpoint } from "../http/endpoint";
import { isRateLimit, isTransient, oneLine, readRefusal } from "./rpc-error";
import type { Call, Reply, Transport, TripFailure } from "./transport";

const CHECK_URL = "Check the RPC URL, and that the node is running.";

/** JSON-RPC over kept-alive connections, which do not hold the process open while idle. */
export function httpTransport(endpoint: Endpoint, firstTimeout: number): Transport {
  const send = httpClient(endpoint.url);
  const headers = { "content-type": "application/json", ...endpoint.headers };
  let nextId = 1;
  return async (calls) => {
    const requests = calls.map(({ method, params }) => ({ jsonrpc: "2.0", id: nextId++, method, params }));
    const ids = requests.map(({ id }) => id);
    // A lost request shows soon, and a slow one, such as the first call on a fork, still gets its time.
    const timeout = firstTimeout * (1 + Math.max(...calls.map((call) => call.timeouts)));
    try {
      const body = JSON.stringify(ids.length === 1 ? requests[0] : requests);
      const response = await send({ url: endpoint.url, method: "POST", headers, body, timeout });
      return readReplies(endpoint, response, ids);
    } catch (error) {
      return errorCodeOf(error) === "TOO_LARGE" ? tooLarge(calls) : networkFailure(endpoint, error, timeout);
    }
  };
}

/** A batch can be halved, and a query for logs can be narrowed. No other honest reply comes near the limit. */
function tooLarge([first, ...others]: readonly Call[]): Reply[] | TripFailure {
  if (others.length > 0) return { kind: "batch-refused", text: "sent too large a reply" };
  if (first!.method === "eth_getLogs") return [{ refusal: { reason: "response too large" } }];
  const text = `sent a reply that is larger than the limit of ${LARGEST_REPLY_MIB} MiB`;
  return { kind: "fatal", text, hint: "Check that the URL is that of a node which you trust." };
}

function networkFailure(endpoint: Endpoint, error: unknown, timeout: number): TripFailure {
  const code = errorCodeOf(error);
  if (code === "NO_REPLY") return { kind: "timeout", text: `did not answer within ${timeout / 1000} s` };
  if (code.startsWith("PROXY_")) {
    const kind = code === "PROXY_REFUSED" ? "fatal" : "unreachable";
    return { kind, text: `cannot be reached: ${messageOf(error)}`, hint: PROXY_HINT };
  }
  if (isUnreachable(error)) {
    const cause = code === "NO_CONNECTION" ? `no connection within ${CONNECT_TIMEOUT / 1000} s` : code;
    return { kind: "unreachable", text: `cannot be reached (${cause})`, hint: CHECK_URL };
  }
  const cause = oneLine(endpoint.redact(messageOf(error)));
  if (/CERT|SSL|TLS|EPROTO|UNABLE_TO_VERIFY/.test(code)) {
    const hint = "Check the URL's scheme. For a private certificate authority, set NODE_EXTRA_CA_CERTS.";
    return { kind: "fatal", text: `has no trusted TLS connection (${cause})`, hint };
  }
  if (code.startsWith("HPE_")) return { kind: "fatal", text: "does not speak HTTP", hint: CHECK_URL };
  return { kind: "broken", text: `broke off the connection (${cause})` };
}

type Message = { id?: unknown; result?: unknown; error?: unknown } | null | undefined;

function readReplies(endpoint: Endpoint, response: HttpResponse, ids: number[]): Reply[] | TripFailure {
  const parsed = parseJson(response.body);
  const messages = (Array.isArray(parsed) ? parsed : [parsed]) as Message[];
  const byId = new Map(messages.map((message) => [Number(message?.id), message]));
  const stray = messages.find((message) => message?.error)?.error;
  const shapeFits = ids.length === 1 || Array.isArray(parsed);
  const { status } = response;
  // Some nodes give an ordinary JSON-RPC error, such as a revert or a forbidden method, an HTTP status of failure.
  if (shapeFits && (status === 200 || (status >= 400 && status <= 500 && ![401, 408, 429].includes(status)))) {
    const replies = ids.map((id): Reply => {
      const message = byId.get(id);
      if (message?.error) return { refusal: readRefusal(message.error, endpoint.redact) };
      return message && "result" in message ? { result: message.result } : undefined;
    });
    if (replies.some((reply) => reply !== undefined)) return replies;
    const refused = status === 413 ? (stray ?? "HTTP 413, too large") : status <= 400 && stray;
    if (ids.length === 1 && refused) return [{ refusal: readRefusal(refused, endpoint.redact) }];
  }
  return httpFailure(endpoint, response, ids.length > 1, stray);
}

function httpFailure(
  endpoint: Endpoint,
  { status, headers, body }: HttpResponse,
  batch: boolean,
  error: unknown,
): TripFailure {
  const refusal = readRefusal(error ?? (/^\s*</.test(body) ? "a web page" : body), endpoint.redact);
  const text = `answered HTTP ${status}${error || body.trim() ? `: ${refusal.reason}` : ""}`;
  const retryAfter = readRetryAfter(headers["retry-after"]);
  const failure = (kind: TripFailure["kind"], hint?: string): TripFailure => ({
    kind,
    text,
    hint,
    retryAfter,
    httpStatus: status,
  });

  if (batch && /batch/i.test(refusal.reason) && !isRateLimit({ reason: refusal.reason }))
    return failure("batch-refused");
  if (status === 429 || isRateLimit(refusal)) return failure("throttled");
  if (status >= 500 || status === 408 || isTransient(refusal)) return failure("broken");
  if (status >= 300 && status < 400) return failure("fatal", "The URL redirects. Use the one that it redirects to.");
  // A gateway may forbid a whole batch for one method in it, such as `eth_accounts`.
  if (status === 401 || status === 402 || (status === 403 && !batch))
    return failure("fatal", "Check the key in the RPC URL.");
  if (status === 200 && /^\s*(\[|$|\{\s*"(jsonrpc|id))/.test(body) && !error) {
    return { kind: "broken", text: "sent an incomplete reply" };
  }
  if (batch && status !== 404 && (status !== 200 || error)) return failure("batch-refused");
  return failure("fatal", "Check that the URL is a JSON-RPC endpoint.");
}
