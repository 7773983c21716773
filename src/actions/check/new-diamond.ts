import { ZERO_ADDRESS } from "../../common/hex";
import { leanCore } from "../../cut/cores/lean";
import { REFERENCE_CORE } from "../../cut/cores/reference";
import type { Spec } from "../../manifest/index";
import type { Catalog } from "../../project/catalog";
import { memberOf } from "../../project/contract-spec";
import { EMPTY_HISTORY } from "../../storage/index";
import type { Baseline } from "./baseline";

/** A diamond as the constructor of the manifest's core leaves it. */
export async function bareCore(spec: Spec, catalog: Catalog): Promise<Baseline> {
  const blank = { history: EMPTY_HISTORY, initRun: new Set<string>(), placeholders: {} };
  if (spec.core) {
    const { constructOffline } = require("./own-core") as typeof import("./own-core");
    return { ...blank, ...(await constructOffline(spec, catalog)) };
  }
  const core = spec.isLean ? leanCore(spec, () => Promise.resolve(catalog)) : REFERENCE_CORE;
  // Any addresses serve the constructor's arguments, which no check reads.
  const { diamond, facets } = await core.assemble(ZERO_ADDRESS, (specs) =>
    Promise.resolve(specs.map(() => ZERO_ADDRESS)),
  );
  const itself = memberOf({ ...diamond, constructorArgs: "0x" }, "Diamond");
  return { ...blank, members: [itself, ...facets.map((facet) => ({ ...facet, address: facet.name }))] };
}
