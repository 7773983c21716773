import path from "node:path";
import { DiamondError } from "../common/errors";
import { withNamesIn, type RecordFiles } from "./files";
import { acquireLock } from "./lock";

/** A diamond's record, or its fleet's, with the part of its path that names the lock. */
const RECORD_FILE = /^([^/]+\/[^/]+?)(\.0x[0-9a-f]{40}|\.fleet)?\.json$/i;

/**
 * The records on disk, which take a write only under the diamond's lock. Without it, a write stays in memory. So a
 * command that only reads can bring the record up to date as it goes, and never overwrites what a running cut records.
 */
export class HeldBackFiles implements RecordFiles {
  readonly folder: string;
  private readonly held = new Map<string, string>();
  /** Each file as it was when it was first read. */
  private readonly seen = new Map<string, string | undefined>();
  private isLocked = false;

  constructor(private readonly disk: RecordFiles) {
    this.folder = disk.folder!;
  }

  read(name: string): string | undefined {
    if (this.held.has(name)) return this.held.get(name);
    const text = this.disk.read(name);
    if (!this.isLocked && !this.seen.has(name)) this.seen.set(name, text);
    return text;
  }

  write(name: string, text: string): void {
    if (this.isLocked) return this.disk.write(name, text);
    this.read(name);
    this.held.set(name, text);
  }

  list(folder: string): string[] {
    return withNamesIn(folder, [...this.held.keys()], this.disk.list(folder));
  }

  /** Runs `use` as the only run on a diamond, with each write going to the disk. `lock` is a path among the records. */
  async underLock<T>(lock: string, use: () => Promise<T>): Promise<T> {
    const taken = acquireLock(path.join(this.folder, lock));
    try {
      this.flush();
      this.isLocked = true;
      return await use();
    } finally {
      this.isLocked = false;
      taken.release();
    }
  }

  /** Writes what was held back. False if that had to be dropped, because another run has the lock or has had it since. */
  save(): boolean {
    const locks = new Set([...this.held.keys()].flatMap((name) => RECORD_FILE.exec(name)?.[1] ?? []));
    const taken: { release(): void }[] = [];
    try {
      for (const lock of locks) taken.push(acquireLock(path.join(this.folder, `${lock}.lock`)));
      return this.flush();
    } catch (error) {
      if (error instanceof DiamondError && taken.length < locks.size) return false;
      throw error;
    } finally {
      for (const lock of taken.reverse()) lock.release();
    }
  }

  private flush(): boolean {
    const isCurrent = [...this.held.keys()].every((name) => this.disk.read(name) === this.seen.get(name));
    if (isCurrent) for (const [name, text] of this.held) this.disk.write(name, text);
    this.held.clear();
    this.seen.clear();
    return isCurrent;
  }
}
