import type { Agent, IncomingHttpHeaders, IncomingMessage } from "node:http";
import { promisify } from "node:util";
import { messageOf } from "../common/errors";
import type { Endpoint } from "./endpoint";
import { isRateLimit, isTransient, oneLine, readRefusal } from "./rpc-error";
import type { Reply, Transport, TripFailure } from "./transport";

const CONNECT_TIMEOUT = 3_000;
const CHECK_URL = "Check the RPC URL, and that the node is running.";

interface HttpResponse {
  status: number;
  headers: IncomingHttpHeaders;
  body: string;
}

/** JSON-RPC over kept-alive connections, which do not hold the process open while idle. */
export function httpTransport(endpoint: Endpoint, firstTimeout: number): Transport {
  const agent = new (clientFor(endpoint).Agent)({ keepAlive: true });
  let nextId = 1;
  return async (calls) => {
    const requests = calls.map(({ method, params }) => ({ jsonrpc: "2.0", id: nextId++, method, params }));
    const ids = requests.map(({ id }) => id);
    // A lost request shows soon, and a slow one, such as the first call on a fork, still gets its time.
    const timeout = firstTimeout * (1 + Math.max(...calls.map((call) => call.timeouts)));
    try {
      const response = await post(endpoint, agent, JSON.stringify(ids.length === 1 ? requests[0] : requests), timeout);
      return readReplies(endpoint, response, ids);
    } catch (error) {
      return networkFailure(endpoint, error, timeout);
    }
  };
}

function clientFor({ url }: Endpoint): Pick<typeof import("node:http"), "Agent" | "request"> {
  return url.protocol === "https:" ? process.getBuiltinModule("node:https") : process.getBuiltinModule("node:http");
}

async function post(endpoint: Endpoint, agent: Agent, body: string, timeout: number): Promise<HttpResponse> {
  const headers = {
    "content-type": "application/json",
    "accept-encoding": "gzip",
    "user-agent": "diamond-facet-manager",
    ...endpoint.headers,
  };
  const request = clientFor(endpoint).request(endpoint.url, { method: "POST", agent, headers });
  const timers: NodeJS.Timeout[] = [];
  try {
    const [response, bytes] = await new Promise<[IncomingMessage, Buffer]>((resolve, reject) => {
      const giveUp = (after: number, code: string, unless = () => false): void => {
        // The immediate lets the socket be read first, in case it was our own work that used up the time.
        const expire = (): unknown => setImmediate(() => unless() || reject(Object.assign(new Error(code), { code })));
        timers.push(setTimeout(expire, after));
      };
      if (timeout > 0) giveUp(timeout, "NO_REPLY");
      request.on(
        "socket",
        (socket) => socket.connecting && giveUp(CONNECT_TIMEOUT, "NO_CONNECTION", () => !socket.connecting),
      );
      request.on("error", reject).on("response", (incoming) => {
        const chunks: Buffer[] = [];
        incoming.on("data", (chunk: Buffer) => chunks.push(chunk)).on("error", reject);
        incoming.on("end", () => resolve([incoming, Buffer.concat(chunks)]));
      });
      request.end(body);
    });
    const zipped = response.headers["content-encoding"] === "gzip";
    const text = zipped ? await promisify(process.getBuiltinModule("node:zlib").gunzip)(bytes) : bytes;
    return { status: response.statusCode ?? 0, headers: response.headers, body: text.toString("utf8") };
  } catch (error) {
    request.destroy();
    throw error;
  } finally {
    timers.forEach(clearTimeout);
  }
}

function networkFailure(endpoint: Endpoint, error: unknown, timeout: number): TripFailure {
  const code = (error as NodeJS.ErrnoException).code ?? "";
  if (code === "NO_REPLY") return { kind: "timeout", text: `did not answer within ${timeout / 1000} s` };
  if (
    /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH|EADDRNOTAVAIL|ETIMEDOUT|NO_CONNECTION)$/.test(code)
  ) {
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

export function readRetryAfter(header: string | undefined): number | undefined {
  if (header === undefined) return undefined;
  const wait = /^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return wait >= 0 ? wait : undefined;
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
