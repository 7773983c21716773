import fs from "node:fs";
import path from "node:path";
import { TestProject } from "../../support/project";

/** For each file and folder, a text that changes when it is written. */
export type Stamps = Map<string, string>;

/** A copy of a project that is put back after each run. A fresh copy for each would cost more than the runs do. */
export class Workspace extends TestProject {
  private clean: Stamps = new Map();
  private readonly original: Stamps;

  constructor(private readonly source: TestProject) {
    super();
    this.original = stampsOf(source.dir);
    this.restore();
  }

  stamps(): Stamps {
    return stampsOf(this.dir);
  }

  /** The text of each file that has been written since. */
  writtenSince(before: Stamps): Record<string, string> {
    const written = [...this.stamps()].filter(([name, stamp]) => stamp !== FOLDER && before.get(name) !== stamp);
    return Object.fromEntries(written.map(([name]) => [name, this.read(name)]));
  }

  restore(): void {
    const now = this.stamps();
    for (const name of now.keys()) if (!this.original.has(name)) this.remove(name);
    for (const name of this.original.keys()) {
      if (now.has(name) && now.get(name) === this.clean.get(name)) continue;
      fs.cpSync(this.source.path(name), this.path(name), { recursive: true, preserveTimestamps: true });
    }
    this.clean = this.stamps();
  }
}

const FOLDER = "folder";

/** Does not follow links. */
function stampsOf(root: string, folder = "", stamps: Stamps = new Map()): Stamps {
  for (const entry of fs.readdirSync(path.join(root, folder))) {
    const name = path.join(folder, entry);
    const stats = fs.lstatSync(path.join(root, name));
    stamps.set(name, stats.isDirectory() ? FOLDER : [stats.ino, stats.size, stats.mtimeMs].join());
    if (stats.isDirectory()) stampsOf(root, name, stamps);
  }
  return stamps;
}
