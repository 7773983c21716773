import { MalformedCall } from "../../chain/calldata";
import { inputError } from "../../common/errors";
import { errorsFirst, isRefused } from "../../common/findings";
import { ZERO_ADDRESS, type Address } from "../../common/hex";
import { targetOnChain } from "../../cut/planning/chain-target";
import { createInspector, type PlanContext } from "../../cut/planning/context";
import { DeploymentPlanner } from "../../cut/planning/deployments";
import type { Plan } from "../../cut/types";
import { cutsAmong, decodeDiamondCall, routesAfter } from "../../live/diamond-calls";
import { readInitRun, type Live } from "../../live/live";
import type { Catalog } from "../../project/catalog";
import { withCatalog } from "../../project/session";
import type { Review } from "../governance/types";
import type { PlanOptions } from "../options";
import { planCut, readDiamond } from "../upgrade/context";
import { callerOf, checkCalls, checkCarriers, checkFile, isTo } from "./check-envelope";
import { ProposalCodeMatcher, withoutNewContracts } from "./code-matcher";
import { addressesIn, compareCalls, type ExpectedPlan } from "./compare";
import { openEnvelope, type Envelope } from "./envelope";
import { proposalError } from "./findings";
import { planOfProposal, type DecodedCall } from "./proposed-plan";
import { readSubmitted, type ProposalSource, type Submitted } from "./input";
import { checkEntries, checkExecuted } from "./staleness";

export interface ReviewOptions extends PlanOptions, ProposalSource {}

type LiveContext = PlanContext & { live: Live };

/**
 * Holds a proposal against the manifest, the build and the live diamond. It needs no key and sends nothing.
 *
 *     const { approved, findings } = await review({ network: "mainnet", file: "proposal.json" });
 */
export async function review(options: ReviewOptions): Promise<Review> {
  const submitted = readSubmitted(options);
  return withCatalog(options, async (session, catalog) => {
    const context = await readDiamond(session, catalog, options);
    if (context.live) return reviewAgainst({ ...context, live: context.live }, catalog, submitted, options);
    throw inputError(
      `Neither the manifest nor a record says where ${context.name} is on this chain.`,
      "Pass --network or --address. Take the address from a source that you trust, not from the proposal.",
    );
  });
}

async function reviewAgainst(
  context: LiveContext,
  catalog: Catalog,
  submitted: Submitted,
  options: ReviewOptions,
): Promise<Review> {
  const { name, diamond, live, session } = context;
  const fileFindings = checkFile(submitted, session.snapshot, name);
  let opened: { envelope: Envelope; calls: DecodedCall[] };
  try {
    opened = decode(submitted, live);
  } catch (error) {
    if (!(error instanceof MalformedCall)) throw error;
    const findings = [proposalError("proposal-malformed", name, error.message), ...fileFindings];
    return { ...emptyPlan(context), findings, approved: false, contracts: [] };
  }

  const { envelope, calls } = opened;
  const accepts = calls.some(({ kind }) => kind === "accept");
  const newOwner = accepts ? live.pendingOwner : undefined;
  const owner = live.owner === ZERO_ADDRESS ? undefined : live.owner;
  const executor = newOwner ?? callerOf(submitted, envelope) ?? options.executor ?? owner;
  const expected = await planWithProposedContracts(context, catalog, calls, { ...options, prepare: true, executor });
  const { planned, matcher } = expected;
  const governance = await context.inspector.account(
    planned.calls.length > 0 ? planned.executor : (owner ?? executor ?? planned.executor),
  );

  // A manifest that asks for nothing has no executor of its own to rehearse as.
  const asGoverned = { ...planned, executor: governance.address };

  const executed = checkExecuted(calls, expected);
  const [carriers, differences, plan] = await Promise.all([
    checkCarriers(context.inspector, submitted, envelope, governance, name),
    executed.length > 0 ? executed : compareCalls(calls, expected),
    executed.length > 0 ? emptyPlan(context) : planOfProposal(calls, { ...expected, planned: asGoverned }),
  ]);
  const findings = errorsFirst([
    ...fileFindings,
    ...checkCalls(envelope, diamond, name),
    ...(executed.length > 0 ? [] : [...carriers.findings, ...checkEntries(calls, expected)]),
    ...differences,
    ...(envelope.calls.length === 0 ? [proposalError("proposal-call", name, "The proposal makes no call.")] : []),
    ...matcher.findings,
    ...plan.findings,
  ]);
  const isBare = submitted.calls[0]!.to === undefined;
  return {
    ...plan,
    findings,
    approved: !isRefused(findings),
    governance,
    contracts: verifiedContracts(addressesIn(calls), expected),
    timelock: carriers.timelock,
    sendTo: isBare ? destinationOf(envelope, diamond, governance.address) : undefined,
  };
}

function decode(submitted: Submitted, { address, dialect }: Live): { envelope: Envelope; calls: DecodedCall[] } {
  const envelope = openEnvelope(submitted);
  const own = envelope.calls.filter((call) => isTo(address, call));
  return { envelope, calls: own.map(({ data }) => ({ ...decodeDiamondCall(data, dialect), data })) };
}

/** The manifest's plan, in which a contract is taken as deployed only where its code on the chain says so. */
async function planWithProposedContracts(
  first: LiveContext,
  catalog: Catalog,
  calls: readonly DecodedCall[],
  options: PlanOptions,
): Promise<ExpectedPlan> {
  const named = addressesIn(calls);
  const session = { ...first.session, store: withoutNewContracts(first.session.store, first.live, named) };
  const ids = cutsAmong(calls)
    .flatMap(({ init }) => init?.steps ?? [])
    .map(({ id }) => id);
  const [inspector, hasRun] = await Promise.all([
    createInspector(session, catalog, options),
    readInitRun(session.snapshot, first.diamond, ids),
  ]);
  const live = { ...first.live, initRun: new Set([...first.live.initRun, ...hasRun]) };
  const matcher = new ProposalCodeMatcher({ session, inspector, live }, routesAfter(live.routes, calls), named);
  const planner = new DeploymentPlanner(inspector, matcher, first.deployer);
  const context = { ...first, session, inspector, live, planner };
  return { planned: await planCut(context, await targetOnChain(context, catalog), options), live, matcher };
}

function verifiedContracts(named: readonly Address[], { planned, matcher }: ExpectedPlan): Review["contracts"] {
  return named.flatMap((address) => {
    const spec =
      matcher.accepted.get(address) ?? planned.context.planner.found.find((one) => one.address === address)?.spec;
    return spec ? [{ name: spec.artifact.contract.name, address }] : [];
  });
}

/** Undefined for a MultiSend, and for a Safe that is only one of a timelock's proposers. */
function destinationOf({ safe, multiSend, timelock }: Envelope, diamond: Address, owner: Address): Address | undefined {
  if (safe) return timelock ? undefined : owner;
  return multiSend ? undefined : timelock ? owner : diamond;
}

function emptyPlan({ name, session, diamond, live }: LiveContext): Plan {
  const { network, snapshot } = session;
  const { chainId, block } = snapshot;
  const place = { name, network, chainId, block, address: diamond, owner: live.owner };
  return { ...place, isNew: false, changes: [], init: [], findings: [], waived: [], steps: [] };
}
