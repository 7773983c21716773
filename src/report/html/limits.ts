import type { DiamondDetails } from "../../actions/inspect/details";
import { count } from "../../common/words";

/** What a page of this diamond cannot tell, a sentence or two for each. */
export function limitsOf({ view, manifest, history, findings = [] }: DiamondDetails): string[] {
  const unknown = view.facets.filter(({ name }) => name === null).length;
  return [
    unknown > 0 &&
      `No build or record here matches ${unknown} of ${count(view.facets.length, "facet")}, so their names and storage are missing. \`diamond import --against DIR\` records them.`,
    ...findings.map(({ message }) => message),
    view.routesFrom === "events" && "The diamond has no loupe, so its routes were rebuilt from `DiamondCut` events.",
    "unknown" in manifest && `It was not compared with a manifest. ${firstLine(manifest.unknown)}`,
    ...("unknown" in history
      ? [`Its history is not known. ${firstLine(history.unknown)}`]
      : history.findings.map(({ message }) => message)),
  ].filter((limit) => typeof limit === "string");
}

function firstLine(text: string): string {
  return text.split("\n", 1)[0]!.replace(/:$/, ".");
}
