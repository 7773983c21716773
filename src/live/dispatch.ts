import { filterAsync } from "../common/concurrency";
import type { Address, Selector } from "../common/hex";
import { withStorageOf } from "../record/states";
import type { DiamondRecord } from "../record/types";
import { withDefault, type DiamondContract } from "../rules/diamond-contract";
import { PROBE_SELECTOR } from "./dialects/probe";
import { Inspector } from "./inspector";
import type { Live } from "./live";

/** The code that a call of a diamond passes through, besides its facets. */
export interface Dispatch {
  /** The diamond itself, then whatever it delegates to before it looks up a route. */
  routers: Address[];
  /** It gets the calls that have no route, as Solidstate's fallback address does. */
  defaultImplementation?: DiamondContract;
}

/** Follows one call that has a route and one that has none. The shipped cores need neither. */
export async function readDispatch(
  inspector: Inspector,
  { address, members }: Pick<Live, "address" | "members">,
): Promise<Dispatch> {
  const facet = members.find(({ kind }) => kind === "facet");
  if (!facet || members[0]!.facts?.core) return { routers: [address] };
  const { traceDelegates } = require("../chain/evm/delegates") as typeof import("../chain/evm/delegates");
  const trace = (selector: Selector, last?: Address): Promise<Address[]> =>
    traceDelegates(inspector.snapshot, inspector.code, { to: address, data: selector }, last);
  const [routers, unrouted] = await Promise.all([trace(facet.selectors[0]!, facet.address), trace(PROBE_SELECTOR)]);
  const [other] = await filterAsync(
    unrouted.filter((one) => !routers.includes(one)),
    async (one) => (await inspector.code(one)) !== "0x",
  );
  const defaultImplementation =
    other === undefined ? undefined : await inspector.member({ address: other, selectors: [] }, "facet");
  return { routers: [address, ...routers], defaultImplementation };
}

/** Keeps the default implementation for offline checks, and its storage reserved even once the diamond drops it. */
export async function recordDispatch(
  inspector: Inspector,
  record: DiamondRecord,
  members: readonly DiamondContract[],
  { defaultImplementation }: Dispatch,
): Promise<DiamondRecord> {
  const address = defaultImplementation?.address;
  const isNew =
    address !== undefined && (address !== record.defaultImplementation || !(await inspector.recorded(address)));
  if (address === record.defaultImplementation && !(isNew && defaultImplementation?.facts)) return record;
  if (address) await inspector.record(address);
  const reserved = withStorageOf(withStorageOf(record, withDefault(members, defaultImplementation)), members);
  const written = { ...reserved, defaultImplementation: address };
  inspector.store.writeDiamond(written);
  return written;
}
