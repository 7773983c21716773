import type { Contract } from "ethers";
import { planManifest } from "../actions/cut/plan";
import { prepare } from "../actions/governance/prepare";
import type { PrepareResult } from "../actions/governance/types";
import { DiamondError } from "../common/errors";
import type { Address } from "../common/hex";
import type { Planned } from "../cut/plan/transition";
import { withLockedSession } from "../cut/sending/resume";
import type { Journal } from "../record/journal";
import { waitingSentence } from "../report/text/steps";
import { contractAt } from "./contract";
import type { ProposeOptions, UpgradeOptions } from "./options";
import { withRequest, type Request } from "./request";
import { requireLive, runReviewed, send, type CutResult } from "./sending";
import { PROPOSE, UPGRADE } from "./validate";

export interface PreparedUpgrade extends CutResult {
  /** The address of each facet that the diamond would have after the cut, by name. */
  facets: Record<string, Address>;
}

/**
 * Makes the diamond what the manifest asks, deploying it if there is none, as `diamond cut --yes` does.
 *
 *     const { address, abi, transactions } = await cut({ network: "sepolia" });
 */
export function cut(options: UpgradeOptions = {}): Promise<CutResult> {
  return withRequest(options, { rules: UPGRADE }, (request) =>
    withLockedSession(request.options, async ({ session, catalog, journal }) =>
      send(request, await planManifest(session, catalog, request.options), journal),
    ),
  );
}

/**
 * Checks, rehearses and makes the cut that turns a live diamond into what the manifest asks.
 *
 *     const tokenV2 = await upgradeDiamond({ signer, address: token, call: { contract: "InitV2", function: "init" } });
 */
export function upgradeDiamond<T = Contract>(options: UpgradeOptions = {}): Promise<T> {
  return withRequest(options, { rules: UPGRADE }, (request) =>
    withUpgrade(request, async (planned, journal) => {
      const result = await send(request, planned, journal);
      // A contract would pass for an upgraded one.
      if (result.waiting) {
        const { transactions, waiting } = result;
        const hint = "Call `upgradeDiamond` again then. `cut` returns this as `waiting`, and does not throw.";
        throw new DiamondError("refused", waitingSentence(result.name, waiting), { hint, transactions });
      }
      return contractAt<T>(request, planned.context.session, result);
    }),
  );
}

/**
 * Checks an upgrade and deploys its contracts, from any funded account. The diamond is left as it is, and a later
 * `upgradeDiamond` or `proposeUpgrade` uses them.
 *
 *     const { facets } = await prepareUpgrade({ signer, network: "mainnet" });
 */
export function prepareUpgrade(options: UpgradeOptions = {}): Promise<PreparedUpgrade> {
  return withRequest(options, { rules: UPGRADE }, (request) =>
    withUpgrade(forOwner(request), async (planned, journal) => {
      const facets = planned.target.members.filter(({ kind }) => kind === "facet");
      const result = await send(request, planned, journal, []);
      return { ...result, facets: Object.fromEntries(facets.map(({ name, address }) => [name, address])) };
    }),
  );
}

/**
 * Does what `prepareUpgrade` does, and gives the cut for the owner to make, as `diamond cut --prepare` does.
 *
 *     const { proposal, safeFile } = await proposeUpgrade({ signer, network: "mainnet" });
 */
export function proposeUpgrade(options: ProposeOptions = {}): Promise<PrepareResult> {
  return withRequest(options, { rules: PROPOSE }, (asked) => {
    const request = forOwner(asked);
    return withUpgrade(request, (planned, journal) => runReviewed(request, (own) => prepare(planned, journal, own)));
  });
}

/** The cut is planned and rehearsed as the owner's, whoever deploys its contracts. */
function forOwner(request: Request): Request {
  return { ...request, options: { ...request.options, prepare: true } };
}

function withUpgrade<T>(request: Request, use: (planned: Planned, journal: Journal) => Promise<T>): Promise<T> {
  return withLockedSession(request.options, async ({ session, catalog, journal }) => {
    const planned = await planManifest(session, catalog, request.options);
    requireLive(planned.context);
    return use(planned, journal);
  });
}
