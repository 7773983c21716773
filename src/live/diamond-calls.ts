import { decodeCall } from "../chain/calldata";
import { decodeInitSteps, type InitCall } from "../chain/init-runner";
import { applyCuts, type Cut, type InterfaceUpdate, type Routes } from "../common/erc2535";
import type { Address, Hex } from "../common/hex";
import type { CutDialect } from "./dialects/dialect";

export interface DecodedCut extends Cut {
  kind: "cut";
  /** `steps` is absent if `data` is not a call of the init runner. */
  init?: Cut["init"] & { steps?: InitCall[]; interfaces?: InterfaceUpdate };
}

/** A call that a proposal makes to the diamond. */
export type DiamondCall =
  | DecodedCut
  | { kind: "transfer"; to: Address }
  | { kind: "accept" }
  | { kind: "renounce" }
  | { kind: "other"; data: Hex };

/** Throws a `MalformedCall` for a known function whose arguments are not canonical. */
export function decodeDiamondCall(data: Hex, dialect: CutDialect): DiamondCall {
  const cut = dialect.decode(data);
  if (cut) return { kind: "cut", ...cut, init: cut.init && { ...cut.init, ...decodeInitSteps(cut.init.data) } };
  const transfer = decodeCall<[Address]>(data, "transferOwnership", ["address"]);
  if (transfer) return { kind: "transfer", to: transfer[0] };
  if (decodeCall(data, "acceptOwnership", [])) return { kind: "accept" };
  return decodeCall(data, "renounceOwnership", []) ? { kind: "renounce" } : { kind: "other", data };
}

export function cutsAmong(calls: readonly DiamondCall[]): DecodedCut[] {
  return calls.filter((call) => call.kind === "cut");
}

export function routesAfter(routes: Routes, calls: readonly DiamondCall[]): Routes {
  const entries = cutsAmong(calls).flatMap(({ cuts }) => cuts);
  return applyCuts(routes, entries);
}
