import fs from "node:fs";
import path from "node:path";
import type { JournalEntry, SendJournal } from "../chain/types";
import { errorAt } from "../common/errors";
import { makeFolder, removeEmptyFolders } from "./made-folders";

const FORMAT = 1;

export interface Journal extends SendJournal {
  /** Forgets every entry, once what they did is recorded. */
  clear(): void;
}

/** A journal for a chain that ends with the process. */
export function memoryJournal(): Journal {
  const entries = new Map<string, JournalEntry>();
  return {
    entries: () => [...entries.values()],
    write: (written) => written.forEach((entry) => entries.set(entry.id, entry)),
    clear: () => entries.clear(),
  };
}

/**
 * A journal of JSON lines: a whole entry when it is first written, then its fees and hashes as they change.
 * The file is read at first use, so open it at any time but use it under the lock. It exists only while it has entries.
 */
export function openJournal(file: string): Journal {
  let loaded: Contents | undefined;
  let madeFolders = 0;
  const contents = (): Contents => (loaded ??= read(file));
  return {
    file,
    entries: () => [...contents().entries.values()],
    write(written) {
      if (written.length === 0) return;
      const state = contents();
      const lines = written.map((entry) => {
        const { id, gas, fees, hashes } = entry;
        const known = state.entries.get(id);
        // A call that is planned again keeps the hashes of its earlier attempts, which may still be mined.
        const attempts = { id, gas, fees, hashes: [...new Set([...(known?.hashes ?? []), ...hashes])] };
        const unchanged = known !== undefined && known.note === entry.note && known.block === entry.block;
        const change = unchanged ? attempts : { ...entry, ...attempts };
        state.entries.set(id, { ...entry, ...attempts });
        return `${JSON.stringify({ format: FORMAT, ...change })}\n`;
      });
      madeFolders = Math.max(madeFolders, makeFolder(path.dirname(file)));
      state.length = append(file, state.length, lines.join(""));
    },
    clear() {
      fs.rmSync(file, { force: true });
      removeEmptyFolders(path.dirname(file), madeFolders);
      loaded = undefined;
    },
  };
}

interface Contents {
  entries: Map<string, JournalEntry>;
  /** Bytes in whole lines. */
  length: number;
}

function read(file: string): Contents {
  const bytes = fs.existsSync(file) ? fs.readFileSync(file) : Buffer.alloc(0);
  // A line without its end was cut short by a crash, so the send that waited for it never happened.
  const length = bytes.lastIndexOf("\n") + 1;
  const entries = new Map<string, JournalEntry>();
  for (const [index, text] of bytes.toString("utf8", 0, length).split("\n").entries()) {
    if (text.trim() === "") continue;
    const place = { file, line: index + 1 };
    const { format, ...change } = parseLine(text);
    if (typeof format === "number" && format > FORMAT) {
      throw errorAt(
        place,
        "The journal was written by a newer diamond-facet-manager.",
        "Finish the run with that version.",
      );
    }
    const entry = { ...entries.get(change.id ?? ""), ...change };
    if (format !== FORMAT || !isEntry(entry)) {
      throw errorAt(
        place,
        "The journal of an interrupted run is damaged.",
        "Restore it. Or wait until the sender has no pending transaction, delete it, and check the plan before you cut.",
      );
    }
    entries.set(entry.id, entry);
  }
  return { entries, length };
}

function parseLine(text: string): Partial<JournalEntry> & { format?: unknown } {
  try {
    return { ...(JSON.parse(text) as object) };
  } catch {
    return {};
  }
}

function isEntry(entry: Partial<JournalEntry>): entry is JournalEntry {
  const { id, from, data, value, gas, chainId, nonce, block, label, fees, hashes } = entry;
  if (!Array.isArray(hashes) || typeof label !== "string" || !fees || typeof fees !== "object") return false;
  const prices = "gasPrice" in fees ? [fees.gasPrice] : [fees.maxFeePerGas, fees.maxPriorityFeePerGas];
  return (
    [id, from, data, value, gas, ...prices, ...hashes].every(
      (hex) => typeof hex === "string" && /^0x[0-9a-f]*$/i.test(hex),
    ) && [chainId, nonce, block].every(Number.isSafeInteger)
  );
}

/** Writes after the first `length` bytes, over any torn line, and returns the new length once it is on the disk. */
function append(file: string, length: number, text: string): number {
  const descriptor = fs.openSync(file, fs.constants.O_WRONLY | fs.constants.O_CREAT);
  const bytes = Buffer.from(text);
  try {
    fs.ftruncateSync(descriptor, length);
    for (let done = 0; done < bytes.length;) done += fs.writeSync(descriptor, bytes, done, undefined, length + done);
    fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
  // A new file survives a power cut only once its folder does. Windows cannot open a folder, and need not.
  if (length === 0 && process.platform !== "win32") syncFolder(path.dirname(file));
  return length + bytes.length;
}

function syncFolder(folder: string): void {
  const descriptor = fs.openSync(folder, "r");
  try {
    fs.fsyncSync(descriptor);
  } catch {
    // Some network and container file systems do not sync folders.
  } finally {
    fs.closeSync(descriptor);
  }
}
