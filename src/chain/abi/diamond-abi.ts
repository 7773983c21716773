import { AbiCoder, type ParamType } from "ethers/abi";
import { ACTIONS, CUT_TYPES, type Cut, type FacetCut } from "../../common/erc2535";
import { selectorOf, ZERO_ADDRESS, type Address, type Hex, type Selector } from "../../common/hex";
import { encodePlain } from "./plain-abi";
import { areTexts } from "./values";

export function encodeValues(types: readonly (string | ParamType)[], values: readonly unknown[]): Hex {
  return (areTexts(types) ? encodePlain(types, values) : undefined) ?? AbiCoder.defaultAbiCoder().encode(types, values);
}

export function encodeCall(name: string, types: readonly string[] = [], values: readonly unknown[] = []): Hex {
  return selectorOf(`${name}(${types.join(",")})`) + encodeValues(types, values).slice(2);
}

/** The arguments of the reference diamond's constructor. */
export function encodeDiamondArguments(owner: Address, cuts: FacetCut[]): Hex {
  return encodeValues(["address", CUT_TYPES[0], "(address,bytes)[]"], [owner, cutArguments({ cuts })[0], []]);
}

/** The values of `CUT_TYPES`. */
export type CutArguments = [cuts: [Address, bigint, Selector[]][], init: Address, data: Hex];

export function cutArguments({ cuts, init }: Cut): CutArguments {
  const entries: CutArguments[0] = cuts.map((cut) => [cut.address, BigInt(ACTIONS.indexOf(cut.action)), cut.selectors]);
  return [entries, init?.address ?? ZERO_ADDRESS, init?.data ?? "0x"];
}

export function cutOfArguments(
  [entries, address, data]: CutArguments,
  onUnknownAction: (action: bigint) => Error,
): Cut {
  const cuts = entries.map(([facet, number, selectors]) => {
    const action = ACTIONS[Number(number)];
    if (!action) throw onUnknownAction(number);
    return { action, address: facet, selectors };
  });
  return { cuts, init: address === ZERO_ADDRESS && data === "0x" ? undefined : { address, data } };
}
