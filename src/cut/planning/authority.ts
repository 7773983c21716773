import { encodeCall, encodeDiamondCut } from "../../chain/diamond-abi";
import { call, type Snapshot } from "../../chain/index";
import { isKeyAccount } from "../../chain/simulate";
import type { Finding } from "../../common/findings";
import { selectorOf, ZERO_ADDRESS, type Address, type Hex } from "../../common/hex";
import { readGrantees } from "../../live/accounts";
import type { Inspector } from "../../live/inspector";
import type { Live } from "../../live/live";
import { toFacetCuts, type RemoveForm } from "../../plan/facet-cuts";
import type { RouteChange, Routes } from "../../plan/routes";
import { TRANSFER_OWNERSHIP_SELECTOR } from "../../plan/standards";
import { parseAddress } from "../../project/session";
import type { OwnershipChange } from "../types";

export const PROBE_SELECTOR = selectorOf("diamondFacetManagerProbe()");
export const ACCEPT_OWNERSHIP = encodeCall("acceptOwnership");
const RENOUNCE_OWNERSHIP = encodeCall("renounceOwnership");
const OWNER = encodeCall("owner");

/** For whom a cut's calls are planned. */
export interface AuthorityOptions {
  /** Plans them for the diamond's owner rather than for the signer. */
  prepare?: boolean;
  /** The account that is to make them, on a diamond that is gated by roles. */
  executor?: string;
}

/** A cut that only ever runs in an `eth_call`. It adds a function, since some diamonds refuse an empty cut. */
export function probeCut(facet: Address): Hex {
  return encodeDiamondCut([{ action: "add", address: facet, selectors: [PROBE_SELECTOR] }]);
}

export async function canCut(snapshot: Snapshot, live: Live, account: Address): Promise<boolean> {
  const facet = live.members.find((member) => member.kind === "facet")?.address ?? live.address;
  return (await call(snapshot, { from: account, to: live.address, data: probeCut(facet) })).ok;
}

/** The account for which a plan is made: the one that is named, else `owner` for a proposal, else the signer. */
export function actingAccount(
  { prepare, executor }: AuthorityOptions,
  signer: Address | undefined,
  owner: Address | undefined,
): Address | undefined {
  if (executor !== undefined) return parseAddress(executor, "--executor");
  return prepare ? (owner ?? signer) : signer;
}

/**
 * The account as which the cut is made: the acting one where the diamond lets it cut, as a role-gated one may whatever
 * its `owner()` says; else the owner; else a holder of one of the diamond's roles.
 */
export async function findExecutor(
  snapshot: Snapshot,
  live: Live,
  signer: Address | undefined,
  declaredOwner: Address | undefined,
  options: AuthorityOptions = {},
): Promise<Address | undefined> {
  const owner = [live.owner, declaredOwner].find((one) => one !== undefined && one !== ZERO_ADDRESS);
  const acting = actingAccount(options, signer, owner);
  if (acting !== undefined && (acting === owner || (await canCut(snapshot, live, acting)))) return acting;
  if (owner !== undefined) return owner;
  const grantees = await readGrantees(snapshot, live.address);
  const allowed = await Promise.all(grantees.map((account) => canCut(snapshot, live, account)));
  return grantees.find((_, index) => allowed[index]) ?? acting;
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
  acting: Address | undefined,
): OwnershipPlan {
  // On a diamond that is gated by roles alone, the manifest's `owner` only says who cuts.
  if (to === undefined || (from === undefined && !(routes.has(OWNER) && routes.has(TRANSFER_OWNERSHIP_SELECTOR))))
    return { findings: [] };
  const isTwoStep = routes.has(ACCEPT_OWNERSHIP);
  if (to === from) {
    const isOffered = isTwoStep && pendingOwner !== undefined && pendingOwner !== to;
    return { findings: isOffered ? [strayOffer(name, pendingOwner)] : [] };
  }
  if (pendingOwner === to && acting === to)
    return { change: { from, to, step: "accept" }, data: ACCEPT_OWNERSHIP, findings: [] };
  if (pendingOwner === to && isTwoStep) return { findings: [openOffer(name, from, to)] };

  const renounces = to === ZERO_ADDRESS && routes.has(RENOUNCE_OWNERSHIP);
  if (!renounces && !routes.has(TRANSFER_OWNERSHIP_SELECTOR))
    return impossible(name, `has no \`transferOwnership(address)\` to take it from ${from}`, to);
  if (!renounces && to === ZERO_ADDRESS && isTwoStep)
    return impossible(name, "passes only to an account that accepts it, and has no `renounceOwnership()`", to);
  const change: OwnershipChange = { from, to, step: isTwoStep && !renounces ? "offer" : "transfer" };
  const data = renounces ? RENOUNCE_OWNERSHIP : encodeCall("transferOwnership", ["address"], [to]);
  return { change, data, findings: [ownerChange(name, change)] };
}

export async function checkSingleKey(
  inspector: Inspector,
  name: string,
  owner: Address | undefined,
): Promise<Finding[]> {
  if (owner === undefined || owner === ZERO_ADDRESS) return [];
  const account = isKeyAccount(await inspector.code(owner)) ? undefined : await inspector.account(owner);
  const isSafe = account?.kind === "safe";
  if (account && !(isSafe && account.singleKey)) return [];
  const what = isSafe ? `a 1-of-${account.owners.length} Safe, which a single key controls` : "a single key";
  const message = `The owner, ${owner}, is ${what}: whoever holds it can replace all of the diamond's code.`;
  const hint = isSafe ? "Raise the Safe's threshold." : "Set the network's `owner` to a Safe or a timelock.";
  return [{ ...warning("owner-single-key", name, message, hint), aliases: [owner] }];
}

function ownerChange(name: string, { from, to, step }: OwnershipChange): Finding {
  const message =
    to === ZERO_ADDRESS
      ? "Ownership is given up: nobody will be able to cut this diamond again."
      : `Ownership ${step === "offer" ? "is offered" : "passes"} from ${from ?? "nobody"} to ${to}, as the last step.`;
  const hint =
    step === "offer"
      ? "It passes only once that account accepts."
      : "Check the address: only the new owner can undo this.";
  return warning("owner-change", name, message, hint);
}

function openOffer(name: string, from: Address | undefined, to: Address): Finding {
  return warning(
    "owner-pending",
    name,
    `${to} has been offered the diamond and has not accepted it yet; ${from} still owns it.`,
    "The new owner accepts by running `diamond cut`. For a Safe or a timelock, `diamond cut --prepare` gives the call.",
  );
}

function strayOffer(name: string, nominee: Address): Finding {
  return warning(
    "owner-pending",
    name,
    `${nominee} has been offered the diamond and can take it at any time, but it is not the manifest's owner.`,
    "Have the owner withdraw the offer, or make that account the network's `owner`.",
  );
}

function impossible(name: string, why: string, to: Address): OwnershipPlan {
  const message = `The manifest's owner is ${to}, but the diamond ${why}.`;
  const hint = "Correct `owner`, or list a facet that can make this change.";
  return { findings: [{ rule: "cut-impossible", severity: "error", at: name, message, hint }] };
}

function warning(rule: string, at: string, message: string, hint: string): Finding {
  return { rule, severity: "warning", at, message, hint };
}
