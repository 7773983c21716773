import { decodeCall, MalformedCall } from "../../chain/calldata";
import { cutArguments, cutOfArguments, encodeCall, type CutArguments } from "../../chain/diamond-abi";
import { readCutEvents } from "../../chain/index";
import { CUT_SELECTOR, CUT_TYPES } from "../../common/erc2535";
import { toFacetCuts } from "../../plan/facet-cuts";
import type { CutDialect } from "./dialect";

const STANDARD: CutDialect = {
  selector: CUT_SELECTOR,
  entriesFor: toFacetCuts,
  encode: (cut) => encodeCall("diamondCut", CUT_TYPES, cutArguments(cut)),
  decode(data) {
    const values = decodeCall<CutArguments>(data, "diamondCut", CUT_TYPES);
    const unknown = (action: bigint): Error =>
      new MalformedCall(`The cut has the action ${action}, which ERC-2535 does not define.`);
    return values && cutOfArguments(values, unknown);
  },
  readEvents: readCutEvents,
};

/** The standard gives a removal the zero address, but some diamonds require the address of the current facet. */
export const ERC2535: CutDialect = {
  ...STANDARD,
  variants: [{ ...STANDARD, entriesFor: (changes) => toFacetCuts(changes, { removalsNameFacet: true }) }],
};
