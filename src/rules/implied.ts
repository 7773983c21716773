import { CUT_SELECTOR, TRANSFER_OWNERSHIP_SELECTOR } from "../common/erc2535";
import { createFinding, type Finding } from "../common/findings";
import type { Selector } from "../common/hex";
import { listOf, quoted } from "../common/words";
import { membersBySelector, signatureIn, type DiamondContract } from "./diamond-contract";
import { DIAMOND_LOUPE, IMPLIED_FUNCTIONS, isCoreFunction, OWNERSHIP_EXTRAS } from "./standards";

/**
 * The diamond after a cut: the listed facets, and what stays without being listed. That is the diamond itself with its
 * immutable functions, and each implied function that no listed facet claims.
 */
export function withImplied(
  listed: readonly DiamondContract[],
  present: readonly DiamondContract[],
  frozen: boolean,
): DiamondContract[] {
  const routed = listed.map((member) => (frozen ? without(member, CUT_SELECTOR) : member));
  const claimed = new Set(routed.flatMap((member) => member.selectors));
  const kept = present.map((member) => {
    const keepsOwnership =
      member.selectors.includes(TRANSFER_OWNERSHIP_SELECTOR) && !claimed.has(TRANSFER_OWNERSHIP_SELECTOR);
    const stays = (selector: Selector): boolean =>
      !claimed.has(selector) &&
      !(frozen && selector === CUT_SELECTOR) &&
      (member.kind === "diamond" || selector in IMPLIED_FUNCTIONS || (keepsOwnership && selector in OWNERSHIP_EXTRAS));
    return { ...member, selectors: member.selectors.filter(stays), isImplied: true };
  });
  return [...kept, ...routed].filter((member) => member.kind === "diamond" || member.selectors.length > 0);
}

function without(member: DiamondContract, selector: Selector): DiamondContract {
  return { ...member, selectors: member.selectors.filter((other) => other !== selector) };
}

/** An implied function is never removed, so it can keep alive a facet that the manifest has dropped. */
export function checkImplied(before: readonly DiamondContract[], after: readonly DiamondContract[]): Finding[] {
  const served = membersBySelector(after);
  const missing = Object.entries(DIAMOND_LOUPE.functions).filter(([selector]) => !served.has(selector));
  const hasPartOfLoupe = missing.length > 0 && missing.length < Object.keys(DIAMOND_LOUPE.functions).length;
  const was = new Map(before.map((member) => [member.address, member]));
  return [
    ...after.flatMap((member) =>
      member.isImplied && wasListed(was.get(member.address), member) ? leftBehind(member) : [],
    ),
    ...(hasPartOfLoupe ? [partialLoupe(missing.map(([, signature]) => signature))] : []),
  ];
}

/** Only a listed facet is deployed by this tool, and only one that is no longer wanted loses its other functions. */
function wasListed(before: DiamondContract | undefined, after: DiamondContract): boolean {
  if (!before || after.kind !== "facet" || after.facts?.core) return false;
  const dropsOwnFunctions = before.selectors.some((selector) => !isCoreFunction(selector));
  return dropsOwnFunctions || (before.facts !== undefined && "transaction" in before.facts);
}

function leftBehind(member: DiamondContract): Finding {
  const signatures = member.selectors.map((selector) => quoted(signatureIn(member, selector) ?? selector));
  return createFinding("selector-kept", member.name, {
    aliases: [member.address],
    message: `No facet of the manifest has ${listOf(signatures)}, so the old code of ${member.name} keeps serving ${signatures.length > 1 ? "them" : "it"}: a diamond keeps its cut, loupe, ownership and ERC-165 functions.`,
    hint: "List a facet that serves them. `diamond history --json` shows the one that did before, which you can list by `address`.",
  });
}

function partialLoupe(missing: string[]): Finding {
  return createFinding("loupe-partial", DIAMOND_LOUPE.name, {
    message: `The loupe lacks ${listOf(missing.map(quoted))}, which ERC-2535 requires.`,
    hint: "List the loupe facet in the manifest, by its `address` if it is deployed.",
  });
}
