import { createFinding, type Finding } from "../../common/findings";
import { dialectOfRoutes, standardDialect } from "../../live/dialects/detect";
import { hasCutFunction, type CutDialect } from "../../live/dialects/dialect";
import type { Spec } from "../../manifest/index";
import type { DiamondContract } from "../../rules/diamond-contract";
import { routesOf, sameRoutes } from "../../rules/routes";
import type { CutSubject } from "./subject";

/** The dialect of a diamond as its constructor leaves it. A shipped core takes the standard cut, whatever comes later. */
export function firstDialect({ core, upgrade }: Spec, constructed: readonly DiamondContract[]): CutDialect {
  if (!core) return standardDialect();
  const [routes, { address, facts }] = [routesOf(constructed), constructed[0]!];
  const own = Object.keys(facts?.selectors ?? {}).map((selector) => [selector, address] as const);
  const functions = new Map([...own, ...routes]);
  const dialect = dialectOfRoutes(functions, upgrade) ?? standardDialect();
  return functions.has(dialect.selector) && !routes.has(dialect.selector) ? { ...dialect, isUnlisted: true } : dialect;
}

/** A project's own core has to leave a cut function, unless its constructor does all that the manifest asks. */
export function checkFirstCut({
  spec,
  present: constructed,
  target,
}: Pick<CutSubject, "spec" | "present" | "target">): Finding[] {
  const routes = routesOf(constructed);
  const { name } = constructed[0]!;
  const isDone = target.init.length === 0 && sameRoutes(routes, routesOf(target.members));
  if (isDone || hasCutFunction(firstDialect(spec, constructed), routes)) return [];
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
