import { isObject } from "../common/objects";
import { printable } from "../report/layout";
import type { Flags } from "./command";
import { texts } from "./flags";

// A hint names a command, as in "Run `diamond plan`". Here it gets the flags that point it at what this run worked on.

const ON_A_CHAIN = ["plan", "cut", "review", "loupe", "history", "import", "rollback", "verify", "migrate", "create"];
const HINT = new RegExp(
  `\`diamond (${[...ON_A_CHAIN, "init", "sync", "check", "storage", "abi(?= --out)"].join("|")})( [^\`\\n]*)?\``,
  "g",
);
/** A hint with one of these is about another diamond than the run's. */
const OTHER_DIAMOND = ["--network", "--manifest", "--address", "--new", "--factory"];
/** Any other URL may hold a key. */
const PLAIN_LOCAL_URL = /^http:\/\/(localhost|127\.0\.0\.1)(:\d+)?\/?$/;

/** What selects the diamond of a run. */
export interface Selection {
  manifest?: string;
  network?: string;
  rpcUrl?: string;
  address?: string;
}

export function selectionOf(command: string, flags: Flags): Selection {
  const selection = texts(flags, "manifest", "network", "rpcUrl", "address");
  // `init` suggests a trial on a throwaway chain, which a node's flags would turn into a real cut.
  if (command === "init") return { manifest: selection.manifest };
  // The address that a migration is given is not a diamond's yet.
  return command === "migrate" ? { ...selection, address: undefined } : selection;
}

export function withSelection(output: string, { manifest, network, rpcUrl, address }: Selection): string {
  return output.replace(HINT, (_, command: string, rest = "") => {
    const words = (rest as string).split(" ").slice(1);
    const isOnChain = ON_A_CHAIN.includes(command);
    const isSameDiamond =
      isOnChain && !["create", "migrate"].includes(command) && !words.some((word) => OTHER_DIAMOND.includes(word));
    const isSameNetwork = isOnChain && (!words.includes("--network") || words.includes(network ?? ""));
    const added = Object.entries({
      "--manifest": manifest,
      "--network": isOnChain && network,
      "--rpc-url": isSameNetwork && rpcUrl && (PLAIN_LOCAL_URL.test(rpcUrl) ? rpcUrl : "URL"),
      "--address": isSameDiamond && address,
    }).flatMap(([flag, value]) => (value && !words.includes(flag) ? [flag, shellWord(value)] : []));
    // The reader is to supply the value of a last `--against` or `--address`.
    const open = /^--(against|address)$/.test(words.at(-1) ?? "") ? words.splice(-1) : [];
    return `\`${["diamond", command, ...words, ...added, ...open].join(" ")}\``;
  });
}

/** For the JSON and for a comment. They are read on other machines, so their hints get no URL. */
export function jsonWithSelection<T>(value: T, selection: Selection, isAdvice = false): T {
  if (typeof value === "string")
    return (isAdvice ? withSelection(value, { ...selection, rpcUrl: undefined }) : value) as T;
  if (Array.isArray(value)) return value.map((item: unknown) => jsonWithSelection(item, selection, isAdvice)) as T;
  if (!isObject(value)) return value;
  const members = Object.entries(value).map(([key, member]) => [
    key,
    jsonWithSelection(member, selection, key === "hint" || key === "notes"),
  ]);
  return Object.fromEntries(members) as T;
}

function shellWord(word: string): string {
  return /^[\w./:@+-]+$/.test(word) ? word : `'${printable(word).replaceAll("'", "'\\''")}'`;
}
