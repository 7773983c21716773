import { encodeCall, encodeDiamondCut } from "../chain/diamond-abi";
import { call, type Snapshot } from "../chain/index";
import { isKeyAccount } from "../chain/simulate";
import type { Finding } from "../common/findings";
import { selectorOf, ZERO_ADDRESS, type Address, type Hex } from "../common/hex";
import { toFacetCuts, type RemoveForm } from "../plan/facet-cuts";
import type { RouteChange, Routes } from "../plan/routes";
import { TRANSFER_OWNERSHIP_SELECTOR } from "../plan/standards";
import type { Inspector } from "./inspector";
import type { Live } from "./live";
import type { OwnershipChange } from "./types";

export const PROBE_SELECTOR = selectorOf("diamondFacetManagerProbe()");
const ACCEPT_OWNERSHIP = encodeCall("acceptOwnership");

/** A cut that only ever runs in an `eth_call`. It adds a function, since some diamonds refuse an empty cut. */
export function probeCut(facet: Address): Hex {
  return encodeDiamondCut([{ action: "add", address: facet, selectors: [PROBE_SELECTOR] }]);
}

/**
 * The account as which the cut is made: the signer where the diamond lets it cut, as a role-gated one may whatever its
 * `owner()` says, and else the owner.
 */
export async function findExecutor(
  snapshot: Snapshot,
  live: Live,
  signer: Address | undefined,
  declaredOwner: Address | undefined,
): Promise<Address | undefined> {
  const owner = live.owner === ZERO_ADDRESS ? undefined : live.owner;
  const fallback = owner ?? declaredOwner;
  if (signer === undefined || fallback === undefined || signer === fallback) return signer ?? fallback;
  const facet = live.members.find((member) => member.kind === "facet")?.address ?? live.address;
  const probe = await call(snapshot, { from: signer, to: live.address, data: probeCut(facet) });
  return probe.ok ? signer : fallback;
}

/** ERC-2535's form, unless the diamond refuses that and accepts the other. */
export async function findRemoveForm(
  snapshot: Snapshot,
  diamond: Address,
  from: Address,
  changes: readonly RouteChange[],
): Promise<RemoveForm> {
  const removal = changes.find((change) => change.action === "remove");
  if (!removal) return "zero";
  const accepts = async (form: RemoveForm): Promise<boolean> =>
    (await call(snapshot, { from, to: diamond, data: encodeDiamondCut(toFacetCuts([removal], form)) })).ok;
  const [zero, current] = await Promise.all([accepts("zero"), accepts("current")]);
  return !zero && current ? "current" : "zero";
}

export interface OwnershipPlan {
  change?: OwnershipChange;
  /** The call that makes the change. */
  data?: Hex;
  findings: Finding[];
}

/** What it takes to give the diamond its declared owner. `routes` are those after the cut. */
export function planOwnership(
  name: string,
  { owner: from, pendingOwner }: Pick<Live, "owner" | "pendingOwner">,
  to: Address | undefined,
  routes: Routes,
  signer: Address | undefined,
): OwnershipPlan {
  const finding = (rule: string, severity: Finding["severity"], message: string, hint: string): Finding[] => [
    { rule, severity, at: name, message, hint },
  ];
  // On a diamond that is gated by roles alone, the manifest's `owner` only says who cuts.
  if (to === undefined || to === from || (from === undefined && !routes.has(TRANSFER_OWNERSHIP_SELECTOR)))
    return { findings: [] };
  if (pendingOwner === to) {
    if (signer === to) return { change: { from, to, step: "accept" }, data: ACCEPT_OWNERSHIP, findings: [] };
    const hint = "The new owner accepts by running `diamond cut`, or by calling `acceptOwnership()` on the diamond.";
    return {
      findings: finding(
        "owner-pending",
        "warning",
        `${to} has been offered the diamond and has not accepted it yet; ${from} still owns it.`,
        hint,
      ),
    };
  }
  if (!routes.has(TRANSFER_OWNERSHIP_SELECTOR)) {
    const message = `The manifest's owner is ${to}, but the diamond has no \`transferOwnership(address)\` to take it from ${from}.`;
    return {
      findings: finding(
        "cut-impossible",
        "error",
        message,
        "Correct `owner`, or list a facet that transfers ownership.",
      ),
    };
  }
  const step = routes.has(ACCEPT_OWNERSHIP) ? "offer" : "transfer";
  const message =
    to === ZERO_ADDRESS
      ? "Ownership is given up: nobody will be able to cut this diamond again."
      : `Ownership ${step === "offer" ? "is offered" : "passes"} from ${from ?? "nobody"} to ${to}, as the last step.`;
  const hint =
    step === "offer"
      ? "It passes only once that account accepts."
      : "Check the address: only the new owner can undo this.";
  return {
    change: { from, to, step },
    data: encodeCall("transferOwnership", ["address"], [to]),
    findings: finding("owner-change", "warning", message, hint),
  };
}

export async function checkSingleKey(
  inspector: Inspector,
  name: string,
  owner: Address | undefined,
): Promise<Finding[]> {
  if (owner === undefined || owner === ZERO_ADDRESS || !isKeyAccount(await inspector.code(owner))) return [];
  return [
    {
      rule: "owner-single-key",
      severity: "warning",
      at: name,
      aliases: [owner],
      message: `The owner, ${owner}, is a single key: whoever holds it can replace all of the diamond's code.`,
      hint: "Set the network's `owner` to a Safe or a timelock.",
    },
  ];
}
