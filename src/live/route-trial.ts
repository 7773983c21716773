import { call, describeRevert, type Snapshot } from "../chain/index";
import { MARK, MARKER_CODE } from "../chain/read/simulate";
import { FACETS_SELECTOR, type Routes } from "../common/erc2535";
import { createFinding, type Finding } from "../common/findings";
import type { Address, Hex, Selector } from "../common/hex";
import { count } from "../common/words";
import { isUnderway } from "../record/release";
import type { DiamondRecord } from "../record/types";
import type { DiamondContract } from "../rules/diamond-contract";

/** What became of calls along the routes that a diamond's events tell of. */
export interface RouteTrial {
  /** The selectors whose calls do not reach their facet. Undefined on a node without state overrides. */
  astray?: Selector[];
  /** The data with which the first of them, or else the loupe, reverts. */
  revert?: Hex;
}

/**
 * Events are only a claim: an emergency pause can point every selector elsewhere without one. So each route is called.
 */
export async function tryRoutes(snapshot: Snapshot, diamond: Address, routes: Routes): Promise<RouteTrial> {
  const tried = [...routes].filter(([, facet]) => facet !== diamond);
  const [loupe, ...results] = await Promise.all([
    call(snapshot, { to: diamond, data: FACETS_SELECTOR }),
    ...tried.map(([selector, facet]) =>
      call(snapshot, { to: diamond, data: selector }, { [facet]: { code: MARKER_CODE } }),
    ),
  ]);
  const failed = [...results, ...(routes.has(FACETS_SELECTOR) ? [loupe] : [])].find(
    (result) => !result.ok && result.failure === "reverted",
  );
  if (results.some((result) => !result.ok && result.failure === "overrides-unsupported"))
    return { revert: failed?.data };
  return {
    astray: tried.flatMap(([selector], index) => (results[index]!.data === MARK ? [] : selector)),
    revert: failed?.data,
  };
}

interface TriedDiamond {
  address: Address;
  record?: DiamondRecord;
  routes: Routes;
  members: readonly DiamondContract[];
  trial?: RouteTrial;
}

export function checkRoutesConfirmed({ address, record, routes, members, trial }: TriedDiamond): Finding[] {
  if (!trial || trial.astray?.length === 0 || isUnderway(record)) return [];
  const { astray, revert } = trial;
  const reason = revert && describeRevert(revert, () => members.map(({ facts }) => facts?.abi ?? []));
  const fault = astray
    ? `calls of ${astray.length} of its ${count(routes.size, "function")} do not reach the facets that those name`
    : "this node has no state overrides to confirm them with";
  const isHalted = astray !== undefined || reason !== undefined;
  return [
    createFinding("routes-unconfirmed", record?.name ?? address, {
      severity: isHalted ? "error" : "warning",
      aliases: [address],
      message: `No loupe answers, so the diamond's routes come from its \`DiamondCut\` events, and ${fault}.${reason ? ` It reverts: ${reason}` : ""}`,
      hint: isHalted
        ? "If it is paused, unpause it and run this again. If it has to be cut as it is, waive this."
        : "Use another node, or list a loupe facet in the manifest.",
    }),
  ];
}
