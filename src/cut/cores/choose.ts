import type { OtherDiamonds, Spec } from "../../manifest/types";
import { Catalog } from "../../project/catalog";
import { BEACON_CORE } from "./beacon";
import type { DiamondCore } from "./core";
import { leanCore } from "./lean";
import { ownCore } from "./own";
import { REFERENCE_CORE } from "./reference";

interface CoreOptions {
  /** Arguments that depend on an unknown value are left unencoded. */
  offline?: boolean;
  others?: () => Promise<OtherDiamonds>;
}

/** The core that the manifest asks for. A live diamond keeps the one that it has, whatever this says. */
export function chooseCore(
  spec: Spec,
  catalog: () => Promise<Catalog>,
  { offline, others }: CoreOptions = {},
): DiamondCore {
  if (spec.core) return ownCore(spec, catalog, offline, others);
  if (spec.isLean) return leanCore(spec, catalog);
  return spec.beacon ? BEACON_CORE : REFERENCE_CORE;
}
