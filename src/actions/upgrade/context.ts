import { parseAddress } from "../../common/address";
import type { DiamondCore } from "../../cut/cores/core";
import { REFERENCE_CORE } from "../../cut/cores/reference";
import {
  openSharedContext,
  readPlanContext,
  type ContextOptions,
  type PlanContext,
  type SharedContext,
} from "../../cut/planning/context";
import { DIRECT_CUT, type CutStrategy } from "../../cut/planning/strategy";
import type { Target } from "../../cut/planning/target";
import { planTransition, type Planned, type TransitionOptions } from "../../cut/planning/transition";
import { checkIsOne, type FleetOptions } from "../../live/fleet";
import { catchUp, findRecord } from "../../live/live";
import type { Spec } from "../../manifest/index";
import type { Catalog } from "../../project/catalog";
import type { ProjectOptions } from "../../project/options";
import type { ManifestSession } from "../../project/session";
import { BEACON_CORE, checkBeaconKind } from "../beacon/core";
import type { ProposalOptions } from "../options";

// Chooses what the engine works with: the core, from the manifest, and the strategy, from the manifest and the options.

export function coreOf(spec: Spec): DiamondCore {
  return spec.beacon ? BEACON_CORE : REFERENCE_CORE;
}

/** Reads the one diamond that the session names, or plans its core if it is not deployed. */
export async function readDiamond(
  opened: ManifestSession,
  catalog: Catalog | undefined,
  options: ProjectOptions & ContextOptions,
  shared?: SharedContext,
): Promise<PlanContext> {
  if (!options.ignoreRecord) await checkIsOne(opened);
  const record = options.ignoreRecord ? undefined : findRecord(opened);
  const session = await catchUp(opened, record);
  shared ??= await openSharedContext(session, catalog, options);
  const context = await readPlanContext(session, shared, coreOf(session.spec), record);
  if (context.live) checkBeaconKind(session.spec, context.live.members);
  return context;
}

/** Plans a cut of the diamond or of the beacon, for the signer or as a proposal. */
export async function planCut(
  context: PlanContext,
  target: Target,
  options: TransitionOptions & ProposalOptions & FleetOptions,
): Promise<Planned> {
  let strategy = DIRECT_CUT;
  if (context.session.spec.beacon) {
    const { beaconStrategy } = require("../beacon/strategy") as typeof import("../beacon/strategy");
    strategy = await beaconStrategy(context, options);
  }
  return planTransition(context, target, options.prepare ? asProposal(strategy, options) : strategy, options);
}

/** The calls are planned for the account that `--executor` names, else for the owner. */
function asProposal(strategy: CutStrategy, { executor }: ProposalOptions): CutStrategy {
  const named = executor === undefined ? undefined : parseAddress(executor, "--executor");
  return { ...strategy, actingAccount: (signer, owner) => named ?? owner ?? signer };
}
