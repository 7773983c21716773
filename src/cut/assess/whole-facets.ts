import type { WholeFacets } from "../../common/erc2535";
import type { Finding } from "../../common/findings";
import type { Selector } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import { cutsWholeFacets } from "../../live/dialects/dialect";
import { unsupported } from "../../rules/dialect-limits";
import { signatureIn, type DiamondContract } from "../../rules/diamond-contract";
import { routesOf, type RouteChange } from "../../rules/routes";
import { toWholeFacets } from "../../rules/whole-facets";
import type { CutSubject } from "./subject";

/** The changes as a cut of whole facets, each of which has to export exactly what the manifest routes to it. */
export async function wholeFacetsOf(
  { present, target, dialect, exportsOf }: CutSubject,
  changes: readonly RouteChange[],
): Promise<{ facets?: WholeFacets; findings: Finding[] }> {
  if (!cutsWholeFacets(dialect)) return { findings: [] };
  const facets = toWholeFacets(changes, routesOf(present));
  if ("fault" in facets) {
    const { name } = [...target.members, ...present].find(({ address }) => address === facets.facet)!;
    const [fault, hint] =
      facets.fault === "partial"
        ? [
            `change only some functions of ${name}`,
            "Route all that its `exportSelectors()` names, or change that function, or drop the facet.",
          ]
        : [
            `give ${name} functions that no single facet hands over to it`,
            "Make two cuts: first take those functions out of their old facets, then add them.",
          ];
    return {
      findings: [unsupported(name, `This diamond cuts only whole facets, and the manifest would ${fault}.`, hint)],
    };
  }
  const arriving = [...facets.add, ...facets.replace.map(([, to]) => to)];
  const findings = arriving.map(async (address) => {
    const members = target.members.filter((member) => member.address === address);
    const exported = await exportsOf(members[0]!);
    return exported === "unknown"
      ? []
      : checkExports(
          members[0]!,
          members.flatMap(({ selectors }) => selectors),
          exported,
        );
  });
  return { facets, findings: (await Promise.all(findings)).flat() };
}

function checkExports(
  facet: DiamondContract,
  routed: readonly Selector[],
  exported: Selector[] | undefined,
): Finding[] {
  const { name } = facet;
  if (!exported) {
    const message = `This diamond takes a facet's functions from its \`exportSelectors()\`, and ${name} does not answer that.`;
    return [unsupported(name, message, "Add that function, and have it return the selectors packed into `bytes`.")];
  }
  const only = (some: readonly Selector[], others: readonly Selector[]): string =>
    listOf(some.filter((one) => !others.includes(one)).map((one) => quoted(signatureIn(facet, one) ?? one)));
  const [unrouted, unexported] = [only(exported, routed), only(routed, exported)];
  if (!unrouted && !unexported) return [];
  const differences = [
    unrouted && `names ${unrouted}, which the manifest does not route to it`,
    unexported && `lacks ${unexported}`,
  ];
  const message = `This diamond cuts only whole facets, and the \`exportSelectors()\` of ${name} ${differences.filter(Boolean).join(", and ")}.`;
  return [unsupported(name, message, "Make that function and the facet's `selectors` and `exclude` agree.")];
}
