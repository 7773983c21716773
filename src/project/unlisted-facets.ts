import type { CompiledContract } from "../build/index";
import { once } from "../common/once";
import { isCoreFunction, offeredBy } from "../rules/standards";
import { contractAt, contractName, type Catalog } from "./catalog";
import { heirsOf, isBundle, isNamedAsFacet, mayBeFacet } from "./likely-facets";
import { findManifests, type FoundManifest } from "./manifests";
import type { Project } from "./project";

/** The project's contracts that one manifest does not list. The other manifests are read only when they matter. */
export class UnlistedFacets {
  private readonly listed: CompiledContract[];
  private readonly contracts: CompiledContract[];
  private readonly others = once(() =>
    findManifests(this.project.root).filter(({ file }) => file !== this.project.manifestFile),
  );

  constructor(
    private readonly project: Project,
    private readonly catalog: Catalog,
  ) {
    const { facets, networks = {} } = project.manifest().manifest;
    const keys = [facets, ...Object.values(networks).map((one) => one.facets ?? {})].flatMap(Object.keys);
    this.listed = keys.flatMap((key) => contractAt(catalog, key) ?? []);
    this.contracts = catalog.build.contracts.filter(
      (one) => !one.foreign && mayBeFacet(one) && !this.listed.includes(one),
    );
  }

  /** The facets that no manifest lists. A diamond's core needs no listing. */
  all(): CompiledContract[] {
    const { core, init = [] } = this.project.manifest().manifest;
    const used = [typeof core === "object" ? core.contract : core, ...init.map((step) => step.contract)];
    return this.contracts.filter(
      (one) =>
        isNamedAsFacet(one) &&
        !offeredBy(one).every(isCoreFunction) &&
        !used.some((key) => key !== undefined && contractName(key) === one.name) &&
        this.manifestsOf(one).length === 0 &&
        this.standsAlone(one),
    );
  }

  /**
   * Where a function may have gone that the facet `from` has lost. Another diamond's facet counts only if that diamond
   * shares `from`, or if `from` is gone: diamonds often have functions of one name.
   */
  holders(
    from: { name: string; source: string; isGone: boolean },
    has: (one: CompiledContract) => boolean,
  ): CompiledContract[] {
    return this.contracts.filter((one) => {
      if (!has(one) || !(isNamedAsFacet(one) || !isNamedAsFacet(from))) return false;
      return (from.isGone || !this.belongsElsewhere(one, from.name)) && this.standsAlone(one);
    });
  }

  /** Whether other manifests list the contract, and none of them lists it beside the facet `beside`. */
  belongsElsewhere(contract: CompiledContract, beside: string): boolean {
    const manifests = this.manifestsOf(contract);
    return manifests.length > 0 && !manifests.some(({ facets }) => facets.map(contractName).includes(beside));
  }

  private manifestsOf(contract: CompiledContract): FoundManifest[] {
    const means = (key: string): boolean =>
      contractName(key) === contract.name && contractAt(this.catalog, key) === contract;
    return this.others().filter(({ facets }) => facets.some(means));
  }

  private standsAlone(contract: CompiledContract): boolean {
    const facets = [...this.listed, ...this.contracts.filter(isNamedAsFacet)];
    const heirs = heirsOf(contract, facets).filter((heir) => this.listed.includes(heir) || !isBundle(heir, facets));
    const bundlesListed = this.listed.some((one) => heirsOf(one, [contract]).length > 0) && isBundle(contract, facets);
    return heirs.length === 0 && !bundlesListed;
  }
}
