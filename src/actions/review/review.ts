import { MalformedCall } from "../../chain/abi/calldata";
import { readLoupe, type Snapshot } from "../../chain/index";
import { parseAddress } from "../../common/address";
import { inputError } from "../../common/errors";
import { errorsFirst, isRefused, isSameFinding, refuses, underStrict, type Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import { identifyOther, MIGRATABLE } from "../../live/address-kind";
import { findRecord } from "../../live/live";
import { withCatalog } from "../../project/session";
import type { MigrateOptions } from "../options";
import { checkCalls, checkCarriers, checkFile, readRoute } from "./check-envelope";
import { compareCut, emptyPlan, notDeployed } from "./cut";
import { openEnvelope } from "./envelope";
import { proposalError } from "./findings";
import { readSubmitted, type ProposalSource } from "./input";
import { compareMigration } from "./migration";
import { carrierOf, checkOtherCalls } from "./other-calls";
import { checkOtherDiamonds } from "./other-diamonds";
import { checkListedHash, readSafeHashes } from "./safe-hashes";
import type { Comparison, Envelope, Review, Submitted } from "./types";

export interface ReviewOptions extends MigrateOptions, ProposalSource {}

/**
 * Holds a proposal against the manifest, the build and the live diamond. It needs no key and sends nothing.
 *
 *     const { approved, findings } = await review({ network: "mainnet", file: "proposal.json" });
 */
export async function review(options: ReviewOptions): Promise<Review> {
  const submitted = readSubmitted(options);
  return withCatalog(options, async (session, catalog) => {
    const { snapshot, spec } = session;
    const address = session.address ?? findRecord(session)?.address;
    if (!address && !spec.network.salt) throw notDeployed(spec.name);
    const fileFindings = checkFile(submitted, snapshot, spec.name);
    try {
      const envelope = openEnvelope(submitted);
      // In a file that also holds the timelock's calls, a Safe only schedules.
      const isScheduled = !envelope.timelock && submitted.otherCalls.some((other) => carrierOf(other, envelope));
      const direct = isScheduled ? { ...submitted, safe: undefined } : submitted;
      const { caller } = await readRoute(snapshot, direct, envelope, spec.name);
      const proposal = { envelope, executor: executorOf(caller, options) };
      const isMigration = address !== undefined && (await awaitsMigration(snapshot, address));
      if (!isMigration && options.owner !== undefined)
        throw inputError(
          "--owner applies only to a migration.",
          "Remove the flag. A cut gives the diamond to the network's `owner`.",
        );
      const compared = await (isMigration
        ? compareMigration({ ...session, address }, catalog, proposal, options)
        : compareCut(session, catalog, proposal, options));
      const notes = session.address
        ? []
        : ["The diamond's address comes from the record. Compare it with the one that you know, or pass --address."];
      return await conclude(
        { ...compared, findings: [...fileFindings, ...compared.findings] },
        { submitted, direct, envelope },
        notes,
        options,
      );
    } catch (error) {
      if (!(error instanceof MalformedCall)) throw error;
      const findings = [proposalError("proposal-malformed", spec.name, error.message), ...fileFindings];
      return { ...emptyPlan(session, address), findings, approved: false, contracts: [] };
    }
  });
}

function executorOf(caller: Address | undefined, { executor }: ReviewOptions): Address | undefined {
  const named = executor === undefined ? undefined : parseAddress(executor, "--executor");
  if (!named || !caller || named === caller) return named ?? caller;
  throw inputError(
    `The proposal's calls would come from ${caller}, not from --executor.`,
    "Check which account is meant, and correct the flag or remove it.",
  );
}

function checkExecutor(name: string, sender: Address, { executor }: ReviewOptions): Finding[] {
  if (executor === undefined || parseAddress(executor, "--executor") === sender) return [];
  const message = `--executor says that ${executor} sends the calls, but only ${sender} may make them.`;
  return [proposalError("proposal-sender", name, message, "Correct --executor, or leave it out.")];
}

async function awaitsMigration(snapshot: Snapshot, address: Address): Promise<boolean> {
  const [loupe, { kind }] = await Promise.all([readLoupe(snapshot, address), identifyOther(snapshot, address)]);
  return !loupe && MIGRATABLE.includes(kind);
}

/** Adds the checks of whatever carries the calls, and gives the verdict. */
async function conclude(
  compared: Comparison,
  { submitted, direct, envelope }: { submitted: Submitted; direct: Submitted; envelope: Envelope },
  notes: string[],
  options: ReviewOptions,
): Promise<Review> {
  const { plan, context, governance, destination, contracts, isExecuted } = compared;
  const { inspector, name } = context;
  const checkCarrier = async (carrier: Envelope): Promise<Finding[]> => {
    const { findings } = await checkCarriers(
      inspector,
      { ...submitted, safe: carrier.timelock?.action === "schedule" ? submitted.safe : undefined },
      carrier,
      governance,
      name,
    );
    // Of a timelock's two calls, one is always out of turn.
    return [...checkCalls(carrier, destination, name), ...findings.filter(refuses)];
  };
  const [carriers, others] = await Promise.all([
    checkCarriers(inspector, direct, envelope, governance, name),
    isExecuted ? [] : checkOtherCalls(submitted, envelope, context, checkCarrier),
  ]);
  const all = [
    ...checkCalls(envelope, destination, name),
    ...(isExecuted ? [] : carriers.findings),
    ...others,
    ...checkExecutor(name, governance.address, options),
    ...compared.findings,
    ...checkOtherDiamonds(context, plan),
    ...plan.findings,
  ];
  const signing = { submitted, envelope, governance, destination: destination.address, nonce: options.nonce };
  const hashed = isRefused(all) ? {} : await readSafeHashes(inspector, signing);
  const distinct = all.filter((one, index) => all.findIndex((other) => isSameFinding(one, other)) === index);
  const ofHash =
    options.nonce === undefined || submitted.othersQueued !== undefined ? checkListedHash(submitted, hashed, name) : [];
  const findings = errorsFirst(underStrict([...distinct, ...ofHash], options.strict));
  const approved = !isRefused(findings);
  const signed = approved ? hashed : {};
  const isIdle = approved && options.nonce !== undefined && !signed.safeHashes && submitted.othersQueued === undefined;
  const { governor } = envelope;
  return {
    ...plan,
    notes: [
      ...(plan.notes ?? []),
      ...notes,
      ...(signed.notes ?? []),
      ...(isIdle ? ["--nonce has no effect, because no Safe's hashes can be shown."] : []),
    ],
    findings,
    approved,
    governance,
    contracts,
    timelock: carriers.timelock,
    governor: governor && { address: governor.to, action: governor.action, description: governor.description },
    safeHashes: signed.safeHashes,
    sendTo:
      submitted.calls[0]!.to === undefined
        ? destinationOf(envelope, destination.address, governance.address)
        : undefined,
  };
}

/** Undefined for a MultiSend, a Governor, and a Safe that is only one of a timelock's proposers. */
function destinationOf(
  { safe, multiSend, governor, timelock }: Envelope,
  diamond: Address,
  owner: Address,
): Address | undefined {
  if (governor) return undefined;
  if (safe) return timelock ? undefined : owner;
  return multiSend ? undefined : timelock ? owner : diamond;
}
