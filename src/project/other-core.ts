import { DiamondError, errorAt } from "../common/errors";
import type { Spec } from "../manifest/index";

/** For a manifest whose core a command cannot use. `why` says which contracts of this package it is built on. */
export function otherCoreError(spec: Spec, why: string, otherwise: string): DiamondError {
  return errorAt(
    spec.locate(["core"]),
    `${why}, so it cannot use the manifest's \`core\`, ${spec.core?.contract ?? '"lean"'}.`,
    `${otherwise} Nothing was sent.`,
  );
}
