import type { Snapshot } from "../../chain/index";
import { parseAddress } from "../../common/address";
import { createFinding, type Finding } from "../../common/findings";
import { quoted } from "../../common/words";
import {
  openSharedContext,
  readPlanContext,
  type ContextOptions,
  type PlanContext,
  type SharedContext,
} from "../../cut/context";
import { checkBeaconKind } from "../../cut/cores/beacon";
import { chooseCore } from "../../cut/cores/choose";
import type { DiamondCore } from "../../cut/cores/core";
import { DIRECT_CUT, type CutStrategy } from "../../cut/plan/strategy";
import { planTransition, type Planned, type TransitionOptions } from "../../cut/plan/transition";
import type { Target } from "../../cut/target";
import { catchUp, findRecord } from "../../live/live";
import { checkIsOne, type FleetOptions } from "../../live/members";
import { argumentsOf, diamondsNamedIn, type OtherDiamonds } from "../../manifest/index";
import type { Catalog } from "../../project/catalog";
import type { ProjectOptions } from "../../project/options";
import type { ManifestSession } from "../../project/session";
import { checkOwnRecord } from "../../project/shared-name";
import type { ProposalOptions } from "../options";

// Chooses what the engine works with: the core, from the manifest, and the strategy, from the manifest and the options.

export function coreOf(session: ManifestSession, others = () => otherDiamonds(session)): DiamondCore {
  return chooseCore(session.spec, () => session.project.catalog(), { others });
}

/** The plans of a fleet share a snapshot, and so one search for the other manifests. */
const foundAt = new WeakMap<Snapshot, Promise<OtherDiamonds>>();

function otherDiamonds(session: ManifestSession): Promise<OtherDiamonds> {
  const names = diamondsNamedIn(argumentsOf(session.spec));
  if (names.length === 0) return Promise.resolve(new Map());
  const { findOtherDiamonds } = require("./other-diamonds") as typeof import("./other-diamonds");
  if (!foundAt.has(session.snapshot)) foundAt.set(session.snapshot, findOtherDiamonds(session, names, coreOf));
  return foundAt.get(session.snapshot)!;
}

/** The context, with what each `${diamond:Name}` of its manifest stands for. */
export async function withOtherDiamonds(session: ManifestSession, reading: Promise<PlanContext>): Promise<PlanContext> {
  const [context, diamonds] = await Promise.all([reading, otherDiamonds(session)]);
  return { ...context, placeholders: { ...context.placeholders, diamonds } };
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
  const context = await withOtherDiamonds(session, readPlanContext(session, shared, coreOf(session), record));
  const { project, spec, address } = session;
  if (context.live) checkBeaconKind(spec, context.live.members);
  if (context.live && !address)
    context.findings.push(...checkOwnRecord(project, spec, record, context.live.members, catalog));
  context.findings.push(...checkNetworkListed(session));
  return context;
}

/** A network's settings, such as its `owner`, apply only under its name. */
function checkNetworkListed({ project, spec, network, snapshot, store, isDevelopment }: ManifestSession): Finding[] {
  const { networks, manifest } = project.manifest();
  if (isDevelopment || networks.includes(store.network)) return [];
  const meant =
    networks.find((name) => Number(manifest.networks![name]!.chainId) === snapshot.chainId) ??
    networks.find((name) => name.toLowerCase() === network?.toLowerCase());
  if (meant === undefined) return [];
  const message = `The manifest's network ${quoted(meant)} is on this chain, but this run ${network === undefined ? "names no network" : `names ${quoted(network)}`}, so neither its settings nor its record apply.`;
  return [
    createFinding("network-unlisted", network ?? String(snapshot.chainId), {
      aliases: [spec.name],
      message,
      hint: `Pass --network ${meant}.`,
    }),
  ];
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
