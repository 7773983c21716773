import type { InitCall } from "../chain/abi/init-runner";
import type { AbiEntry } from "../common/abi";
import type { Finding } from "../common/findings";
import type { Address, Selector } from "../common/hex";
import type { Placeholders, Spec } from "../manifest/index";
import { settingArguments } from "../manifest/variables";
import { contractAt, type Catalog } from "../project/catalog";
import { ManifestReader, memberOf, type ContractSpec } from "../project/contract-spec";
import { withFacetAddresses } from "../project/facet-references";
import { isRoutable } from "../project/likely-facets";
import { surfaceOf } from "../project/surface";
import type { ReplayedStep } from "../replay/index";
import { membersBySelector, type DiamondContract } from "../rules/diamond-contract";
import { withImplied } from "../rules/implied";
import { selectFunctions } from "../rules/selection";
import type { Order } from "./deployments/planner";
import { resolveSettings, settersOf, type Setting } from "./settings/setting";

/** The diamond as a cut is to leave it. */
export interface Target {
  members: DiamondContract[];
  /** The steps that have not run yet. */
  init: InitStep[];
  /** All of the manifest's, met or not. */
  settings?: Setting[];
  /** The call of each setting, also of one whose values are not known offline. */
  setters?: ReplayedStep[];
  /** It does not come from the manifest, so it cannot show that one of the manifest's waivers is unused. */
  isPartial?: true;
  /** For a rollback, the number of the state that it goes back to. */
  restores?: number;
  /** Undefined leaves the owner as it is. */
  owner?: Address;
  findings: Finding[];
  notes?: string[];
}

/** Offline, `data` is only the selector if the arguments depend on an unknown value. */
export interface InitStep extends InitCall {
  /** The contract that it calls, with that one selector. */
  member: DiamondContract;
  entry: AbiEntry;
}

export interface TargetInput {
  spec: Spec;
  catalog: Catalog;
  placeholders: Placeholders;
  /** The diamond as it is or, for a new one, as its constructor leaves it. */
  present: readonly DiamondContract[];
  initRun: ReadonlySet<string>;
}

/** Finds the addresses of a target's contracts: on a chain, or in what a record or another checkout describes. */
export interface Locator {
  /** Offline, arguments that depend on an unknown value are left unencoded. */
  offline: boolean;
  /** A facet that the manifest gives by `address`. */
  facetAt(key: string, address: Address): Promise<{ facet: DiamondContract; findings: Finding[] }>;
  /** The address that each contract has or will have, in the order asked. */
  place(orders: readonly Order[]): Promise<Address[]>;
  check(contracts: readonly ContractSpec[]): Promise<Finding[]>;
}

/** The diamond that the manifest asks for, with an address for each of its contracts. */
export async function resolveTarget(input: TargetInput, locator: Locator): Promise<Target> {
  const { spec, catalog, present, initRun } = input;
  const { offline } = locator;
  const waiting = spec.init.filter((step) => !initRun.has(step.id));
  const args = [
    ...Object.values(spec.facets).flatMap((facet) => (facet.address ? [] : facet.args)),
    ...waiting.flatMap((step) => [...step.args, ...step.constructorArgs]),
    ...settingArguments(spec.settings),
  ];
  const placeholders = await withFacetAddresses({ spec, catalog, offline }, input.placeholders, args, (specs) =>
    locator.place(specs.map((one) => ({ spec: one, selectors: Object.keys(one.artifact.contract.selectors) }))),
  );
  const reader = new ManifestReader(spec, catalog, placeholders, offline);
  const keys = Object.keys(spec.facets);
  const built = new Map(keys.filter((key) => !spec.facets[key]!.address).map((key) => [key, reader.facet(key)]));
  const steps = waiting.map((step) => reader.step(step));
  const initContracts = steps.flatMap(({ target }) => ("facet" in target ? [] : [target]));

  const givenKeys = keys.filter((key) => !built.has(key));
  const [given, contractFindings] = await Promise.all([
    Promise.all(givenKeys.map((key) => locator.facetAt(key, spec.facets[key]!.address!))),
    locator.check([...built.values(), ...initContracts]),
  ]);
  const facets = new Map(givenKeys.map((key, index) => [key, given[index]!.facet]));
  const surfaces = new Map(
    keys.map((key) => [key, surfaceOf(catalog, key, built.get(key)?.artifact.contract ?? facets.get(key)?.facts)]),
  );
  const { selections, findings } = selectFunctions(spec, surfaces, membersBySelector(present));
  const selectorsOf = (key: string): Selector[] => [...selections.get(key)!.keys()];

  const isCalled = (key: string): boolean => steps.some(({ target }) => "facet" in target && target.facet === key);
  const needed = [...built].filter(([key]) => selectorsOf(key).length > 0 || isCalled(key));
  const addresses = await locator.place([
    ...needed.map(([key, facet]) => ({ spec: facet, selectors: selectorsOf(key) })),
    ...initContracts.map((contract) => ({ spec: contract })),
  ]);
  needed.forEach(([key, facet], index) => facets.set(key, memberOf(facet, addresses[index]!)));

  const init = steps.map(({ id, target, selector, entry, data = selector }): InitStep => {
    const contract =
      "facet" in target
        ? facets.get(target.facet)!
        : memberOf(target, addresses[needed.length + initContracts.indexOf(target)]!);
    return { id, target: contract.address, data, entry, member: { ...contract, kind: "init", selectors: [selector] } };
  });
  const listed = keys.flatMap((key) => (facets.has(key) ? [{ ...facets.get(key)!, selectors: selectorsOf(key) }] : []));
  findings.push(...contractFindings, ...given.flatMap((one) => one.findings));
  const members = withImplied(listed, present, spec.frozen);
  const encoding = { spec, placeholders, offline };
  const [settings, setters] = [resolveSettings(members, encoding), settersOf(members, encoding)];
  const notes = givenKeys.flatMap((key) => noteOnOtherSource(input, key, facets.get(key)!));
  return { members, init, settings, setters, owner: spec.network.owner, findings, notes };
}

/** An edit of a facet that is given by its address changes nothing, and "nothing to do" must not pass for "shipped". */
function noteOnOtherSource({ spec, catalog }: TargetInput, key: string, { name, facts }: DiamondContract): string[] {
  const built = contractAt(catalog, key);
  if (!built || !isRoutable(built) || catalog.artifactOf(built).identity() === facts?.identity) return [];
  const { file, line } = spec.locate(["facets", key, "address"]);
  const place = file === undefined ? "" : ` (${file}:${line})`;
  return [
    `${name} stays at its \`address\`${place}, though ${built.source} compiles to other code. To release that code, remove the \`address\` and run \`diamond sync\`.`,
  ];
}

export function withInit({ members, init }: Target): DiamondContract[] {
  return [...members, ...init.map((step) => step.member)];
}
