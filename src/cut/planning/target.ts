import type { InitCall } from "../../chain/diamond-abi";
import type { AbiEntry } from "../../common/abi";
import { inputError } from "../../common/errors";
import type { Finding } from "../../common/findings";
import type { Address, Selector } from "../../common/hex";
import type { Inspector } from "../../live/inspector";
import type { Placeholders, Spec } from "../../manifest/index";
import { unknownLayout } from "../../plan/checks";
import type { DiamondContract } from "../../plan/diamond-contract";
import { withImplied } from "../../plan/implied";
import { selectFunctions, type Surface } from "../../plan/selection";
import { contractName, type Catalog } from "../../project/catalog";
import { allLibraries, ManifestReader, type ContractSpec, type StepSpec } from "../../project/contract-spec";
import type { DeploymentPlanner } from "./deployments";

/** The diamond as a cut is to leave it. */
export interface Target {
  members: DiamondContract[];
  /** The steps that have not run yet. */
  init: InitStep[];
  frozen: boolean;
  /** Undefined leaves the owner as it is. */
  owner?: Address;
  findings: Finding[];
}

export interface InitStep extends InitCall {
  /** The contract that it calls, with that one selector. */
  member: DiamondContract;
  entry: AbiEntry;
}

export interface TargetContext {
  spec: Spec;
  catalog: Catalog;
  inspector: Inspector;
  planner: DeploymentPlanner;
  placeholders: Placeholders;
  /** The diamond as it is or, for a new one, as its constructor leaves it. */
  present: readonly DiamondContract[];
  initRun: ReadonlySet<string>;
}

/** The diamond that the manifest asks for, with an address for each of its contracts. */
export async function resolveTarget(context: TargetContext): Promise<Target> {
  const { spec, catalog, planner, placeholders, present, initRun } = context;
  const reader = new ManifestReader(spec, catalog, placeholders);
  const keys = Object.keys(spec.facets);
  const built = new Map(keys.filter((key) => !spec.facets[key]!.address).map((key) => [key, reader.facet(key)]));
  const steps = spec.init.filter((step) => !initRun.has(step.id)).map((step) => reader.step(step));
  const ownContracts = steps.flatMap(({ target }) => ("facet" in target ? [] : [target]));
  const [given, libraryFindings] = await Promise.all([
    Promise.all(
      keys.filter((key) => !built.has(key)).map(async (key) => [key, await facetByAddress(context, key)] as const),
    ),
    checkPinnedLibraries(context.inspector, [...built.values(), ...ownContracts]),
  ]);
  const facets = new Map(given);

  const surfaceOf = (key: string): Surface => {
    const contract = built.get(key)?.artifact.contract ?? facets.get(key)?.facts;
    return { name: contractName(key), source: contract?.source, functions: contract?.selectors, abi: contract?.abi };
  };
  const { selections, findings } = selectFunctions(spec, new Map(keys.map((key) => [key, surfaceOf(key)])));
  const selectorsOf = (key: string): Selector[] => [...selections.get(key)!.keys()];

  const isCalled = (key: string): boolean => steps.some(({ target }) => "facet" in target && target.facet === key);
  const needed = [...built].filter(([key]) => selectorsOf(key).length > 0 || isCalled(key));
  const addresses = await planner.place([
    ...needed.map(([key, wanted]) => ({ spec: wanted, selectors: selectorsOf(key) })),
    ...ownContracts.map((wanted) => ({ spec: wanted })),
  ]);
  needed.forEach(([key, wanted], index) => facets.set(key, memberOf(wanted, addresses[index]!)));

  const calledBy = ({ target }: StepSpec): DiamondContract =>
    "facet" in target
      ? facets.get(target.facet)!
      : memberOf(target, addresses[needed.length + ownContracts.indexOf(target)]!);
  const listed = keys.flatMap((key) => (facets.has(key) ? [{ ...facets.get(key)!, selectors: selectorsOf(key) }] : []));
  return {
    members: withImplied(listed, present, spec.frozen),
    init: steps.map((step) => initStep(step, calledBy(step))),
    frozen: spec.frozen,
    owner: spec.network.owner,
    findings: [...findings, ...libraryFindings],
  };
}

export function memberOf(
  { artifact, constructorArgs, kind }: ContractSpec,
  address: Address,
  selectors: Selector[] = [],
): DiamondContract {
  const facts = artifact.facts(constructorArgs);
  return { address, name: facts.name, kind: kind === "library" ? "facet" : kind, selectors, facts };
}

function initStep({ id, selector, entry, data }: StepSpec, contract: DiamondContract): InitStep {
  return {
    id,
    target: contract.address,
    data: data!,
    entry,
    member: { ...contract, kind: "init", selectors: [selector] },
  };
}

/** A facet that the manifest gives by `address`: whatever its code is known to be, under the manifest's name. */
async function facetByAddress({ spec, inspector }: TargetContext, key: string): Promise<DiamondContract> {
  const address = spec.facets[key]!.address!;
  const name = contractName(key);
  if ((await inspector.code(address)) === "0x") {
    const message = `${name} is given the address ${address}, which has no code on chain id ${inspector.snapshot.chainId}.`;
    throw inputError(
      message,
      "Correct the address, or remove it to have the facet deployed.",
      spec.locate(["facets", key, "address"]),
    );
  }
  return { ...(await inspector.member({ address, selectors: [] }, "facet")), name };
}

/** The check follows a library's source in the build, which proves nothing of other code at the address that is given. */
async function checkPinnedLibraries(inspector: Inspector, contracts: readonly ContractSpec[]): Promise<Finding[]> {
  const pins = new Map(
    contracts.flatMap(({ artifact, pinned }) =>
      Object.entries(pinned).map(
        ([id, address]) => [id + address, { address, library: allLibraries(artifact).get(id)! }] as const,
      ),
    ),
  );
  const findings = [...pins.values()].map(async ({ address, library }): Promise<Finding[]> => {
    const { name } = library.contract;
    if ((await inspector.code(address)) === "0x") {
      throw inputError(
        `The library ${name} is given the address ${address}, which has no code.`,
        "Correct it in `libraries`, or remove it to have the library deployed.",
      );
    }
    if ((await inspector.identify(address))?.facts.identity === library.identity()) return [];
    const message = `The code at ${address} is not the library ${name} of this build, so its storage cannot be checked.`;
    const hint =
      "Remove it from `libraries` to have this build's library deployed, or restore the source that it was deployed from.";
    return [{ ...unknownLayout({ name, address, kind: "library" }, "error"), message, hint }];
  });
  return (await Promise.all(findings)).flat();
}
