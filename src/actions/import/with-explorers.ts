import { inputError } from "../../common/errors";
import type { NetworkOptions } from "../../project/options";
import type { ExplorerOptions, NodeOptions } from "../../sources/explorers/open";
import type { InspectOptions } from "../inspect/loupe";

/** The options of a `loupe` that asks explorers. Their code is loaded only if a facet is unknown. */
export function withExplorers(options: NetworkOptions & ExplorerOptions & NodeOptions): InspectOptions {
  checkExplorerOptions(options);
  if (options.explorers === false) return options;
  const load = (): typeof import("./name-facets") => require("./name-facets") as typeof import("./name-facets");
  return { ...options, nameFacets: (inspection) => load().nameFacets(inspection, options) };
}

/** Throws for a bad URL, whether or not any source will be needed. The URL is not shown: it may hold a key. */
export function checkExplorerOptions({ sourcifyUrl, etherscanUrl, explorers }: ExplorerOptions): void {
  for (const [name, url] of Object.entries({ sourcify: sourcifyUrl, etherscan: etherscanUrl })) {
    if (url === undefined) continue;
    if (!/^https?:$/.test(URL.parse(url)?.protocol ?? ""))
      throw inputError(`--${name}-url is not an http:// or https:// URL.`, "Write it in full.");
    if (explorers === false)
      throw inputError(
        `The option \`${name}Url\` cannot be combined with \`explorers: false\`.`,
        "Remove one of them.",
      );
  }
}
