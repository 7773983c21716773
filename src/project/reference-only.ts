import { errorAt } from "../common/errors";
import type { Spec } from "../manifest/index";

/** Throws for a manifest with its own core. `why` says which contracts of this package the command is built on. */
export function requireReferenceCore(spec: Spec, why: string, otherwise: string): void {
  if (!spec.core) return;
  throw errorAt(
    spec.locate(["core"]),
    `${why}, so it cannot use the manifest's \`core\`, ${spec.core.contract}.`,
    `${otherwise} Nothing was sent.`,
  );
}
