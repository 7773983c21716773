import { DiamondError, environmentError } from "../../common/errors";
import { parseEndpoint } from "../http/endpoint";
import type { Eip1193Provider, RequestOptions, Rpc } from "../types";
import { httpTransport } from "./http-transport";
import { providerTransport } from "./provider-transport";
import {
  HttpClientError,
  isBatchLimit,
  isMissingBlock,
  isRateLimit,
  isTransient,
  RequestTooLargeError,
  RpcError,
  TimeoutError,
  type Refusal,
} from "./rpc-error";
import type { Call, Reply, Transport, TripFailure } from "./transport";

/** `signal` says that the node is gone for good. */
export type RpcSource = { url: string; headers?: Record<string, string>; signal?: AbortSignal } | Eip1193Provider;

export interface RpcOptions {
  /** Milliseconds to wait for one HTTP reply, and twice and three times that when it is asked for again; 0 waits forever. */
  requestTimeout?: number;
  /** Told why a request is about to be repeated. */
  onRetry?: (text: string) => void;
}

const REQUEST_TIMEOUT = 10_000;
const LARGEST_BATCH = 100;
/** Bytes. It is the default limit of nginx, and below that of every node. */
export const LARGEST_BODY = 1_000_000;
/** For the method, the id and the punctuation of one request. */
const ENVELOPE_BYTES = 100;
const PARALLEL_TRIPS = 6;
const FIRST_PAUSE = 100;
const LONGEST_PAUSE = 4_000;
const LONGEST_RETRY_AFTER = 60_000;
/** Tries in all. Eight take about 10 s of pauses; ten outlast a 12-second block. */
const TRIES = { usual: 8, throttled: 10, lagging: 10, timeout: 3, firstContact: 3, failFast: 3 };
/** A node that has never answered is given up on this soon. */
const FIRST_CONTACT = 2_000;

/**
 * A node behind a URL or an EIP-1193 provider.
 *
 * @example const [chainId, block] = await Promise.all([rpc.request("eth_chainId"), rpc.request("eth_blockNumber")]);
 */
export function createRpc(source: RpcSource, { requestTimeout = REQUEST_TIMEOUT, onRetry }: RpcOptions = {}): Rpc {
  if ("request" in source) return batching("the provider", providerTransport(source), onRetry);
  const endpoint = parseEndpoint(source.url, source.headers);
  const http = httpTransport(endpoint, requestTimeout);
  const transport: Transport = (calls) => http(calls).finally(() => source.signal?.throwIfAborted());
  return batching(endpoint.label, transport, onRetry);
}

function batching(label: string, transport: Transport, onRetry: RpcOptions["onRetry"]): Rpc {
  const queue = new RequestQueue(label, transport, onRetry);
  return {
    label,
    request: <T>(method: string, params: unknown[] = [], options: RequestOptions = {}) =>
      new Promise<unknown>((resolve, reject) =>
        queue.add({
          method,
          params,
          ...options,
          bytes: JSON.stringify(params).length + ENVELOPE_BYTES,
          failures: 0,
          timeouts: 0,
          since: Date.now(),
          resolve,
          reject,
        }),
      ) as Promise<T>,
  };
}

interface Waiting extends Call, RequestOptions {
  bytes: number;
  failures: number;
  since: number;
  resolve: (result: unknown) => void;
  reject: (error: Error) => void;
}

class RequestQueue {
  private waiting: Waiting[] = [];
  private trips = 0;
  private scheduled = false;
  private pausedUntil = 0;
  private answered = false;
  /** The largest batch that the node takes, as far as we know. */
  private batchLimit = LARGEST_BATCH;
  /** Shrinks while the node is overloaded, and grows back. */
  private pace = LARGEST_BATCH;

  constructor(
    private readonly label: string,
    private readonly transport: Transport,
    private readonly onRetry: RpcOptions["onRetry"],
  ) {}

  add(request: Waiting): void {
    this.waiting.push(request);
    this.schedule();
  }

  private schedule(): void {
    if (this.scheduled || this.waiting.length === 0) return;
    this.scheduled = true;
    const pause = this.pausedUntil - Date.now();
    if (pause > 0) setTimeout(() => this.flush(), pause);
    else setImmediate(() => this.flush());
  }

  private flush(): void {
    this.scheduled = false;
    if (Date.now() < this.pausedUntil) return this.schedule();
    const parallel = this.pace < LARGEST_BATCH ? 1 : PARALLEL_TRIPS;
    while (this.trips < parallel && this.waiting.length > 0) {
      void this.travel(this.nextBatch());
    }
  }

  private nextBatch(): Waiting[] {
    const candidates = this.waiting.slice(0, Math.min(this.batchLimit, this.pace));
    let bytes = 0;
    const fitting = candidates.filter((request) => (bytes += request.bytes) <= LARGEST_BODY);
    return this.waiting.splice(0, Math.max(1, fitting.length));
  }

  private async travel(batch: Waiting[]): Promise<void> {
    this.trips++;
    try {
      const outcome = await this.transport(batch);
      if (Array.isArray(outcome)) this.deliver(batch, outcome);
      else this.recover(batch, outcome);
    } catch (error) {
      for (const request of batch) request.reject(error as Error);
    }
    this.trips--;
    this.schedule();
  }

