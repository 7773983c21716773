import type { CompiledContract } from "../build/index";
import { inherits } from "../build/output/inheritance";
import { offeredBy } from "../rules/standards";
import type { Catalog } from "./catalog";

const MACHINERY = /(Init|Initializer|Diamond|Proxy)\d*$/;
const TEST_NAME = /^(\$|Mock|(Test|Fake|Exposed)[A-Z])|(Mock|Test|Script|Harness|Exposed)(Facet)?\d*$/;
const TEST_PATH = /(^|\/)(mocks?|tests?|test-contracts|scripts?|harness(es)?|([\w-]+-)?exposed)\/|\.[ts]\.sol$/i;
/** How hardhat-exposed and Foundry's guide name the public twin of an internal function. */
const EXPOSING_FUNCTION = /^(__hh_exposed|\$_|exposed_|workaround_)/;

/** Whether a contract has code and functions, so that a diamond could route to it. */
export function isRoutable(contract: CompiledContract): boolean {
  return contract.kind === "contract" && offeredBy(contract).length > 0;
}

export function isForTests({ name, source, selectors }: CompiledContract): boolean {
  const exposes = Object.values(selectors).some((signature) => EXPOSING_FUNCTION.test(signature));
  return TEST_NAME.test(name) || TEST_PATH.test(source) || exposes;
}

/** An initializer, a diamond or a proxy. */
export function isMachinery({ name }: CompiledContract): boolean {
  return MACHINERY.test(name);
}

export function isNamedAsFacet({ name, source }: Pick<CompiledContract, "name" | "source">): boolean {
  return /Facet/.test(name) || /(^|\/)facets\//i.test(source);
}

/** Whether nothing says that the contract is something other than a facet. */
export function mayBeFacet(contract: CompiledContract): boolean {
  return isRoutable(contract) && !isForTests(contract) && !isMachinery(contract);
}

/** Those of `facets` that inherit `base`. Each has all of its functions, so it is no facet in its own right. */
export function heirsOf(base: CompiledContract, facets: readonly CompiledContract[]): CompiledContract[] {
  // The functions are compared first, so that most projects need no AST.
  const selectors = Object.keys(base.selectors);
  return facets.filter(
    (heir) => heir !== base && selectors.every((selector) => selector in heir.selectors) && inherits(heir, base),
  );
}

/** Whether a contract only bundles several of `facets`, as one that exists for its ABI does. */
export function isBundle(contract: CompiledContract, facets: readonly CompiledContract[]): boolean {
  const bases = facets.filter((base) => heirsOf(base, [contract]).length > 0);
  const parts = bases.filter((base) => heirsOf(base, bases).length === 0);
  return parts.length > 1 && offeredBy(contract).every((one) => parts.some((base) => one in base.selectors));
}

/** A contract's key in a manifest: its name, with its path where another contract has the same name. */
export function manifestKey({ build }: Catalog, contract: CompiledContract): string {
  const isShared = build.contracts.some(
    (other) => other !== contract && other.name === contract.name && (!other.foreign || contract.foreign),
  );
  return isShared ? contract.id : contract.name;
}
