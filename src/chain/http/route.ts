import type { ClientRequest, OutgoingHttpHeaders } from "node:http";
import type { PeerCertificate } from "node:tls";
import type { HttpProxy } from "./proxy";

/** A proxy has two connections to make: ours to it, and its own to the server. */
const TUNNEL_TIMEOUT = 6_000;

/** Opens requests to one server, over connections that are kept alive. */
export type Route = (url: URL, method: string, headers: OutgoingHttpHeaders) => ClientRequest;

export function directRoute(server: URL): Route {
  const http = moduleFor(server);
  const agent = new http.Agent({ keepAlive: true });
  return (url, method, headers) => http.request(url, { method, agent, headers });
}

/** Plain HTTP is handed to the proxy with its whole URL, since many proxies open tunnels only to port 443. */
export function forwardedRoute(proxy: HttpProxy): Route {
  const http = moduleFor(proxy.url);
  // Node would otherwise expect an https:// proxy's certificate to name the `Host`, which is the server.
  const isNamed = process.getBuiltinModule("node:net").isIP(bareHost(proxy.url)) === 0;
  const options = { agent: new http.Agent({ keepAlive: true }), servername: isNamed ? proxy.url.hostname : "" };
  return ({ origin, pathname, search, host }, method, headers) =>
    http.request(proxy.url, {
      ...options,
      method,
      path: origin + pathname + search,
      headers: { host, ...headers, ...proxy.headers },
    });
}

/** HTTPS goes through a tunnel, so that the proxy sees only the server's host and port. */
export async function tunnelledRoute(server: URL, proxy: HttpProxy): Promise<Route> {
  const { HttpsProxyAgent } = await import("https-proxy-agent");
  const agent = new HttpsProxyAgent(proxy.url, { keepAlive: true });
  // The library has no timeout, and a socket to a silent proxy would hold the process open. An agent takes only one
  // signal, so each tunnel is opened by an agent of its own.
  agent.connect = async (request, options) => {
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), TUNNEL_TIMEOUT);
    const opener = new HttpsProxyAgent(proxy.url, { keepAlive: true, headers: proxy.headers, signal: abort.signal });
    let status = 0;
    request.once("proxyConnect", ({ statusCode }: { statusCode: number }) => (status = statusCode));
    const socket = await opener
      .connect(request, options)
      .catch((error: NodeJS.ErrnoException) => {
        const cause = abort.signal.aborted ? `no answer within ${TUNNEL_TIMEOUT / 1000} s` : error.code;
        throw proxyFailure(proxy, `opened no tunnel (${cause ?? "it does not answer as a proxy"})`);
      })
      .finally(() => clearTimeout(timer));
    if (status === 200) return socket;
    // The library would pass the proxy's refusal off as the server's answer.
    socket.destroy();
    throw proxyRefusal(proxy, status);
  };
  // For a server that is named by its IP address, the library would check the certificate against the proxy's name.
  const checkServerIdentity = (_: string, certificate: PeerCertificate): Error | undefined =>
    process.getBuiltinModule("node:tls").checkServerIdentity(bareHost(server), certificate);
  const https = process.getBuiltinModule("node:https");
  return (url, method, headers) => https.request(url, { method, agent, headers, checkServerIdentity });
}

export function proxyRefusal(proxy: HttpProxy, status: number): Error {
  if (status !== 407)
    return proxyFailure(proxy, `answered HTTP ${status}`, status >= 500 ? "PROXY_FAILED" : "PROXY_REFUSED");
  const problem = "Proxy-Authorization" in proxy.headers ? "rejects its user name or password" : "needs a password";
  return proxyFailure(proxy, `${problem} (HTTP 407)`, "PROXY_REFUSED");
}

/** `PROXY_FAILED` may pass, and `PROXY_REFUSED` will not. The message is fit to be shown. */
export function proxyFailure(proxy: HttpProxy, what: string, code = "PROXY_FAILED"): Error {
  return Object.assign(new Error(`${proxy.label} ${what}`), { code });
}

function moduleFor({ protocol }: URL): typeof import("node:http") | typeof import("node:https") {
  return protocol === "https:" ? process.getBuiltinModule("node:https") : process.getBuiltinModule("node:http");
}

function bareHost({ hostname }: URL): string {
  return hostname.replace(/[[\]]/g, "");
}
