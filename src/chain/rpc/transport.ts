import type { Refusal } from "./rpc-error";

export interface Call {
  method: string;
  params: unknown[];
  /** How often it has timed out. */
  timeouts: number;
}

/** Undefined where the node left a request unanswered. */
export type Reply = { result: unknown } | { refusal: Refusal } | undefined;

/** Why a whole trip brought no replies. */
export interface TripFailure {
  kind: "unreachable" | "broken" | "timeout" | "throttled" | "batch-refused" | "fatal";
  /** Completes a sentence that starts with the node's label. */
  text: string;
  hint?: string;
  httpStatus?: number;
  /** Milliseconds that the node asked us to wait. */
  retryAfter?: number;
}

/** Carries calls to a node once, and never rejects. Replies are in the order of the calls. */
export type Transport = (calls: readonly Call[]) => Promise<Reply[] | TripFailure>;

export function isSend(call: Call): boolean {
  return call.method === "eth_sendTransaction" || call.method === "eth_sendRawTransaction";
}
