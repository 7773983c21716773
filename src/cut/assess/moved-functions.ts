import { createFinding, type Finding } from "../../common/findings";
import { groupBy } from "../../common/group";
import { listOf, quoted } from "../../common/words";
import type { Catalog } from "../../project/catalog";
import type { Project } from "../../project/project";
import { membersBySelector, signatureIn, type DiamondContract } from "../../rules/diamond-contract";

/** Warns where a cut removes a function that was not deleted, but moved into a facet that the manifest lacks. */
export async function checkMovedFunctions(
  project: Project,
  before: readonly DiamondContract[],
  after: readonly DiamondContract[],
): Promise<Finding[]> {
  const kept = membersBySelector(after);
  const removed = [...membersBySelector(before)].filter(([selector]) => !kept.has(selector));
  if (removed.length === 0 || !project.hasManifest) return [];

  const { UnlistedFacets } = require("../../project/unlisted-facets") as typeof import("../../project/unlisted-facets");
  const { manifestKey } = require("../../project/likely-facets") as typeof import("../../project/likely-facets");
  const catalog: Catalog = await project.catalog();
  const unlisted = new UnlistedFacets(project, catalog);
  const moves = removed.flatMap(([selector, member]) => {
    const namesakes = catalog.build.contracts.filter(({ name, kind }) => name === member.name && kind === "contract");
    // Its facet still has it, so the manifest drops it on purpose.
    if (namesakes.some(({ selectors }) => selector in selectors)) return [];
    // Code that nothing describes gives no reason to suspect a contract that is not named as a facet.
    const from = { name: member.name, source: member.facts?.source ?? "facets/", isGone: false };
    const signature = signatureIn(member, selector);
    const holders = unlisted.holders(from, ({ selectors }) => selector in selectors);
    return holders.flatMap((holder) =>
      (signature ?? holder.selectors[selector]) === holder.selectors[selector] ? { holder, selector } : [],
    );
  });
  const manifest =
    (project.manifestFile ?? "diamond.json") === "diamond.json" ? "" : ` --manifest ${project.manifestFile}`;
  return [...groupBy(moves, ({ holder }) => holder.id).values()].map((group) => {
    const { holder } = group[0]!;
    const signatures = group.map(({ selector }) => quoted(holder.selectors[selector]!)).sort();
    const them = signatures.length > 1 ? "them" : "it";
    return createFinding("selector-moved", holder.name, {
      message: `This cut removes ${listOf(signatures)} from the diamond, but ${holder.name} has ${them}, and the manifest does not list that facet.`,
      hint: `To keep ${them}, run \`diamond sync --add ${manifestKey(catalog, holder)}${manifest}\`. If the removal is intended, waive this.`,
      file: holder.source,
    });
  });
}
