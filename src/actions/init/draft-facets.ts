import type { CompiledContract } from "../../build/index";
import type { Selector } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import { takesArguments } from "../../live/inspector";
import { implementsAllOf, initStepNotes, readyFacets } from "../../plan/ready-facets";
import { IMPLIED_FUNCTIONS, isCoreFunction, SUPPORTS_INTERFACE_SELECTOR } from "../../plan/standards";
import type { Catalog } from "../../project/catalog";

const NOT_A_FACET = /^(Mock|Test)|(Init|Initializer|Diamond|Proxy|Mock|Test|Script)\d*$/;
/** What `hardhat init` and `forge init` put into a new project. */
const SAMPLE = /^(contracts|src)\/(Lock|Counter|Greeter)\.sol:\2$/;

/** A first manifest's `facets`. */
export interface Draft {
  facets: Record<string, { selectors: string[]; exclude: string[] }>;
  notes: string[];
  /** False where it lists nothing, or only a toolchain's sample. */
  hasFacets: boolean;
}

export function draftFacets(catalog: Catalog): Draft {
  const { contracts } = catalog.build;
  const ready = readyFacets(contracts);
  const own = contracts
    .filter((one) => !one.foreign && one.kind === "contract" && Object.keys(one.selectors).length > 0)
    .filter((one) => !ready.includes(one))
    .sort((a, b) => a.id.localeCompare(b.id, "en"));

  const draft: Draft = { facets: {}, notes: [], hasFacets: false };
  const claims = new Map<string, string>();
  const users = new Map<CompiledContract, string>();
  // The project's own come first, so that a contract which inherits a ready facet takes its place.
  for (const contract of [...likelyFacets(own, ready), ...ready]) {
    const bases = ready.filter((base) => !users.has(base) && implementsAllOf(contract, base));
    if (!addFacet(draft, catalog, contract, bases, claims)) continue;
    bases.forEach((base) => users.set(base, contract.name));
    draft.hasFacets ||= !SAMPLE.test(contract.id);
  }

  draft.notes.push(...[...users].flatMap(([base, user]) => initStepNotes(base, user, contracts)));
  const initializers = own.filter(({ name }) => /Init(ializer)?\d*$/.test(name)).map(({ name }) => name);
  if (initializers.length > 0)
    draft.notes.push(`To run ${listOf(initializers)} in the cut, add a step under \`init\`.`);
  const core = contracts.find(
    ({ foreign, kind, name }) => !foreign && kind === "contract" && /Diamond(Proxy)?$/.test(name),
  );
  if (core)
    draft.notes.push(`A new diamond gets the reference core. To deploy ${core.name} instead, name it in \`core\`.`);
  return draft;
}

/** A contract's key in a manifest: its name, with its path where another contract has the same name. */
export function manifestKey({ build }: Catalog, contract: CompiledContract): string {
  const isShared = build.contracts.some(
    (other) => other !== contract && other.name === contract.name && (!other.foreign || contract.foreign),
  );
  return isShared ? contract.id : contract.name;
}

function likelyFacets(own: CompiledContract[], ready: readonly CompiledContract[]): CompiledContract[] {
  const isNamed = ({ name, source }: CompiledContract): boolean =>
    /Facet/.test(name) || (/(^|\/)facets\//i.test(source) && !NOT_A_FACET.test(name));
  const isLikely = own.some(isNamed) ? isNamed : ({ id }: CompiledContract) => ready.length === 0 || !SAMPLE.test(id);
  return own
    .filter((contract) => isLikely(contract) || ready.some((base) => implementsAllOf(contract, base)))
    .filter(({ name }) => (name.endsWith("Facet") ? !/^(Mock|Test[A-Z])/.test(name) : !NOT_A_FACET.test(name)));
}

/** Lists the functions that nothing serves yet, and returns whether there are any. `bases` are ready facets. */
function addFacet(
  { facets, notes }: Draft,
  catalog: Catalog,
  contract: CompiledContract,
  bases: readonly CompiledContract[],
  claims: Map<string, string>,
): boolean {
  const { name, selectors } = contract;
  if (bases.length === 0 && Object.keys(selectors).every(isCoreFunction)) {
    notes.push(`${name} is left out: a new diamond gets the reference cut, loupe and ownership. List it to use yours.`);
    return false;
  }
  // Two-step ownership is imported in order to take `transferOwnership` from the core.
  const staysWithCore = (selector: Selector): boolean =>
    selector === SUPPORTS_INTERFACE_SELECTOR ||
    (selector in IMPLIED_FUNCTIONS && !bases.some((base) => selector in base.selectors));
  const functions = Object.entries(selectors).map(([selector, signature]) => ({
    signature,
    holder: staysWithCore(selector) ? "the diamond's core" : claims.get(signature),
  }));
  const listed = functions.flatMap(({ signature, holder }) => (holder ? [] : [signature])).sort();
  const taken = functions.filter(({ holder }) => holder);
  const holders = listOf([...new Set(taken.map(({ holder }) => holder!))]);
  if (listed.length === 0) {
    notes.push(`${name} is left out: all of its functions are served by ${holders}.`);
    return false;
  }
  const exclude = taken.map(({ signature }) => signature).sort();
  facets[manifestKey(catalog, contract)] = { selectors: listed, exclude };
  if (exclude.length > 0) notes.push(`${name} excludes ${listOf(exclude.map(quoted))}, served by ${holders}.`);
  if (bases.length > 0 && exclude.some((signature) => claims.has(signature)))
    notes.push(`Without those functions, ${name} may break its standard. Two tokens need two diamonds.`);
  if (takesArguments(catalog.artifactOf(contract))) notes.push(`${name} has constructor parameters: give it \`args\`.`);
  listed.forEach((signature) => claims.set(signature, name));
  return true;
}
