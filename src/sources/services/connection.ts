import { setTimeout as sleep } from "node:timers/promises";
import {
  errorCodeOf,
  httpClient,
  LARGEST_REPLY_MIB,
  PROXY_HINT,
  readRetryAfter,
  type HttpClient,
} from "../../chain/http/client";
import { parseEndpoint, type Endpoint } from "../../chain/http/endpoint";
import { PollTimer } from "../../chain/http/poll-timer";
import { oneLine } from "../../chain/rpc/rpc-error";
import { serialQueue } from "../../common/concurrency";
import { DiamondError, environmentError, messageOf } from "../../common/errors";
import { isTooDeep, parseJson, TOO_DEEP_JSON } from "../../common/json";
import { redactUrls } from "../../common/words";
import type { ServiceOptions } from "./types";

/** The limit of Etherscan's free plan. */
const CHECK_URL = "Check that the URL is that of the service's API.";
const DEFAULT_RATE = 3;
/** A service counts requests as they arrive, and the network can bunch them. */
const RATE_MARGIN = 1.15;
const REPLY_TIMEOUT = 60_000;
const MOST_FAULTS = 3;
const FIRST_PAUSE = 500;
const LONGEST_PAUSE = 8_000;
/** A shorter part of a URL is a word such as `api`, and no key. */
const SHORTEST_KEY = 12;
/** A shorter key is a stand-in such as `none`, which a source may well contain. */
const SHORTEST_KEPT_KEY = 10;

export interface ServiceRequest {
  path?: string;
  query?: Record<string, string>;
  /** Sent by POST, as a form or as JSON. */
  body?: URLSearchParams | object;
}

export interface Reply {
  status: number;
  /** Empty unless the reply is a JSON object. */
  body: Record<string, unknown>;
  retryAfter?: number;
}

/** Everything that goes to one service passes here, so that all contracts share its rate limit and its timeout. */
export class Connection {
  readonly timer: PollTimer;
  private readonly endpoint: Endpoint;
  private readonly http: HttpClient;
  private readonly secrets: string[];
  private readonly inTurn = serialQueue();
  private nextAt = 0;
  private closedBy?: DiamondError;

  constructor(
    readonly title: string,
    url: string,
    private readonly key: string | undefined,
    private readonly options: ServiceOptions,
  ) {
    this.endpoint = parseEndpoint(url);
    this.http = httpClient(this.endpoint.url);
    this.timer = new PollTimer(options);
    const { username, password, pathname, searchParams } = new URL(url);
    const parts = [username, ...pathname.split("/"), ...searchParams.values()];
    this.secrets = [key ?? "", password, ...parts.filter((part) => part.length >= SHORTEST_KEY)]
      .filter(Boolean)
      .flatMap((secret) => [secret, encodeURIComponent(secret)]);
  }

  get origin(): string {
    return this.endpoint.label;
  }

  get isClosed(): boolean {
    return this.closedBy !== undefined;
  }

  /** Waits out rate limits, and tries again after a fault of the network or the server. */
  async send(request: ServiceRequest, isThrottled: (reply: Reply) => boolean): Promise<Reply> {
    for (let attempt = 0, faults = 0; ; attempt++) {
      await this.turn();
      const reply = await this.exchange(request);
      if ("status" in reply && isThrottled(reply)) this.holdBack(reply.retryAfter ?? this.pauseAfter(attempt));
      else if ("status" in reply && reply.status < 500) return reply;
      else if (++faults < MOST_FAULTS) await sleep(this.pauseAfter(attempt));
      else if ("status" in reply) throw this.unexpected(reply);
      else throw this.close(`cannot be reached at ${this.origin} (${reply.cause}).`, reply.hint);
    }
  }

  /** Milliseconds, growing with each attempt. */
  pauseAfter(attempt: number): number {
    return this.options.pollingInterval ?? Math.min(LONGEST_PAUSE, FIRST_PAUSE * 2 ** attempt);
  }

  /** For a refusal that no other contract would escape, such as that of a bad key: nothing more is sent. */
  close(what: string, hint: string): DiamondError {
    return (this.closedBy ??= environmentError(`${this.title} ${what}`, hint));
  }

  unexpected({ status, body }: Reply): DiamondError {
    const words = [body.result, body.message, body.error].find((part) => typeof part === "string");
    return environmentError(
      `${this.title} answered HTTP ${status}${words ? `: ${this.quote(words)}` : ", and not in its API's format."}`,
      status >= 500 ? "Try again later." : "Check that the URL is that of the service's API, with no redirect.",
    );
  }

  /** The service's own words, fit to be shown. Some of its errors repeat the request. */
  quote(text: string): string {
    return oneLine(this.secrets.reduce((rest, secret) => rest.replaceAll(secret, "***"), redactUrls(text)));
  }

  /** A reply that is to be kept, without the key, should the service have repeated it. */
  withoutKey<T extends object>(reply: T): T {
    const { key = "" } = this;
    return key.length < SHORTEST_KEPT_KEY ? reply : (JSON.parse(JSON.stringify(reply).replaceAll(key, "***")) as T);
  }

  private async turn(): Promise<void> {
    await this.inTurn(async () => {
      while (!this.closedBy && Date.now() < this.nextAt) await sleep(this.nextAt - Date.now());
      this.nextAt = Date.now() + (1000 * RATE_MARGIN) / (this.options.rateLimit ?? DEFAULT_RATE);
    });
    if (this.closedBy) throw this.closedBy;
  }

  private holdBack(wait: number): void {
    if (this.timer.waited + wait >= this.timer.timeout)
      throw this.close("limits requests for longer than the timeout.", "Try again later, or lower --rate-limit.");
    this.nextAt = Math.max(this.nextAt, Date.now() + wait);
  }

  /** The reply, or why there is none. */
  private async exchange({ path, query = {}, body }: ServiceRequest): Promise<Reply | { cause: string; hint: string }> {
    const url = new URL(this.endpoint.url);
    if (path) url.pathname = url.pathname.replace(/(\/v2)?\/*$/, "") + path;
    for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
    const isForm = body instanceof URLSearchParams;
    try {
      // No redirect is followed: it would take the key and the sources to a host that the user did not name.
      const response = await this.http({
        url,
        method: body ? "POST" : "GET",
        headers: {
          ...(body && { "content-type": isForm ? "application/x-www-form-urlencoded" : "application/json" }),
          ...this.endpoint.headers,
        },
        body: body && (isForm ? body.toString() : JSON.stringify(body)),
        timeout: REPLY_TIMEOUT,
      });
      const parsed = parseJson(response.body);
      if (isTooDeep(parsed)) throw environmentError(`${this.title} sent a reply that ${TOO_DEEP_JSON}.`, CHECK_URL);
      const retryAfter = readRetryAfter(response.headers["retry-after"]);
      return { status: response.status, body: typeof parsed === "object" ? { ...parsed } : {}, retryAfter };
    } catch (error) {
      if (error instanceof DiamondError) throw error;
      const code = errorCodeOf(error);
      if (code.startsWith("PROXY_")) return { cause: messageOf(error), hint: PROXY_HINT };
      if (code !== "TOO_LARGE")
        return { cause: code || this.quote(messageOf(error)), hint: "Check the URL and the network." };
      throw this.close(`sent a reply that is larger than the limit of ${LARGEST_REPLY_MIB} MiB.`, CHECK_URL);
    }
  }
}
