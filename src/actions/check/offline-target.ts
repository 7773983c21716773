import { createFinding, type Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import type { Order } from "../../cut/deployments/planner";
import { recordAgrees } from "../../cut/deployments/reuse";
import { resolveTarget, type Target } from "../../cut/target";
import type { Spec } from "../../manifest/index";
import { contractName, type Catalog } from "../../project/catalog";
import { allLibraries, findDeployable, fixedLibraries, type FixedLibrary } from "../../project/contract-spec";
import { checkCodeSize } from "../../rules/code-size";
import type { DiamondContract } from "../../rules/diamond-contract";
import type { Baseline } from "./baseline";

/** The diamond that the manifest asks for. A facet that the baseline has unchanged keeps its address there. */
export function offlineTarget(spec: Spec, catalog: Catalog, baseline: Baseline): Promise<Target> {
  return resolveTarget(
    { ...baseline, spec, catalog, present: baseline.members },
    {
      offline: true,
      facetAt: (key, address) => Promise.resolve(facetAt(key, address, spec, catalog, baseline)),
      place: (orders) => Promise.resolve(orders.map((order) => addressFor(order, baseline))),
      check(contracts) {
        const artifacts = new Set(contracts.flatMap(({ artifact }) => [artifact, ...allLibraries(artifact).values()]));
        const sizes = [...artifacts].flatMap(({ contract }) => checkCodeSize(contract, spec.network.maxCodeSize));
        return Promise.resolve([
          ...sizes,
          ...fixedLibraries(contracts).flatMap((one) => checkFixedLibrary(one, baseline)),
        ]);
      },
    },
  );
}

/** Unless the record describes the address, the build's contract of that name is assumed to be there. */
function facetAt(
  key: string,
  address: Address,
  spec: Spec,
  catalog: Catalog,
  { store, members }: Baseline,
): { facet: DiamondContract; findings: Finding[] } {
  const name = contractName(key);
  const recorded = store?.readContract(address);
  const built = !recorded && catalog.has(key) ? findDeployable(catalog, key, spec.locate(["facets", key])) : undefined;
  const facet: DiamondContract = { address, name, kind: "facet", selectors: [], facts: recorded ?? built?.facts() };
  if (!built || members.some((member) => member.address === address)) return { facet, findings: [] };
  const message = `${name} is given by address. This check assumed that the code at ${address} is this build's ${name}, which only the chain can confirm.`;
  const hint = "Run `diamond plan` to check it on the chain.";
  return { facet, findings: [createFinding("address-unchecked", name, { aliases: [address], message, hint })] };
}

/** An edit of such a library changes no facet, so nothing else would show that the diamond keeps the old code. */
function checkFixedLibrary({ address, library }: FixedLibrary, { store, catalog, record }: Baseline): Finding[] {
  const { id, name, source } = library.contract;
  const before = catalog?.build.contracts.find((contract) => contract.id === id);
  const known = store?.readContract(address)?.identity ?? (before && catalog!.artifactOf(before).identity());
  if (known === library.identity() || !(record ?? catalog)) return [];
  const message = `The library ${name} is linked at the fixed address ${address}, and ${known ? "its source has changed" : "the code there is not known offline"}. This check assumed that the address holds this build's ${name}.`;
  const hint = "Run `diamond plan` to check it on the chain.";
  return [createFinding("address-unchecked", name, { aliases: [address], message, hint, file: source })];
}

function addressFor({ spec, selectors = [] }: Order, { members, store }: Baseline): Address {
  const identity = spec.artifact.identity();
  const same = members.filter(
    ({ address, facts }) =>
      facts?.identity === identity && recordAgrees(store?.readContract(address) ?? { ...facts, libraries: {} }, spec),
  );
  const serving = same.find((member) => member.selectors.some((selector) => selectors.includes(selector)));
  return (serving ?? same[0])?.address ?? `${spec.artifact.contract.id}@${identity}(${spec.constructorArgs ?? ""})`;
}
