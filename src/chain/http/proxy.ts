import { inputError } from "../../common/errors";
import { parseEndpoint } from "./endpoint";

/** A proxy that the environment names, split into what may be shown and what may not. */
export interface HttpProxy {
  /** Such as "the proxy http://gateway:3128 of HTTPS_PROXY". */
  label: string;
  /** Without its credentials. */
  url: URL;
  headers: Record<string, string>;
  /** Takes its credentials out of text that it may have written. */
  redact: (text: string) => string;
}

const DEFAULT_PORTS: Record<string, string> = { "http:": "80", "https:": "443" };
/** A proxy would take these for its own machine. */
const LOOPBACK = /^((.+\.)?localhost|127(\.\d+){3}|0\.0\.0\.0|\[::1?\]|\[::ffff:7f\w\w:\w+\])$/;

/**
 * The proxy for a server, if there is one. No standard defines these variables. The rules here are those of Go, and so
 * of geth (golang/net, http/httpproxy/proxy.go), except that the lower-case name wins.
 */
export function findProxy(server: URL, env: NodeJS.ProcessEnv = process.env): HttpProxy | undefined {
  const spelled = (name: string): string | undefined => [name, name.toUpperCase()].find((one) => env[one]?.trim());
  const variable = spelled(`${server.protocol.slice(0, -1)}_proxy`);
  if (variable === undefined) return undefined;
  const host = server.hostname.replace(/\.$/, "");
  const port = server.port || DEFAULT_PORTS[server.protocol]!;
  const exemptions = (env[spelled("no_proxy") ?? ""] ?? "").toLowerCase().split(/[\s,]+/);
  if (LOOPBACK.test(host) || exemptions.some((entry) => entry && exempts(entry, host, port))) return undefined;
  return parseProxy(variable, env[variable]!.trim());
}

/** An entry is `*`, a range of addresses, or an address or a domain with or without a port. */
function exempts(entry: string, host: string, port: string): boolean {
  const { isIP, BlockList } = process.getBuiltinModule("node:net");
  if (entry === "*") return true;
  const [, name = entry, onlyPort = port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (onlyPort !== port) return false;

  const address = host.replace(/[[\]]/g, "");
  const version = isIP(address);
  if (version === 0) {
    const domain = name.replace(/^\*(?=\.)|\.$/g, "");
    return domain.startsWith(".") ? host.endsWith(domain) : `.${host}`.endsWith(`.${domain}`);
  }
  const [family, width] = version === 4 ? (["ipv4", 32] as const) : (["ipv6", 128] as const);
  const [, network = "", bits = width] = /^\[?([^/\]]+)\]?(?:\/(\d+))?$/.exec(name) ?? [];
  if (isIP(network) !== version || Number(bits) > width) return false;
  const range = new BlockList();
  range.addSubnet(network, Number(bits), family);
  return range.check(address, family);
}

function parseProxy(variable: string, text: string): HttpProxy {
  const url = URL.parse(text.includes("://") ? text : `http://${text}`);
  // A `/`, `?` or `#` in a password ends the host early, and the credentials would then be shown as the host.
  if (!url || !(url.protocol in DEFAULT_PORTS) || `${url.pathname}${url.search}${url.hash}`.includes("@")) {
    throw inputError(
      `${variable} is not the URL of an http:// or https:// proxy. It is not shown here because it may hold a password.`,
      "Write it as http://user:password@host:port, with special characters percent-encoded, or list the server in NO_PROXY. SOCKS is not supported.",
    );
  }
  const { headers, redact } = parseEndpoint(url.href);
  const { authorization } = headers;
  return {
    label: `the proxy ${url.origin} of ${variable}`,
    url: new URL(url.origin),
    headers: authorization ? { "Proxy-Authorization": authorization } : {},
    redact,
  };
}
