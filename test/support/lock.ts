import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { DiamondError } from "../../src/common/errors";
import { acquireLock } from "../../src/record/lock";

const LOCKS = path.resolve(__dirname, "../../.cache/locks");
const POLL = 100;

/** Does `work` while no other test worker does work of this name. */
export async function exclusively<T>(name: string, work: () => Promise<T>) {
  let lock: ReturnType<typeof tryLock>;
  while (!(lock = tryLock(name))) await sleep(POLL);
  try {
    return await work();
  } finally {
    lock.release();
  }
}

export function exclusivelySync<T>(name: string, work: () => T) {
  let lock: ReturnType<typeof tryLock>;
  while (!(lock = tryLock(name))) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL);
  try {
    return work();
  } finally {
    lock.release();
  }
}

/** For work that may compile the checkout's own contracts: two compiles at once overwrite each other's artifacts. */
export function inCheckout<T>(work: () => Promise<T>) {
  return exclusively("checkout", work);
}

function tryLock(name: string) {
  try {
    return acquireLock(path.join(LOCKS, name));
  } catch (error) {
    if (error instanceof DiamondError && error.kind === "refused") return undefined;
    throw error;
  }
}
