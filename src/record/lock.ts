import { randomUUID } from "node:crypto";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { environmentError, refusalError } from "../common/errors";
import { makeFolder, removeEmptyFolders } from "./made-folders";

const FORMAT = 1;
const HEARTBEAT = 10_000;
/** A holder on another machine cannot be asked, so it counts as dead once it has been silent for this long. */
const SILENCE = 120_000;
const MOST_TRIES = 20;
const HOLDER_FILE = /^[0-9a-f-]{36}\.json$/;

interface Holder {
  format: number;
  pid: number;
  host: string;
  /** Tells apart containers that share a host name, and so may share process ids. */
  namespace?: string;
  /** Tells the process from a later one with its id. */
  started?: string;
  since: string;
  /** How many folders above the lock were made for it. */
  madeFolders: number;
}

/**
 * Takes the lock, or throws a "refused" error that names the run that has it.
 *
 * The lock is a folder with one file, whose name is unique to its holder. It appears by a rename, which fails while
 * another's file is there. Clearing a dead holder deletes that one name, so it can never remove a live lock.
 */
export function acquireLock(file: string): { release(): void } {
  const lock = path.resolve(file);
  const name = `${randomUUID()}.json`;
  let madeFolders = 0;
  for (let tries = 1; ; tries++) {
    try {
      madeFolders = Math.max(madeFolders, clearDeadHolders(lock));
      madeFolders = Math.max(madeFolders, makeFolder(path.dirname(lock)));
      claim(lock, name, madeFolders);
      return hold(lock, name, madeFolders);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === undefined) throw error;
      if (tries < MOST_TRIES && ["ENOTEMPTY", "EEXIST", "ENOENT", "EPERM"].includes(code)) continue;
      throw environmentError(
        `The lock ${lock} cannot be taken (${code}).`,
        "Check that its folder can be written to. If no run is active, delete the lock.",
      );
    }
  }
}

function claim(lock: string, name: string, madeFolders: number): void {
  const { pid } = process;
  const holder: Holder = {
    format: FORMAT,
    pid,
    ...thisMachine(),
    started: startOf(pid),
    since: new Date().toISOString(),
    madeFolders,
  };
  const draft = `${lock}.${name}.tmp`;
  try {
    fs.mkdirSync(draft);
    fs.writeFileSync(path.join(draft, name), JSON.stringify(holder));
    fs.renameSync(draft, lock);
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
  }
}

function hold(lock: string, name: string, madeFolders: number): { release(): void } {
  const own = path.join(lock, name);
  const heartbeat = setInterval(() => fs.utimes(own, new Date(), new Date(), () => undefined), HEARTBEAT).unref();
  const release = (): void => {
    clearInterval(heartbeat);

    fs.rmSync(own, { force: true });
    removeEmptyFolders(lock, 1 + madeFolders);
  };

  return { release };
}

/** Throws if a holder lives. Returns how many folders the dead ones had made. */
function clearDeadHolders(lock: string): number {
  let madeFolders = 0;
  for (const name of fs.existsSync(lock) ? fs.readdirSync(lock) : []) {
    if (!HOLDER_FILE.test(name)) continue;
    const file = path.join(lock, name);
    const holder = readHolder(file);
    if (holder && isAlive(holder, file)) {
      const elsewhere = isHere(holder)
        ? ""
        : ` If that run is dead, its lock clears itself within ${SILENCE / 60_000} minutes.`;
      throw refusalError(
        `Another run holds the lock on this diamond: process ${holder.pid} on ${holder.host}, since ${holder.since}.`,
        `Wait for it to end.${elsewhere}`,
      );
    }
    madeFolders = Math.max(madeFolders, holder?.madeFolders ?? 0);
    fs.rmSync(file, { force: true });
  }
  removeEmptyFolders(lock, 1);
  return madeFolders;
}

/** A holder's file is whole before it appears, so one that does not parse is left from a power cut. */
function readHolder(file: string): Holder | undefined {
  const text = fs.readFileSync(file, "utf8");
  try {
    const holder = JSON.parse(text) as Holder;
    const printable = /^\P{C}*$/u.test(holder.host + holder.since);
    return Number.isInteger(holder.pid) && holder.pid > 0 && printable ? holder : undefined;
  } catch {
    return undefined;
  }
}

function isAlive(holder: Holder, file: string): boolean {
  if (!isHere(holder)) return Date.now() - fs.statSync(file).mtimeMs < SILENCE;
  try {
    process.kill(holder.pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
  if (holder.started !== undefined) return startOf(holder.pid) === holder.started;
  return Date.parse(holder.since) > Date.now() - os.uptime() * 1000;
}

function isHere(holder: Holder): boolean {
  const { host, namespace } = thisMachine();
  return holder.host === host && holder.namespace === namespace;
}

function thisMachine(): Pick<Holder, "host" | "namespace"> {
  return { host: os.hostname(), namespace: onLinux(() => fs.readlinkSync("/proc/self/ns/pid")) };
}

/** When a process started, in clock ticks since boot; undefined for one that has ended but is not yet reaped. */
function startOf(pid: number): string | undefined {
  const stat = onLinux(() => fs.readFileSync(`/proc/${pid}/stat`, "utf8"));
  const fields = stat?.slice(stat.lastIndexOf(")") + 2).split(" ");
  return fields?.[0] === "Z" ? undefined : fields?.[19];
}

function onLinux(read: () => string): string | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
