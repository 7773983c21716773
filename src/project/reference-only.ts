import { errorAt } from "../common/errors";
import type { Spec } from "../manifest/index";

/** Throws for a manifest with another core. `why` says which contracts of this package the command is built on. */
export function requireReferenceCore(spec: Spec, why: string, otherwise: string): void {
  if (!spec.core && !spec.isLean) return;
  throw errorAt(
    spec.locate(["core"]),
    `${why}, so it cannot use the manifest's \`core\`, ${spec.core?.contract ?? '"lean"'}.`,
    `${otherwise} Nothing was sent.`,
  );
}
