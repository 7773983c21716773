import type { Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import type { Manifest } from "../../manifest/index";
import type { Catalog } from "../../project/catalog";
import { isLeanDiamond } from "../../rules/lean-checks";
import type { Deployed } from "../../sources/deployed";
import { draftCore, findOwnCore, takesFacets } from "./draft-core";
import { draftFacets } from "./draft-manifest";
import { draftNetworks } from "./draft-networks";
import { draftSteps } from "./draft-steps";
import type { Restored } from "./restore";

/** A manifest that leaves the imported diamond as it is, and gives a new network one like it. */
export async function draftManifest(
  restored: Restored,
  catalog: Catalog | undefined,
  deployed: ReadonlyMap<Address, Deployed>,
): Promise<{ manifest: Manifest; findings: Finding[]; notes: string[] }> {
  const { session, live, routers, creation } = restored;
  const drafting = { ...restored, catalog, deployed };
  const own = await findOwnCore(drafting, routers, creation);
  const { facets, here, keys, notes } = await draftFacets(drafting, own && (takesFacets(own) ? "all" : "built"));
  const withKeys = { ...drafting, keys, deployer: live.record.deployer, hasOwnCore: own !== undefined };
  const core = own && draftCore(withKeys, own, creation);
  const { steps, findings, notes: ofSteps } = await draftSteps(withKeys);
  const { networks, notes: ofNetworks } = draftNetworks(session, live.address, steps, here);
  const shipped = isLeanDiamond(live.members[0]!.facts) ? "lean" : undefined;
  const init = steps.map(({ entry }) => entry);
  return {
    manifest: { name: session.spec.name, core: core?.core ?? shipped, facets, init, networks },
    findings,
    notes: [...notes, ...(core?.notes ?? []), ...ofSteps, ...ofNetworks],
  };
}
