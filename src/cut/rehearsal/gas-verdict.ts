import type { GasLimits } from "../../chain/types";
import { createFinding, type Finding } from "../../common/findings";
import { withCommas } from "../../common/words";
import { incomplete, type RehearsalResult } from "./input";

const gasText = (gas: bigint): string => `${withCommas(gas)} gas`;

/** A transaction that cannot be sent. Without `gas`, it is only known to need more than the limit. */
export function beyondLimit(
  at: string,
  subject: string,
  gas: bigint | undefined,
  { sendable, transaction }: GasLimits,
  remedy: string,
): Finding {
  const isNodes = sendable < transaction;
  const needs = gas === undefined ? "more gas than" : `about ${gasText(gas)}, which is more than`;
  const limit = isNodes
    ? `this node estimates: about ${gasText(sendable)}`
    : `a transaction may have: ${gasText(sendable)}`;
  return createFinding("transaction-too-large", at, {
    message: `${subject} needs ${needs} ${limit}.`,
    hint: `${remedy} If the chain allows more, ${isNodes ? "use another node, or " : ""}set the network's \`maxTransactionGas\`.`,
  });
}

export function cutBeyondLimit(name: string, gas: bigint | undefined, limits: GasLimits): Finding {
  return beyondLimit(name, "The cut", gas, limits, "Do less in each cut, or in its init steps.");
}

/** The node stopped the simulation, which says nothing against the cut. */
export function notRehearsed(name: string, why: string): RehearsalResult {
  const finding = {
    ...incomplete(name, `The cut was not rehearsed, because ${why}. Its gas is a guess.`),
    hint: "Use a node with higher limits, or try the cut on a fork. `cut` still simulates each transaction before it sends it.",
  };
  return { rehearsal: { status: "partial", changed: [], compared: 0 }, findings: [finding], gas: [], notRun: true };
}

/**
 * A call that ran out of gas shows that the cut cannot be made only if it had all that a transaction may have.
 * Undefined if it had. `usedBefore` went to the calls before it, which are transactions of their own.
 */
export function withoutEnoughGas(name: string, limits: GasLimits, usedBefore: bigint): RehearsalResult | undefined {
  const had = limits.call - usedBefore;
  const isAbout = (limit: bigint): boolean => had >= limit - limit / 20n;
  if (isAbout(limits.transaction)) return undefined;
  const result = notRehearsed(name, `it needs more than the ${gasText(limits.call)} that this node gives one call`);
  if (!isAbout(limits.sendable)) return result;
  return { ...result, findings: [...result.findings, cutBeyondLimit(name, undefined, limits)], tooLarge: true };
}
