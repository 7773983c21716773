import { listOf } from "../common/words";
import type { ExplorerOptions } from "../sources/explorers/open";
import type { Context, Flag, Flags } from "./command";
import { texts, wholeNumber } from "./flags";

/** For the commands that look up the sources of unknown facets. */
export const EXPLORER_FLAGS: readonly Flag[] = [
  { name: "sourcify-url", value: "url", description: "a Sourcify server to use instead of the public one" },
  { name: "etherscan-url", value: "url", description: "an Etherscan-compatible API, which receives ETHERSCAN_API_KEY" },
  {
    name: "no-explorers",
    description: "ask no explorer for the sources of unknown facets",
    conflicts: ["sourcify-url", "etherscan-url", "rate-limit"],
  },
  {
    name: "rate-limit",
    value: "requests",
    description: "the maximum requests per second to one explorer (default: 3)",
  },
  { name: "solc", value: "path", description: "a compiler for sources that no build holds" },
  { name: "yes", short: "y", description: "fetch missing releases of solc from npm without asking" },
];

export function explorerOptions(flags: Flags, { terminal }: Context): ExplorerOptions {
  const ask = (releases: string[]): Promise<boolean> =>
    terminal.confirm(
      `The sources need solc ${listOf(releases, Infinity)}. Fetch ${releases.length > 1 ? "them" : "it"} from npm, at about 10 MB a release?`,
    );
  return {
    ...texts(flags, "sourcifyUrl", "etherscanUrl", "solc"),
    explorers: flags.explorers !== false,
    rateLimit: wholeNumber(flags, "rateLimit", "--rate-limit", 1),
    // With no terminal the run goes on without the compiler, and a finding says how to get it.
    downloadSolc: flags.yes === true || (process.stdin.isTTY ? ask : false),
  };
}
