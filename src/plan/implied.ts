import type { Selector } from "../common/hex";
import type { Member } from "./members";
import { CUT_SELECTOR, IMPLIED_FUNCTIONS, OWNERSHIP_EXTRAS, TRANSFER_OWNERSHIP_SELECTOR } from "./standards";

/**
 * The diamond after a cut: the listed facets, and what stays without being listed. That is the diamond itself with its
 * immutable functions, and each implied function that no listed facet claims.
 */
export function withImplied(listed: readonly Member[], present: readonly Member[], frozen: boolean): Member[] {
  const routed = listed.map((member) => (frozen ? without(member, CUT_SELECTOR) : member));
  const claimed = new Set(routed.flatMap((member) => member.selectors));
  const kept = present.map((member) => {
    const keepsOwnership =
      member.selectors.includes(TRANSFER_OWNERSHIP_SELECTOR) && !claimed.has(TRANSFER_OWNERSHIP_SELECTOR);
    const stays = (selector: Selector): boolean =>
      !claimed.has(selector) &&
      !(frozen && selector === CUT_SELECTOR) &&
      (member.kind === "diamond" || selector in IMPLIED_FUNCTIONS || (keepsOwnership && selector in OWNERSHIP_EXTRAS));
    return { ...member, selectors: member.selectors.filter(stays) };
  });
  return [...kept, ...routed].filter((member) => member.kind === "diamond" || member.selectors.length > 0);
}

function without(member: Member, selector: Selector): Member {
  return { ...member, selectors: member.selectors.filter((other) => other !== selector) };
}
