import { decodeCall } from "../chain/abi/calldata";
import { decodeInitSteps, type InitCall } from "../chain/abi/init-runner";
import { ACCEPTANCES, applyCuts, type Cut, type InterfaceUpdate, type Routes } from "../common/erc2535";
import type { Address, Hex } from "../common/hex";
import { decodeStep, type CutDialect } from "./dialects/dialect";

export interface DecodedCut extends Cut {
  kind: "cut";
  /** `steps` is absent if `data` is not a call of the init runner. */
  init?: Cut["init"] & { steps?: InitCall[]; interfaces?: InterfaceUpdate };
}

/** A call that a proposal makes to the diamond. */
export type DiamondCall =
  | DecodedCut
  | { kind: "step"; index: number; cut?: DecodedCut }
  | { kind: "transfer"; newOwner: Address }
  | { kind: "accept"; name: string }
  | { kind: "renounce" }
  | { kind: "other"; data: Hex };

/** Throws a `MalformedCall` for a known function whose arguments are not canonical. */
export function decodeDiamondCall(data: Hex, dialect: CutDialect): DiamondCall {
  const step = decodeStep(dialect, data);
  if (step) {
    const init = step.cut?.init && { ...step.cut.init, ...decodeInitSteps(step.cut.init.data) };
    const cut = step.cut && { kind: "cut" as const, ...step.cut, init };
    return step.index === dialect.cutStep ? cut! : { kind: "step", index: step.index, cut };
  }
  const transfer = decodeCall<[Address]>(data, "transferOwnership", ["address"]);
  if (transfer) return { kind: "transfer", newOwner: transfer[0] };
  const acceptance = ACCEPTANCES.find((name) => decodeCall(data, name, []));
  if (acceptance) return { kind: "accept", name: acceptance };
  return decodeCall(data, "renounceOwnership", []) ? { kind: "renounce" } : { kind: "other", data };
}

/** The cut that a call makes, or proposes. */
export function cutIn(call: DiamondCall): DecodedCut | undefined {
  return call.kind === "cut" ? call : call.kind === "step" ? call.cut : undefined;
}

export function cutsAmong(calls: readonly DiamondCall[]): DecodedCut[] {
  return calls.filter((call) => call.kind === "cut");
}

export function routesAfter(routes: Routes, calls: readonly DiamondCall[]): Routes {
  const entries = cutsAmong(calls).flatMap(({ cuts }) => cuts);
  return applyCuts(routes, entries);
}
