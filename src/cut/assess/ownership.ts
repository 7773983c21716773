import { encodeCall } from "../../chain/abi/diamond-abi";
import {
  ACCEPTANCE_SELECTORS,
  OWNER_SELECTOR,
  RENOUNCE_OWNERSHIP,
  TRANSFER_OWNERSHIP_SELECTOR,
  type Routes,
} from "../../common/erc2535";
import { createFinding, type Finding } from "../../common/findings";
import { ZERO_ADDRESS, type Address, type Hex } from "../../common/hex";
import { acceptanceIn, type Owners } from "../../live/owners";
import type { OwnershipChange } from "../types";

export interface OwnershipPlan {
  change?: OwnershipChange;
  /** The call that makes the change. */
  data?: Hex;
  findings: Finding[];
}

/** What it takes to give the diamond its declared owner. `routes` are those after the cut. */
export function planOwnership(
  name: string,
  { owner: from, pendingOwner, routes: before }: Owners & { routes?: Routes },
  to: Address | undefined,
  routes: Routes,
  acting: Address | undefined,
): OwnershipPlan {
  // On a diamond that is gated by roles alone, the manifest's `owner` only says who cuts. Who owns a live diamond
  // without `owner()` is known only to a plan, which tries its cut.
  if (
    to === undefined ||
    (from === undefined && (before || !(routes.has(OWNER_SELECTOR) && routes.has(TRANSFER_OWNERSHIP_SELECTOR))))
  )
    return { findings: [] };
  const isTwoStep = acceptanceIn(routes) !== undefined;
  if (to === from) {
    const isOffered = isTwoStep && pendingOwner !== undefined && pendingOwner !== to;
    return { findings: isOffered ? [strayOffer(name, pendingOwner)] : [] };
  }
  if (pendingOwner === to && acting === to)
    return {
      change: { from, to, step: "accept" },
      data: acceptanceIn(before ?? routes) ?? ACCEPTANCE_SELECTORS[0],
      findings: [],
    };
  if (pendingOwner === to && isTwoStep) return { findings: [openOffer(name, from, to)] };

  const renounces = to === ZERO_ADDRESS && routes.has(RENOUNCE_OWNERSHIP);
  if (!renounces && !routes.has(TRANSFER_OWNERSHIP_SELECTOR))
    return impossible(name, `has no \`transferOwnership(address)\` to transfer it from ${from}`, to);
  if (!renounces && to === ZERO_ADDRESS && isTwoStep)
    return impossible(name, "uses two-step ownership and has no `renounceOwnership()`", to);
  const change: OwnershipChange = { from, to, step: isTwoStep && !renounces ? "offer" : "transfer" };
  const data = renounces ? RENOUNCE_OWNERSHIP : encodeCall("transferOwnership", ["address"], [to]);
  return { change, data, findings: [ownerChange(name, change)] };
}

function ownerChange(name: string, { from, to, step }: OwnershipChange): Finding {
  const message =
    to === ZERO_ADDRESS
      ? "Ownership is renounced: nobody will be able to cut this diamond again."
      : `Ownership ${step === "offer" ? "is offered" : "passes"} from ${from ?? "nobody"} to ${to}, as the last step.`;
  const hint =
    step === "offer"
      ? "Ownership changes only once that account accepts."
      : "Check the address: only the new owner can undo this.";
  return createFinding("owner-change", name, { severity: "warning", message, hint });
}

function openOffer(name: string, from: Address | undefined, to: Address): Finding {
  return createFinding("owner-pending", name, {
    message: `${to} has been offered the diamond and has not accepted it yet; ${from} still owns it.`,
    hint: "The new owner accepts by running `diamond cut`. For a Safe or a timelock, `diamond cut --prepare` gives the call.",
  });
}

function strayOffer(name: string, nominee: Address): Finding {
  return createFinding("owner-pending", name, {
    message: `${nominee} has been offered the diamond and can take it at any time, but it is not the manifest's owner.`,
    hint: "Have the owner withdraw the offer, or make that account the network's `owner`.",
  });
}

function impossible(name: string, why: string, to: Address): OwnershipPlan {
  const message = `The manifest's owner is ${to}, but the diamond ${why}.`;
  const hint = "Correct `owner`, or list a facet that can make this change.";
  return { findings: [createFinding("cut-impossible", name, { message, hint })] };
}
