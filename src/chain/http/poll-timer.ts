import { setTimeout as sleep } from "node:timers/promises";
import type { SendOptions } from "../../common/send-options";

const DEFAULT_TIMEOUT = 300_000;
const SHORTEST_POLL = 20;
const LONGEST_POLL = 2_000;

/** Paces a wait: polls come quickly at first, for fast chains, and ever more slowly. */
export class PollTimer {
  /** Milliseconds; Infinity where the user waits forever. */
  readonly timeout: number;
  private since = Date.now();

  constructor(private readonly options: SendOptions) {
    this.timeout = (options.timeout ?? DEFAULT_TIMEOUT) || Infinity;
  }

  /** Milliseconds since the last progress. */
  get waited(): number {
    return Date.now() - this.since;
  }

  get exhausted(): boolean {
    return this.waited >= this.timeout;
  }

  renew(): void {
    this.since = Date.now();
  }

  pause(): Promise<void> {
    const interval = this.options.pollingInterval ?? Math.min(LONGEST_POLL, Math.max(SHORTEST_POLL, this.waited / 3));
    return sleep(Math.max(0, Math.min(interval, this.timeout - this.waited)));
  }
}
