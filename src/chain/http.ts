import type { Agent, IncomingHttpHeaders, IncomingMessage } from "node:http";
import type { Readable } from "node:stream";

export const CONNECT_TIMEOUT = 3_000;
/** Counted after decompression. geth itself answers a batch with at most 25 MB. */
export const LARGEST_REPLY_MIB = 64;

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

/** Follows no redirect. Besides Node's own, an error's `code` may be `NO_CONNECTION`, `NO_REPLY` or `TOO_LARGE`. */
export type HttpClient = (request: HttpRequest) => Promise<HttpResponse>;

/** A client for one server. Its connections are kept alive, and do not hold the process open while idle. */
export function httpClient({ protocol }: URL): HttpClient {
  const http = protocol === "https:" ? process.getBuiltinModule("node:https") : process.getBuiltinModule("node:http");
  const agent: Agent = new http.Agent({ keepAlive: true });
  return async ({ url, method, headers, body, timeout }) => {
    const allHeaders = { "accept-encoding": "gzip", "user-agent": "diamond-facet-manager", ...headers };
    const request = http.request(url, { method, agent, headers: allHeaders });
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
        request.on("error", reject).on("response", (incoming) => readResponse(incoming).then(resolve, reject));
        request.end(body);
      });
    } catch (error) {
      request.destroy();
      throw error;
    } finally {
      timers.forEach(clearTimeout);
    }
  };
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
