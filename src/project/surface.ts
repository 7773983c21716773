import { builtVersionOf, type ContractFacts } from "../rules/diamond-contract";
import { READY_FACET, readyInterfaceOf } from "../rules/ready-facets";
import type { Surface } from "../rules/selection";
import { SUPPORTS_INTERFACE_SELECTOR } from "../rules/standards";
import { contractName, type Catalog } from "./catalog";

/** `described` is what the build or the record knows of the facet at `key`. */
export function surfaceOf(
  catalog: Catalog,
  key: string,
  described?: Pick<ContractFacts, "name" | "source" | "selectors" | "abi">,
): Surface {
  const { contracts } = catalog.build;
  const surface = { name: contractName(key), functions: described?.selectors, abi: described?.abi };
  if (!described?.selectors[SUPPORTS_INTERFACE_SELECTOR]) return surface;
  if (READY_FACET.test(described.source)) return { ...surface, readyInterface: "inherited" };
  const contract = builtVersionOf(described, contracts);
  return { ...surface, readyInterface: contract && readyInterfaceOf(contract, contracts) };
}
