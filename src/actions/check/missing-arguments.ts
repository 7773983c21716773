import { listOf } from "../../common/words";
import { takesArguments } from "../../live/inspector";
import { argumentsOf, diamondsNamedIn, type OtherDiamonds, type Spec } from "../../manifest/index";
import { contractName, type Catalog } from "../../project/catalog";
import { manifestNamed } from "../../project/manifests";
import type { Project } from "../../project/project";

/** An offline check does without constructor arguments, but should not suggest that a cut can. */
export function missingArgumentNotes({ facets }: Spec, catalog: Catalog): string[] {
  const names = Object.entries(facets)
    .filter(([key, { address, args }]) => !address && args.length === 0 && takesArguments(catalog.find(key)))
    .map(([key]) => contractName(key));
  if (names.length === 0) return [];
  return [
    `The manifest gives no constructor \`args\` for ${listOf(names)}. The storage layout does not depend on them, but \`plan\` and \`cut\` need them.`,
  ];
}

/** Offline, `${diamond:Name}` has no address, but it has to name one manifest. */
export function unknownDiamonds({ root }: Project, spec: Spec): OtherDiamonds {
  return new Map(
    diamondsNamedIn(argumentsOf(spec)).flatMap((name) => {
      const file = manifestNamed(root, name);
      return typeof file === "string" ? [] : [[name, file] as const];
    }),
  );
}
