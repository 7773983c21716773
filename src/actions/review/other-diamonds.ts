import type { Finding } from "../../common/findings";
import type { PlanContext } from "../../cut/context";
import type { Plan } from "../../cut/types";
import { diamondsNamedIn, facetsNamedIn } from "../../manifest/index";
import { settingArguments } from "../../manifest/variables";
import { contractName } from "../../project/catalog";
import { proposalWarning } from "./findings";

/** The chain shows that there is a diamond at such an address, but not that it is the team's. */
export function checkOtherDiamonds({ session: { spec }, placeholders }: PlanContext, plan: Plan): Finding[] {
  const args = spec.init
    .filter(({ id }) => plan.init.some((step) => step.id === id))
    .flatMap((step) => [...step.args, ...step.constructorArgs]);
  if (plan.settings) args.push(...settingArguments(spec.settings));
  // A set's iterator reaches what is added to it, and so the facets whose addresses other facets take.
  const used = new Set([...plan.changes.map(({ facet }) => facet), ...facetsNamedIn(args).map(contractName)]);
  for (const name of used) {
    const own = Object.entries(spec.facets).flatMap(([key, facet]) => (contractName(key) === name ? facet.args : []));
    facetsNamedIn(own).forEach((other) => used.add(contractName(other)));
    args.push(...own);
  }
  return diamondsNamedIn(args).flatMap((name) => {
    const found = placeholders.diamonds?.get(name);
    if (!found || "problem" in found || found.source === "manifest") return [];
    const basis =
      found.source === "record"
        ? "only the record says, and the proposer may have edited that"
        : "follows from its salt and from a deployer that the chain does not confirm";
    return proposalWarning(
      "proposal-unchecked",
      spec.name,
      `\`\${diamond:${name}}\` was taken as ${found.address}, which ${basis}.`,
      `Check that address, or give it as the network's \`address\` in the manifest of ${name}.`,
    );
  });
}
