import { ZERO_ADDRESS } from "../../common/hex";
import { chooseCore } from "../../cut/cores/choose";
import type { Spec } from "../../manifest/index";
import type { Catalog } from "../../project/catalog";
import { memberOf } from "../../project/contract-spec";
import { EMPTY_HISTORY } from "../../storage/index";
import type { Baseline } from "./baseline";

/** A diamond as the constructor of the manifest's core leaves it. */
export async function bareCore(spec: Spec, catalog: Catalog): Promise<Baseline> {
  const blank = { history: EMPTY_HISTORY, initRun: new Set<string>(), placeholders: {} };
  const core = chooseCore(spec, () => Promise.resolve(catalog));
  if (core.isOwn) {
    const { constructOffline } = require("./own-core") as typeof import("./own-core");
    return { ...blank, ...(await constructOffline(spec, catalog)) };
  }
  // Any addresses serve the constructor's arguments, which no check reads.
  const { diamond, facets, ownSelectors } = await core.assemble(ZERO_ADDRESS, (specs) =>
    Promise.resolve(specs.map(() => ZERO_ADDRESS)),
  );
  const itself = memberOf({ ...diamond, constructorArgs: "0x" }, diamond.artifact.contract.name, ownSelectors);
  return { ...blank, members: [itself, ...facets.map((facet) => ({ ...facet, address: facet.name }))] };
}
