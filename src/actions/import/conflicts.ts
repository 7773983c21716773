import { spawnSync } from "node:child_process";
import path from "node:path";
import { withEarlierKeysRead } from "../../record/earlier-keys";
import { fleetFile, mergeFleetRecords, parseFleetRecord } from "../../record/fleet";
import { hasConflictMarkers, parseRecord, stableJson } from "../../record/json";
import { mergeRecords } from "../../record/merge";
import { DIAMOND_SHAPE, RecordStore } from "../../record/store";

const HUNK = /^<{7}.*\n([^]*?)(?:^\|{7}.*\n[^]*?)?^={7}\r?\n([^]*?)^>{7}.*\n?/gm;

/** Merges each record that git could not, so that neither side is lost. Returns the files that it merged. */
export function mergeConflicts({ files, network }: RecordStore): string[] {
  const store = new RecordStore(files, network);
  const unmerged =
    files.folder === undefined
      ? []
      : (git(path.join(files.folder, network), ["diff", "--name-only", "--relative", "--diff-filter=U", "-z"])?.split(
          "\0",
        ) ?? []);
  const names = [...files.list(network), ...files.list(`${network}/contracts`).map((name) => `contracts/${name}`)];
  return names
    .filter((name) => name.endsWith(".json"))
    .flatMap((name) => {
      const text = files.read(`${network}/${name}`)!;
      // git's own copies are whole, and are there even after one side was checked out.
      const staged = unmerged.includes(name)
        ? [2, 3].flatMap((stage) => git(path.join(files.folder!, network), ["show", `:${stage}:./${name}`]) ?? [])
        : [];
      const isMarked = hasConflictMarkers(text);
      if (!isMarked && staged.length < 2) return [];
      const sides =
        staged.length === 2
          ? [...(isMarked ? [] : [text]), ...staged]
          : [text.replace(HUNK, "$1"), text.replace(HUNK, "$2")];
      files.write(`${network}/${name}`, stableJson(merge(store, name, sides)));
      return store.displayName(name);
    });
}

function merge(store: RecordStore, name: string, sides: readonly string[]): object {
  const file = store.displayName(name);
  // A contract's file describes its code, which is the same on both sides.
  if (name.startsWith("contracts/"))
    return sides.map((text) => parseRecord<object>(file, text, {})).reduce((a, b) => ({ ...b, ...a }));
  if (name.endsWith(fleetFile(""))) return sides.map((text) => parseFleetRecord(file, text)).reduce(mergeFleetRecords);
  const [first, ...others] = sides.map((text) => withEarlierKeysRead(parseRecord(file, text, DIAMOND_SHAPE)));
  // If each side deployed a diamond of its own, the other side's gets a file of its own.
  for (const other of others.filter(({ address }) => address !== first!.address))
    store.files.write(`${store.network}/${other.name}.${other.address}.json`, stableJson(other));
  return others.filter(({ address }) => address === first!.address).reduce(mergeRecords, first!);
}

/** Undefined where there is no git, or no repository. */
function git(cwd: string, args: string[]): string | undefined {
  const { status, stdout } = spawnSync("git", args, { cwd, encoding: "utf8", maxBuffer: 2 ** 28 });
  return status === 0 ? stdout : undefined;
}
