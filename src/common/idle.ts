import { setImmediate } from "node:timers/promises";

/**
 * Runs `jobs` one at a time in the gaps of `run`, such as while it waits for a node. They may only fill caches: each is
 * done again by whatever needs its result, which also reports its failure.
 */
export async function whileWaiting<T>(jobs: Iterable<() => unknown>, run: () => Promise<T>): Promise<T> {
  const queue = jobs[Symbol.iterator]();
  // A timer, since a request that is waiting to be sent has to go first.
  const timer = setInterval(() => {
    try {
      for (const until = Date.now() + 3; Date.now() < until;) {
        const job = queue.next();
        if (job.done) return clearInterval(timer);
        job.value();
      }
    } catch {
      clearInterval(timer);
    }
  }, 1);
  try {
    return await run();
  } finally {
    clearInterval(timer);
  }
}

/** Resolves once the requests of this turn of the event loop are on their way, so that long work can overlap them. */
export async function afterRequestsLeave(): Promise<void> {
  await setImmediate();
  await setImmediate();
}
