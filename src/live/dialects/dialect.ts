import type { CutEvent, Snapshot } from "../../chain/index";
import type { Cut, FacetCut } from "../../common/erc2535";
import { selectorOf, type Address, type Hex, type Selector } from "../../common/hex";
import type { RouteChange } from "../../plan/routes";

/** How a diamond takes a cut, and how it reports one. */
export interface CutDialect {
  /** The selector of the function that makes a cut. */
  selector: Selector;
  /** The entries of the cut that makes these changes. */
  entriesFor(changes: readonly RouteChange[]): FacetCut[];
  encode(cut: Cut): Hex;
  /** Undefined for a call of another function. Throws a `MalformedCall` if the arguments are not canonical. */
  decode(data: Hex): Cut | undefined;
  /** Every cut up to the snapshot's block, oldest first. */
  readEvents(snapshot: Snapshot, diamond: Address, fromBlock?: number): Promise<CutEvent[]>;
  /** Dialects with the same function that encode a removal differently. Only a trial call tells them apart. */
  variants?: readonly CutDialect[];
}

export const PROBE_SELECTOR = selectorOf("diamondFacetManagerProbe()");

/** A cut that only ever runs in an `eth_call`. It adds a function, because some diamonds reject an empty cut. */
export function probeCut(dialect: CutDialect, facet: Address): Hex {
  return dialect.encode({ cuts: [{ action: "add", address: facet, selectors: [PROBE_SELECTOR] }] });
}
