import fs from "node:fs";
import path from "node:path";
import { writeFileAtomically } from "../common/files";
import { readTextFile } from "../common/text-file";

/** The `.diamond` folder. Names are relative to it, with forward slashes. */
export interface RecordFiles {
  /** Undefined for records that are kept in memory. */
  readonly folder?: string;
  /** Their chain started with this process, so none of them can have been lost. */
  readonly startedEmpty?: true;
  read(name: string): string | undefined;
  write(name: string, text: string): void;
  list(folder: string): string[];
}

export function filesOnDisk(folder: string): RecordFiles {
  const resolve = (name: string): string => path.join(folder, name);
  return {
    folder,
    read: (name) => (fs.existsSync(resolve(name)) ? readTextFile(resolve(name)) : undefined),
    write: (name, text) => writeFileAtomically(resolve(name), text),
    list: (name) =>
      fs.statSync(resolve(name), { throwIfNoEntry: false })?.isDirectory() ? fs.readdirSync(resolve(name)).sort() : [],
  };
}

/** Records for a chain that will not outlive the process, or a draft over `beneath` that never reaches it. */
export function filesInMemory(beneath?: RecordFiles): RecordFiles {
  const texts = new Map<string, string>();
  return {
    read: (name) => texts.get(name) ?? beneath?.read(name),
    write: (name, text) => void texts.set(name, text),
    list: (folder) => withNamesIn(folder, [...texts.keys()], beneath?.list(folder) ?? []),
  };
}

/** The entries of a folder, with those that some more files add to it. */
export function withNamesIn(folder: string, files: readonly string[], entries: readonly string[]): string[] {
  const prefix = folder === "" ? "" : `${folder}/`;
  const names = files.filter((name) => name.startsWith(prefix)).map((name) => name.slice(prefix.length).split("/")[0]!);
  return [...new Set([...names, ...entries])].sort();
}
