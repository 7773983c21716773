import type { Action } from "../common/erc2535";
import type { Selector } from "../common/hex";
import { oncePer } from "../common/once";
import { compatibleChange } from "./abi-changes";
import { membersBySelector, routedFunctions, signatureIn, type DiamondContract } from "./diamond-contract";
import { diffRoutes, routesOf } from "./routes";

/** A change of one route, with the names that a person reads. */
export interface Change {
  action: Action;
  selector: Selector;
  /** Null where nothing names the selector. */
  signature: string | null;
  /** The facet that will serve it or, for a remove, the one that did. */
  facet: string;
  /** For a replace, the facet that served it. */
  previousFacet?: string;
  /** For a replace, whether any source that it reaches was edited. Absent where either version's source is not known. */
  edited?: boolean;
  /** For a replace, a change of its ABI that existing callers do not notice, such as a last field in its result. */
  compatible?: string;
}

export function describeChanges(before: readonly DiamondContract[], after: readonly DiamondContract[]): Change[] {
  const [was, willBe] = [membersBySelector(before), membersBySelector(after)];
  const entriesOf = oncePer(routedFunctions);
  return diffRoutes(routesOf(before), routesOf(after)).map(({ action, selector }) => {
    const [previous, next] = [was.get(selector), willBe.get(selector)];
    const compatible =
      previous && next && compatibleChange(entriesOf(previous).get(selector), entriesOf(next).get(selector));
    return {
      action,
      selector,
      signature: signatureIn(next, selector) ?? signatureIn(previous, selector) ?? null,
      facet: (next ?? previous)!.name,
      ...(previous && next && { previousFacet: previous.name }),
      ...(compatible && { compatible }),
    };
  });
}

/** A function whose source is not known may be edited, and so counts as that. */
export function isEdited({ action, edited }: Change): boolean {
  return action === "replace" && edited !== false;
}

export const PAST = { add: "added", replace: "replaced", remove: "removed" };