  private deliver(batch: Waiting[], replies: Reply[]): void {
    this.answered = true;
    const refusals = replies.flatMap((reply) => (reply && "refusal" in reply ? [reply.refusal] : []));
    const tooLarge = batch.length > 1 ? refusals.find(isBatchLimit) : undefined;
    if (tooLarge) this.learnBatchLimit(batch.length, tooLarge.reason);
    const progressed = replies.some((reply) => reply && "result" in reply);

    const again: Waiting[] = [];
    let why = "left a request unanswered";
    batch.forEach((request, index) => {
      const reply = replies[index];
      if (reply && "result" in reply) return request.resolve(reply.result);
      const refusal = reply?.refusal;
      if (tooLarge && (refusal ? isBatchLimit(refusal) : isRepeatable(request))) return void again.push(request);
      // A node that answers part of each batch will get to the rest, however long the queue is.
      request.failures = progressed && (!refusal || isRateLimit(refusal)) ? 0 : request.failures + 1;
      if (request.failures < triesFor(request, refusal)) {
        if (refusal) why = `refused ${request.method}: ${refusal.reason}`;
        again.push(request);
      } else if (refusal) request.reject(new RpcError(this.label, request.method, refusal));
      else request.reject(environmentError(`${this.label} left ${request.method} unanswered.`, RUN_AGAIN));
    });
    if (again.length === 0) this.pace = Math.min(LARGEST_BATCH, Math.ceil(this.pace * 1.5));
    else if (tooLarge) this.waiting.unshift(...again);
    else this.retry(again, why);
  }

  private recover(batch: Waiting[], failure: TripFailure): void {
    const optional = batch.filter(({ isOptional }) => isOptional);
    if (optional.length > 0 && !isBatchLimit({ reason: failure.text })) {
      for (const { method, reject } of optional) reject(new RpcError(this.label, method, { reason: failure.text }));
      this.waiting.unshift(...batch.filter(({ isOptional }) => !isOptional));
      return;
    }
    if (failure.kind === "batch-refused") {
      this.learnBatchLimit(batch.length, failure.text);
      this.waiting.unshift(...batch);
      return;
    }
    const { kind, text, hint = RUN_AGAIN, httpStatus = 0 } = failure;
    const isClientError = httpStatus >= 400 && httpStatus < 500;
    const ClientError = httpStatus === 413 ? RequestTooLargeError : HttpClientError;
    const Failure = kind === "timeout" ? TimeoutError : isClientError ? ClientError : DiamondError;
    const error = new Failure("environment", `${this.label} ${text}.`, { hint });
    const mayHaveArrived = failure.kind === "broken" || failure.kind === "timeout";
    const again = batch.filter((request) => {
      request.failures++;
      if (failure.kind === "timeout") request.timeouts++;
      const stop =
        failure.kind === "fatal" ||
        (mayHaveArrived && !isRepeatable(request)) ||
        (failure.kind === "timeout" && request.mayTimeOut);
      if (stop) request.reject(error);
      return !stop;
    });
    if (again.length === 0) return;
    if (again.some((request) => this.isHopeless(request, failure))) {
      // Those that wait behind would only take as long to learn the same.
      for (const request of [...again, ...this.waiting.splice(0)]) request.reject(error);
      return;
    }
    // One failure is chance. From the second, the size of the batch may be the cause.
    if (failure.kind !== "unreachable" && again[0]!.failures > 1) this.pace = Math.ceil(batch.length / 2);
    this.retry(again, failure.text, failure.retryAfter);
  }

  private isHopeless({ failures, timeouts, since }: Waiting, { kind, retryAfter = 0 }: TripFailure): boolean {
    if (retryAfter > LONGEST_RETRY_AFTER) return true;
    if (kind === "unreachable" && !this.answered) {
      return failures >= TRIES.firstContact || Date.now() - since > FIRST_CONTACT;
    }
    return timeouts >= TRIES.timeout || failures >= (kind === "throttled" ? TRIES.throttled : TRIES.usual);
  }

  private retry(requests: Waiting[], why: string, retryAfter = 0): void {
    const failures = Math.max(1, ...requests.map((request) => request.failures));
    const pause = Math.max(retryAfter, Math.min(LONGEST_PAUSE, FIRST_PAUSE * 2 ** (failures - 1)));
    this.pausedUntil = Math.max(this.pausedUntil, Date.now() + pause);
    this.waiting.unshift(...requests);
    this.onRetry?.(`${this.label} ${why}; trying again in ${(pause / 1000).toFixed(1)} s`);
  }

  private learnBatchLimit(refused: number, reason: string): void {
    const numbers = (reason.replace(/HTTP \d+/, "").match(/\b\d+\b/g) ?? []).map(Number);
    const stated = numbers.find((size) => size > 0 && size < refused);
    const none = /not supported|unsupported|not allowed|disabled/i.test(reason);
    this.batchLimit = Math.min(this.batchLimit, stated ?? (none ? 1 : Math.ceil(refused / 2)));
  }
}

const RUN_AGAIN = "Run the same command again, or use another node.";

/** How often a request may fail in this way; an undefined refusal is a missing reply. */
function triesFor(request: Waiting, refusal: Refusal | undefined): number {
  if (refusal && request.isOptional) return 0;
  if (refusal && isRateLimit(refusal)) return TRIES.throttled;
  if (!isRepeatable(request)) return 0;
  if (!refusal) return TRIES.usual;
  if (request.failFast) return isTransient(refusal) ? TRIES.failFast : 0;
  if (isMissingBlock(refusal)) return TRIES.lagging;
  return isTransient(refusal) ? TRIES.usual : 0;
}

/** Without a nonce, a node would take the same request for a second transaction. */
function isRepeatable({ method, params }: Call): boolean {
  return method !== "eth_sendTransaction" || (params[0] as { nonce?: unknown } | undefined)?.nonce !== undefined;
}
