import { createFinding, type Finding } from "../../common/findings";
import { detectDialect } from "../../live/dialects/detect";
import type { Spec } from "../../manifest/index";
import type { DiamondContract } from "../../plan/diamond-contract";
import { routesOf, sameRoutes } from "../../plan/routes";
import type { Target } from "./target";

/** A project's own core has to leave a cut function, unless its constructor does all that the manifest asks. */
export function checkFirstCut(
  spec: Spec,
  constructed: readonly DiamondContract[],
  target: Target,
  others: readonly Finding[],
): Finding[] {
  const routes = routesOf(constructed);
  const { selector } = detectDialect(routes);
  const { name, facts } = constructed[0]!;
  const isDone = target.init.length === 0 && sameRoutes(routes, routesOf(target.members));
  // The routes are only assumed where the constructor has a finding of its own.
  const isAssumed = others.some(({ rule, at }) => at === name && /^(core-un|constructor-reverted)/.test(rule));
  if (isDone || isAssumed || routes.has(selector) || facts?.selectors[selector]) return [];
  const { file, line } = spec.locate(["core"]);
  return [
    createFinding("cut-impossible", spec.name, {
      message: `The constructor of ${name} routes no \`diamondCut\`, so the manifest's other facets and init steps could not follow.`,
      hint: "List your cut facet in `facets`, and pass it to the constructor with `${cuts}` or `${facet:Name}`.",
      file,
      line,
    }),
  ];
}
