import { getAddress } from "ethers/address";
import type { StateOverrides } from "../../chain/index";
import type { Cut } from "../../common/erc2535";
import { selectorOf, type Address } from "../../common/hex";

// A cut that only ever runs in a simulation. It adds a function, because some diamonds reject an empty cut.

export const PROBE_SELECTOR = selectorOf("diamondFacetManagerProbe()");
const PROBE_FACET: Address = getAddress(`0x${"d1a0d0004".padStart(40, "0")}`);

/** The facet answers every call as ERC-8153's `exportSelectors()` would, with the one selector. */
export const PROBE_STATE: StateOverrides = {
  [PROBE_FACET]: { code: `0x602060005260046020527f${PROBE_SELECTOR.slice(2).padEnd(64, "0")}60405260606000f3` },
};

/** Needs `PROBE_STATE`. */
export const PROBE_CUT: Cut = {
  cuts: [{ action: "add", address: PROBE_FACET, selectors: [PROBE_SELECTOR] }],
  facets: { add: [PROBE_FACET], replace: [], remove: [] },
};

export const EMPTY_CUT: Cut = { cuts: [], facets: { add: [], replace: [], remove: [] } };

/** The probe for a node without state overrides. `facet` is any contract. */
export function probeWith(facet: Address): Cut {
  return { ...EMPTY_CUT, cuts: [{ action: "add", address: facet, selectors: [PROBE_SELECTOR] }] };
}
