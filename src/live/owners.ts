import { encodeCall } from "../chain/abi/diamond-abi";
import { tryDecode } from "../chain/abi/values";
import { call, type Snapshot } from "../chain/index";
import { readView } from "../chain/read/call";
import { tryReadLogs, topicsOf } from "../chain/read/events";
import { filterAsync } from "../common/concurrency";
import { ACCEPTANCE_SELECTORS, OWNER_SELECTOR, type Routes } from "../common/erc2535";
import { selectorOf, ZERO_ADDRESS, type Address, type Hex, type Selector } from "../common/hex";

/** Those of OpenZeppelin, Solidstate and Beanstalk. */
const NOMINEE_VIEWS = ["pendingOwner", "nomineeOwner", "ownerCandidate"];
const [ACCEPT, CLAIM, CONFIRM] = ACCEPTANCE_SELECTORS as [Selector, Selector, Selector];

export interface Owners {
  /** Undefined for a diamond that names none. */
  owner?: Address;
  /** Who may accept a two-step transfer. */
  pendingOwner?: Address;
}

/** `sender` is the view that names who cuts. */
export async function readOwners(snapshot: Snapshot, diamond: Address, sender: Hex = OWNER_SELECTOR): Promise<Owners> {
  const views = [sender, ...NOMINEE_VIEWS.map((name) => encodeCall(name))];
  const [owner, ...nominees] = await Promise.all(
    views.map((data) => readView<Address>(snapshot, diamond, data, "address")),
  );
  return { owner, pendingOwner: nominees.find((nominee) => nominee !== undefined && nominee !== ZERO_ADDRESS) };
}

/** The function with which a new owner accepts; undefined where a transfer takes one step. */
export function acceptanceIn(routes: Routes): Selector | undefined {
  // An application may have a `claimOwnership()` of its own, for a token or a plot.
  const hasNominee = NOMINEE_VIEWS.some((name) => routes.has(selectorOf(`${name}()`)));
  return [ACCEPT, ...(hasNominee ? [CLAIM] : []), CONFIRM].find((selector) => routes.has(selector));
}

/**
 * LI.FI's diamond has no view of the account that it was offered to (lifinance/contracts, src/Facets/OwnershipFacet.sol).
 * It is the one that could confirm now, among the `expected` ones and the last that an event names.
 */
export async function findUnnamedNominee(
  snapshot: Snapshot,
  diamond: Address,
  routes: Routes,
  expected: readonly Address[],
): Promise<Address | undefined> {
  if (acceptanceIn(routes) !== CONFIRM) return undefined;
  const topics = topicsOf("OwnershipTransferRequested(address,address)");
  const last = (await tryReadLogs(snapshot, { address: diamond, topics }))?.at(-1)?.topics[2];
  const named = (last === undefined ? [] : (tryDecode(["address"], last) ?? [])) as Address[];
  const candidates = [...new Set([...named, ...expected])].filter((account) => account !== ZERO_ADDRESS);
  return (
    await filterAsync(candidates, async (from) => (await call(snapshot, { from, to: diamond, data: CONFIRM })).ok)
  )[0];
}
