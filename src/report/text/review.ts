import type { Review, SafeHashes } from "../../actions/review/types";
import { tally } from "../findings";
import { clipped, columns, indent, paragraphs, titled } from "../layout";
import { operationText } from "./pending";
import { contents, findingBlocks, headline } from "./plan";
import { accountText } from "./proposal";
import { durationText } from "./time";
import { accessLines, rehearsalLines, trafficLines } from "./trials";

/** What `review` prints: what the proposal does, what is wrong with it, and the verdict. */
export function reviewText(review: Review): string {
  const { contracts, rehearsal } = review;
  const matched = columns(contracts.map(({ name, address }) => [name, address]));
  return paragraphs(
    [`A proposal for ${headline(review)}`, ...indent(routeLines(review))],
    review.notes,
    ...contents(review),
    titled("Code on the chain that matches this build", matched),
    accessLines(review),
    rehearsal && rehearsalLines(rehearsal),
    trafficLines(review),
    ...findingBlocks(review),
    ...hashBlocks(review.safeHashes ?? []),
    verdict(review),
  );
}

function hashBlocks(all: readonly SafeHashes[]): string[][] {
  return all.map(({ safe, nonce, to, operation, domainHash, messageHash, safeTxHash }) =>
    titled(
      `Your hardware wallet must show these for the Safe ${safe}, at nonce ${nonce}${operation === 1 ? `, through the MultiSend ${to}` : ""}`,
      columns([
        ["domain hash", domainHash],
        ["message hash", messageHash],
        ["Safe transaction hash", safeTxHash],
      ]),
    ),
  );
}

function routeLines({ governance, governor, timelock }: Review): string[] {
  const title =
    governor?.description === undefined
      ? ""
      : `, with the description ${JSON.stringify(clipped(governor.description, 200))}`;
  const maker = [
    ...(governance ? [`The diamond receives it from ${accountText(governance)}.`] : []),
    ...(governor
      ? [
          `It calls \`${governor.action}\` on ${governor.address ? `the Governor ${governor.address}` : "a Governor"}${title}.`,
        ]
      : []),
  ];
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
