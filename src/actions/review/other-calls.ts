import { MalformedCall } from "../../chain/abi/calldata";
import type { Finding } from "../../common/findings";
import { quoted } from "../../common/words";
import type { PlanContext } from "../../cut/context";
import type { DiamondRecord } from "../../record/types";
import { areSameCalls, openEnvelope } from "./envelope";
import { proposalError, proposalWarning } from "./findings";
import type { Envelope, OtherCalls, Submitted } from "./types";

/**
 * Every call in a file is reviewed, or the file is refused. Besides the proposal itself, a file may only repeat it, or
 * hold the calls that take it through the timelock. `check` reviews one of those.
 */
export async function checkOtherCalls(
  submitted: Submitted,
  envelope: Envelope,
  { name, live }: Pick<PlanContext, "name" | "live">,
  check: (carrier: Envelope) => Promise<Finding[]>,
): Promise<Finding[]> {
  const { safe, multiSend, governor, timelock } = envelope;
  const layers = [
    submitted.calls,
    envelope.calls,
    ...[safe?.inner, multiSend, governor, timelock].flatMap((call) => (call ? [[call]] : [])),
  ];
  const repeats = ({ calls = [], isList }: OtherCalls): boolean =>
    layers.some((layer) => areSameCalls(calls, isList ? layer : layer.slice(0, 1)));
  let operation = timelock?.operation;
  const findings: Finding[] = [];
  for (const other of submitted.otherCalls.filter((one) => !repeats(one))) {
    const carrier = carrierOf(other, envelope);
    operation ??= carrier?.timelock!.operation;
    const where = quoted(other.path.slice(0, 80) || "its top level");
    if (carrier && carrier.timelock!.operation === operation) findings.push(...(await check(carrier)));
    else if (isAnotherPending(other, live?.record)) {
      const message = `The file also lists another pending proposal, at ${where}, which was not reviewed.`;
      findings.push(
        proposalWarning(
          "proposal-unchecked",
          name,
          message,
          "Do not send those calls. `diamond cut --discard stale` takes a stale proposal out of the record.",
        ),
      );
    } else
      findings.push(
        proposalError(
          "proposal-call",
          name,
          `The file also holds a call at ${where}, which is not the one that was reviewed.`,
        ),
      );
  }
  return findings;
}

/** The timelock's call that schedules or executes exactly the reviewed calls, if `other` is one. */
export function carrierOf({ calls, path }: OtherCalls, reviewed: Envelope): Envelope | undefined {
  try {
    const carrier = calls && openEnvelope({ calls });
    const action = /(schedule|execute)$/.exec(path)?.[0] ?? carrier?.timelock?.action;
    const isPlain =
      carrier?.timelock !== undefined &&
      carrier.timelock.action === action &&
      !(carrier.safe ?? carrier.multiSend ?? carrier.governor);
    return isPlain && areSameCalls(carrier.calls, reviewed.calls) ? carrier : undefined;
  } catch (error) {
    if (error instanceof MalformedCall) return undefined;
    throw error;
  }
}

/** The output of `--prepare` lists the proposals that were pending before. */
function isAnotherPending({ path, calls = [] }: OtherCalls, record: DiamondRecord | undefined): boolean {
  const recorded = record?.pending.map((cut) => cut.calls.map((call) => ({ ...call, value: 0n }))) ?? [];
  return /^pending\[\d+\]\.calls$/.test(path) && recorded.some((known) => areSameCalls(known, calls));
}
