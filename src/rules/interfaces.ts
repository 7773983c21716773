import type { InterfaceUpdate } from "../common/erc2535";
import type { Selector } from "../common/hex";
import { membersBySelector, type DiamondContract } from "./diamond-contract";
import { isWhole, STANDARDS, SUPPORTS_INTERFACE_SELECTOR } from "./standards";

/**
 * What makes a shipped core's ERC-165 table true to the routes after a cut, given the interfaces that it declares
 * now. Undefined when it is true already, or when other code serves `supportsInterface`: its table is not ours to write.
 */
export function updateInterfaces(
  after: readonly DiamondContract[],
  declared: ReadonlySet<Selector>,
): InterfaceUpdate | undefined {
  const served = membersBySelector(after);
  if (!served.get(SUPPORTS_INTERFACE_SELECTOR)?.facts?.core) return undefined;
  const wrong = STANDARDS.filter((standard) => isWhole(standard, served) !== declared.has(standard.id));
  if (wrong.length === 0) return undefined;
  const ids = wrong.map((standard) => standard.id);
  return { supported: ids.filter((id) => !declared.has(id)), unsupported: ids.filter((id) => declared.has(id)) };
}
