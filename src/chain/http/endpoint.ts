import { inputError } from "../../common/errors";
import { redactUrls } from "../../common/words";

/** A node's URL, split into what may be shown and what may not. */
export interface Endpoint {
  /** Scheme, host and port. */
  label: string;
  url: URL;
  headers: Record<string, string>;
  /** Takes every credential out of text that a node or the network wrote. */
  redact: (text: string) => string;
}

const HIDDEN = "***";
/** Shorter parts, such as the `eth` of `/eth/KEY`, are hidden only where they stand as a word. */
const HIDDEN_ANYWHERE_FROM = 8;

export function parseEndpoint(text: string, extraHeaders: Record<string, string> = {}, server = "node"): Endpoint {
  const name = server === "node" ? "The RPC URL" : `The ${server}'s URL`;
  const url = URL.parse(text.trim());
  if (url?.protocol === "ws:" || url?.protocol === "wss:") {
    throw inputError(`${name} is a WebSocket URL.`, `Use the ${server}'s http:// or https:// URL.`);
  }
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    throw inputError(
      `${name} is not a valid http:// or https:// URL.`,
      // forge takes the name of an entry of `[rpc_endpoints]` as its --rpc-url.
      server === "node" && /^[\w-]+$/.test(text)
        ? "If that is a network of the manifest, the Hardhat config or foundry.toml, pass it as --network."
        : "Write it in full, such as http://127.0.0.1:8545. It is not shown here because it may hold a key.",
    );
  }
  const headers: Record<string, string> = {};
  if (url.username || url.password) {
    headers.authorization = `Basic ${Buffer.from(`${decoded(url.username)}:${decoded(url.password)}`).toString("base64")}`;
  }
  for (const [name, value] of Object.entries(extraHeaders)) {
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name) || /[^\t\x20-\x7e\x80-\xff]/.test(value)) {
      throw inputError("An HTTP header for the node has a character that HTTP forbids.", "Look for a line break.");
    }
    headers[name.toLowerCase()] = value;
  }
  const redact = redactor([
    url.pathname.slice(1),
    ...url.pathname.split("/"),
    url.search.slice(1),
    ...url.search.split(/[?&]/).map((pair) => pair.slice(pair.indexOf("=") + 1)),
    url.username,
    url.password,
    ...Object.values(headers).flatMap((value) => [value, value.split(" ").at(-1)!]),
  ]);
  url.username = url.password = "";
  return { label: url.origin, url, headers, redact };
}

function redactor(parts: string[]): (text: string) => string {
  const secrets = new Set(parts.flatMap((part) => [part, decoded(part), encodeURIComponent(decoded(part))]));
  const patterns = [...secrets]
    .filter((secret) => secret !== "")
    .sort((a, b) => b.length - a.length)
    .map((secret) => {
      const literal = secret.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
      return secret.length >= HIDDEN_ANYWHERE_FROM ? literal : `(?<!\\w)${literal}(?!\\w)`;
    });
  if (patterns.length === 0) return redactUrls;
  const pattern = new RegExp(patterns.join("|"), "gi");
  return (text) => redactUrls(text).replace(pattern, HIDDEN);
}

function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

/** Whether a URL, or an `Rpc`'s label, names this machine. */
export function isLoopback(url: string): boolean {
  const host = URL.parse(url)?.hostname ?? "";
  return /^((.+\.)?localhost\.?|127(\.\d+){3}|0\.0\.0\.0|\[::1?\]|\[::ffff:7f[0-9a-f]{2}:[0-9a-f]+\])$/.test(host);
}
