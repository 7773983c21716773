import type { ClientRequest, IncomingHttpHeaders, IncomingMessage } from "node:http";
import type { Readable } from "node:stream";
import { parseJson } from "../../common/json";
import { once } from "../../common/once";
import { findProxy, type HttpProxy } from "./proxy";
import { directRoute, forwardedRoute, proxyFailure, proxyRefusal, tunnelledRoute } from "./route";

export const CONNECT_TIMEOUT = 3_000;
/** Counted after decompression. geth itself answers a batch with at most 25 MB. */
export const LARGEST_REPLY_MIB = 64;

export const PROXY_HINT =
  "Check the proxy's address and credentials in that variable, or list the server in NO_PROXY to connect directly.";

export interface HttpRequest {
  url: URL;
  method: "GET" | "POST";
  headers: Record<string, string>;
  body?: string;
  /** In milliseconds; 0 waits forever. */
  timeout: number;
}

export interface HttpResponse {
  status: number;
  headers: IncomingHttpHeaders;
  body: string;
}

/**
 * Follows no redirect. Besides Node's own, an error's `code` may be `NO_CONNECTION`, `NO_REPLY`, `TOO_LARGE`,
 * `PROXY_FAILED` or `PROXY_REFUSED`.
 */
export type HttpClient = (request: HttpRequest) => Promise<HttpResponse>;

/**
 * A client for one server, through the proxy that the environment names for it. Its connections are kept alive, and do
 * not hold the process open while idle.
 */
export function httpClient(server: URL): HttpClient {
  const proxy = findProxy(server);
  const forwarder = server.protocol === "http:" ? proxy : undefined;
  const route = once(async () =>
    forwarder ? forwardedRoute(forwarder) : proxy ? tunnelledRoute(server, proxy) : directRoute(server),
  );
  return async ({ url, method, headers, body, timeout }) => {
    const allHeaders = { "accept-encoding": "gzip", "user-agent": "diamond-facet-manager", ...headers };
    const response = exchange((await route())(url, method, allHeaders), body, timeout);
    return forwarder ? throughProxy(forwarder, response) : response;
  };
}

async function exchange(request: ClientRequest, body: string | undefined, timeout: number): Promise<HttpResponse> {
  const timers: NodeJS.Timeout[] = [];
  try {
    return await new Promise<HttpResponse>((resolve, reject) => {
      const giveUp = (after: number, code: string, unless = () => false): void => {
        // The immediate lets the socket be read first, in case it was our own work that used up the time.
        const expire = (): unknown => setImmediate(() => unless() || reject(failure(code)));
        timers.push(setTimeout(expire, after));
      };
      if (timeout > 0) giveUp(timeout, "NO_REPLY");
      request.on(
        "socket",
        (socket) => socket.connecting && giveUp(CONNECT_TIMEOUT, "NO_CONNECTION", () => !socket.connecting),
      );
      request.on("error", reject).on("response", (incoming) => void readResponse(incoming).then(resolve, reject));
      request.end(body);
    });
  } catch (error) {
    request.destroy();
    throw error;
  } finally {
    timers.forEach(clearTimeout);
  }
}

/** Without a tunnel, every connection is to the proxy, and a reply may be the proxy's own. */
async function throughProxy(proxy: HttpProxy, pending: Promise<HttpResponse>): Promise<HttpResponse> {
  const response = await pending.catch((error: unknown) => {
    throw isUnreachable(error) ? proxyFailure(proxy, `takes no connection (${errorCodeOf(error)})`) : error;
  });
  if (response.status === 407) throw proxyRefusal(proxy, response.status);
  if (response.status === 200) return response;
  // An error page may repeat the request's headers. JSON has to stay JSON, so only its strings are changed.
  const parsed = parseJson(response.body);
  const hide = (_: string, value: unknown): unknown => (typeof value === "string" ? proxy.redact(value) : value);
  return { ...response, body: parsed === undefined ? proxy.redact(response.body) : JSON.stringify(parsed, hide) };
}

function readResponse(incoming: IncomingMessage): Promise<HttpResponse> {
  const { statusCode: status = 0, headers } = incoming;
  const isZipped = headers["content-encoding"] === "gzip";
  const stream: Readable = isZipped ? incoming.pipe(process.getBuiltinModule("node:zlib").createGunzip()) : incoming;
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    incoming.on("error", reject);
    stream.on("error", reject).on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size > LARGEST_REPLY_MIB * 2 ** 20) stream.destroy(failure("TOO_LARGE"));
      else chunks.push(chunk);
    });
    stream.on("end", () => resolve({ status, headers, body: Buffer.concat(chunks).toString("utf8") }));
  });
}

function failure(code: string): Error {
  return Object.assign(new Error(code), { code });
}

export function errorCodeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? "";
}

export function isUnreachable(error: unknown): boolean {
  return /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH|EADDRNOTAVAIL|ETIMEDOUT|NO_CONNECTION)$/.test(
    errorCodeOf(error),
  );
}

export function readRetryAfter(header: string | undefined): number | undefined {
  if (header === undefined) return undefined;
  const wait = /^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return wait >= 0 ? wait : undefined;
}
