import type { Address } from "../../common/hex";
import type { LaterCalls } from "../types";
import type { OwnerCall } from "./calls";

/** The first calls, as far as one account can make them without waiting in between. */
export function nextStage(calls: readonly OwnerCall[]): OwnerCall[] {
  const end = calls.findIndex(({ wait, from }, index) => index > 0 && (wait !== undefined || from !== calls[0]!.from));
  return calls.slice(0, end < 0 ? undefined : end);
}

/** The calls of the next proposal. The chain could not show a step as made if the same proposal undid it. */
export function nextProposal(calls: readonly OwnerCall[]): OwnerCall[] {
  const end = calls.findIndex(({ beginsAnew }, index) => index > 0 && beginsAnew);
  return nextStage(calls.slice(0, end < 0 ? undefined : end));
}

/** Those that can be sent now. */
export function dueCalls(calls: readonly OwnerCall[]): OwnerCall[] {
  return calls[0]?.wait ? [] : nextStage(calls);
}

/** What is left of `calls` after the first `made`. `since` is when the last of those was mined, if it has been. */
export function laterCalls(
  calls: readonly OwnerCall[],
  made: number,
  executor: Address,
  since?: number,
): LaterCalls | undefined {
  const later = calls.slice(made);
  if (later.length === 0) return undefined;
  const { from = executor, wait } = later[0]!;
  const readyAt = wait === undefined || since === undefined ? undefined : since + wait;
  const senders = later.map((call) => call.from ?? executor);
  const isOneSender = senders.every((sender) => sender === from);
  return { calls: later.map(({ label }) => label), from, ...(!isOneSender && { senders }), wait, readyAt };
}
