import { parseAddress } from "../../common/address";
import { inputError } from "../../common/errors";
import { isRefused } from "../../common/findings";
import type { Address, Hex } from "../../common/hex";
import { proposalIdOf } from "../../cut/calls/calls";
import { laterCalls, nextProposal } from "../../cut/calls/stages";
import type { Planned } from "../../cut/plan/transition";
import { executePlan } from "../../cut/sending/execute";
import type { LaterCalls } from "../../cut/types";
import type { Account } from "../../live/accounts";
import { throughTimelock, type RawCall, type TimelockProposal } from "../../live/timelock";
import type { Journal } from "../../record/journal";
import { withPlan } from "../cut/cut";
import { describePending, rawCall, readProposals } from "../cut/pending";
import type { CutOptions, ProposalOptions } from "../options";
import { checkReplaceable, describeForSigners, executeFilePath, safeFilePath, writeSafeFile } from "./proposal-files";
import { recordPending } from "./record-pending";
import { simulateDeployed, withoutKnownExecutor } from "./trials";
import type { PrepareResult } from "./types";

export interface PrepareOptions extends CutOptions {
  /** Where the Safe Transaction Builder file goes; by default under `proposals/`, beside the record. */
  safeFile?: string;
  /** The title that signers see. */
  title?: string;
  /** The account that schedules on a timelock, in place of those that its role events name. */
  proposer?: string;
}

interface Proposal {
  proposalId: Hex;
  calls: RawCall[];
  governance: Account | { kind: "none" };
  safeFile?: string;
  timelock?: TimelockProposal;
  later?: LaterCalls;
}

/** Deploys what the manifest needs, from any funded account, and returns the cut for the diamond's owner to make. */
export function prepareCut(options: PrepareOptions = {}): Promise<PrepareResult> {
  const forOwner = { ...options, prepare: true };
  return withPlan(forOwner, (planned, journal) => prepare(planned, journal, forOwner));
}

/**
 * `executePlan` for calls that someone else makes. Plan with `prepare: true`, so that they are planned for the owner.
 */
export async function prepare(asked: Planned, journal: Journal, options: PrepareOptions): Promise<PrepareResult> {
  const { planned, proposal, unrehearsed } = await draft(asked, options);
  if (!proposal) return executePlan(planned, journal, options, []);

  // The node may have dropped the state of the plan's block by the time that the facets are deployed.
  const { name, diamond, session, dialect } = planned.context;
  const { store, snapshot } = session;
  const earlier = await readProposals(snapshot, store.readDiamond(name, diamond), dialect);
  const deployed = await executePlan(planned, journal, options, []);
  const result = unrehearsed ? deployed : await simulateDeployed(planned, deployed);
  if (isRefused(result.findings)) return result;

  const pending = describePending(planned, recordPending(planned, proposal, earlier));
  writeFiles(planned, proposal, options);
  return { ...result, ...proposal, pending, proposal: proposal.calls[0] };
}

/**
 * The proposal, unless there is nothing to propose or a finding refuses it. Whatever can be wrong with the flags shows
 * here, before any facet is paid for.
 */
export async function draft(
  asked: Planned,
  options: PrepareOptions,
): Promise<{ planned: Planned; proposal?: Proposal; unrehearsed?: Planned }> {
  if (asked.plan.isNew) {
    throw inputError(
      `There is no diamond ${asked.context.name} on this chain yet, so there is no owner to prepare a cut for.`,
      "Run `diamond cut`: it deploys from any funded account, then hands the diamond to the network's `owner`. If the diamond exists, pass --network or --address.",
    );
  }
  if (asked.calls.length === 0) return { planned: asked };
  checkExecutor(asked, options);
  const unrehearsed = await withoutKnownExecutor(asked, options);
  const planned = unrehearsed ?? asked;
  if (isRefused(planned.plan.findings)) return { planned };
  return { planned, unrehearsed, proposal: await draftProposal(planned, options, unrehearsed === undefined) };
}

function checkExecutor({ executor, context }: Planned, options: ProposalOptions): void {
  if (options.executor === undefined || parseAddress(options.executor, "--executor") === executor) return;
  throw inputError(
    `${context.diamond} does not let ${options.executor} cut it; ${executor} may.`,
    "Correct --executor, or leave it out. Nothing was sent.",
  );
}

async function draftProposal(planned: Planned, options: PrepareOptions, hasExecutor: boolean): Promise<Proposal> {
  const { inspector } = planned.context;
  const stage = nextProposal(planned.calls);
  const calls = stage.map(rawCall);
  const id = proposalIdOf(calls);
  const sender = stage[0]!.from ?? planned.executor;
  const governance = hasExecutor ? await inspector.account(sender) : { kind: "none" as const };
  const proposer = options.proposer === undefined ? undefined : parseAddress(options.proposer, "--proposer");
  const safeFile = safeFilePath(planned, id, options.safeFile);
  if (safeFile) checkReplaceable(safeFile);
  const later = laterCalls(planned.calls, stage.length, planned.executor);
  const proposal = { proposalId: id, calls, governance, safeFile, ...(later && { later }) };
  if (governance.kind !== "timelock") {
    if (proposer === undefined || proposer === sender) return proposal;
    throw inputError(`--proposer applies only to a timelock, and ${sender} is not one.`, "Remove the flag.");
  }

  if (planned.calls.filter(({ kind }) => kind === "cut").length > 1) {
    throw inputError(
      "This cut is too large for one transaction, so a timelock cannot run it as one operation.",
      "Make the change in smaller cuts. Nothing was sent.",
    );
  }
  const executeFile = safeFile && executeFilePath(safeFile);
  if (executeFile) checkReplaceable(executeFile);
  const timelock = await throughTimelock(inspector, governance, { id, calls }, proposer);
  return { ...proposal, timelock: { ...timelock, executeFile } };
}

function writeFiles(planned: Planned, proposal: Proposal, { title: named }: PrepareOptions): void {
  const { plan, context } = planned;
  const { safeFile, timelock, calls } = proposal;
  if (!safeFile) return;
  const { chainId, timestamp } = context.session.snapshot;
  const cuts = plan.steps.some(({ kind }) => kind === "cut" || kind === "step");
  const title =
    named ?? `${cuts ? "Upgrade" : plan.settings ? "Change the settings of" : "Change the owner of"} ${plan.name}`;
  const advice = " Check this file with `diamond review` before you sign.";
  const batch = { chainId, createdAt: timestamp * 1000, description: describeForSigners(plan) + advice };
  const safe = onlySafe(timelock?.proposers ?? [proposal.governance]);
  if (!timelock) return writeSafeFile(safeFile, { ...batch, title, safe, calls });
  writeSafeFile(safeFile, { ...batch, title: `Schedule: ${title}`, safe, calls: [timelock.schedule] });
  // The right to execute is another role, which the proposer need not hold.
  writeSafeFile(timelock.executeFile!, { ...batch, title: `Execute: ${title}`, calls: [timelock.execute] });
}

function onlySafe(accounts: readonly Proposal["governance"][]): Address | undefined {
  const safes = accounts.filter((account) => account.kind === "safe");
  return safes.length === 1 ? safes[0]!.address : undefined;
}
