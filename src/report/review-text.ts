import type { Review } from "../actions/governance/types";
import { tally } from "./findings";
import { columns, indent, paragraphs, titled } from "./layout";
import { operationText } from "./pending-text";
import { contents, findingBlocks, headline } from "./plan-text";
import { accountText, durationText } from "./proposal-text";
import { rehearsalLines } from "./trials-text";

/** What `review` prints: what the proposal does, what is wrong with it, and the verdict. */
export function reviewText(review: Review): string {
  const { contracts, rehearsal } = review;
  const matched = columns(contracts.map(({ name, address }) => [name, address]));
  return paragraphs(
    [`A proposal for ${headline(review)}`, ...indent(routeLines(review))],
    ...contents(review),
    titled("Code on the chain that matches this build", matched),
    rehearsal && rehearsalLines(rehearsal),
    ...findingBlocks(review),
    verdict(review),
  );
}

function routeLines({ governance, timelock }: Review): string[] {
  const maker = governance ? [`The diamond receives it from ${accountText(governance)}.`] : [];
  if (!timelock) return maker;
  const delay = timelock.delay === undefined ? "" : ` with a delay of ${durationText(timelock.delay)}`;
  const state = timelock.state === "unscheduled" ? "not yet scheduled" : operationText(timelock);
  return [...maker, `It ${timelock.action}s ${timelock.operation}${delay}; that is ${state}.`];
}

function verdict({ approved, findings, sendTo }: Review): string[] {
  if (!approved) return [`Refused: ${tally(findings)}. Do not sign this proposal.`];
  const warnings = findings.length > 0 ? `, with ${tally(findings)}` : "";
  const passed = `Passed${warnings}: the proposal does exactly what the manifest asks.`;
  const check = `Calldata has no target address. Check that your wallet sends it to ${sendTo} as a call, with no value.`;
  return sendTo ? [passed, check] : [passed];
}
