import { decodeCall, MalformedCall } from "../chain/calldata";
import type { InitCall } from "../chain/diamond-abi";
import { ZERO_ADDRESS, type Address, type Hex, type Selector } from "../common/hex";
import type { CutEntry } from "../plan/facet-cuts";
import type { InterfaceUpdate } from "../plan/interfaces";

const ACTIONS = ["add", "replace", "remove"] as const;
const CUT = ["(address,uint8,bytes4[])[]", "address", "bytes"];
const STEPS = "(string,address,bytes)[]";

type Steps = [string, Address, Hex][];

export interface DecodedCut {
  kind: "cut";
  cuts: CutEntry[];
  /** What the diamond delegatecalls after the cut; absent where that is nothing. */
  init?: {
    address: Address;
    data: Hex;
    /** Absent where `data` is no call of the init runner. */
    steps?: InitCall[];
    interfaces?: InterfaceUpdate;
  };
}

/** A call that a proposal makes to the diamond. */
export type DiamondCall =
  | DecodedCut
  | { kind: "transfer"; to: Address }
  | { kind: "accept" }
  | { kind: "renounce" }
  | { kind: "other"; data: Hex };

/** Throws a `MalformedCall` for a known function whose arguments are not canonical. */
export function decodeDiamondCall(data: Hex): DiamondCall {
  const cut = decodeCall<[[Address, bigint, Selector[]][], Address, Hex]>(data, "diamondCut", CUT);
  if (cut) return { kind: "cut", cuts: cut[0].map(cutEntry), init: decodeInit(cut[1], cut[2]) };
  const transfer = decodeCall<[Address]>(data, "transferOwnership", ["address"]);
  if (transfer) return { kind: "transfer", to: transfer[0] };
  if (decodeCall(data, "acceptOwnership", [])) return { kind: "accept" };
  return decodeCall(data, "renounceOwnership", []) ? { kind: "renounce" } : { kind: "other", data };
}

export function cutsAmong(calls: readonly DiamondCall[]): DecodedCut[] {
  return calls.filter((call) => call.kind === "cut");
}

function cutEntry([address, action, selectors]: [Address, bigint, Selector[]]): CutEntry {
  const name = ACTIONS[Number(action)];
  if (!name) throw new MalformedCall(`The cut has the action ${action}, which ERC-2535 does not define.`);
  return { action: name, address, selectors };
}

function decodeInit(address: Address, data: Hex): DecodedCut["init"] {
  if (address === ZERO_ADDRESS && data === "0x") return undefined;
  const plain = decodeCall<[Steps]>(data, "runSteps", [STEPS]);
  const declaring = decodeCall<[Hex[], Hex[], Steps]>(data, "declareAndRunSteps", ["bytes4[]", "bytes4[]", STEPS]);
  return {
    address,
    data,
    steps: (plain?.[0] ?? declaring?.[2])?.map(([id, target, call]) => ({ id, target, data: call })),
    interfaces: declaring && { supported: declaring[0], unsupported: declaring[1] },
  };
}
