import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import vm from "node:vm";
import { crc32 } from "node:zlib";
import { userCacheDirectory } from "../common/user-cache";

/** Those of older releases and installations would otherwise stay for ever. */
const MOST_ENTRIES = 24;
/** A run that takes this much more CPU time than the one that wrote the entry has compiled much that the entry lacks. */
const RICHER = 1.5;
/** The CPU time of the run that wrote the entry, then the checksum of the bytecode. */
const [CHECKSUM_AT, HEADER] = [8, 16];

type Module = (require: NodeJS.Require, module: object, exports: object, file: string, folder: string) => void;

/**
 * Runs a file that holds a CommonJS module's function, with the bytecode that V8 made of it in an earlier run of the same
 * command. V8 refuses that of another version of itself. Without a cache that can be read and written, the run is only
 * slower.
 */
export function runWithCodeCache(file: string, command = ""): void {
  const { ino, size, ctimeMs } = fs.statSync(file);
  const name = [/^[a-z]{1,20}$/.exec(command)?.[0] ?? "other", ino, size, ctimeMs, process.version].join("-");
  const entry = attempt(() => path.join(userCacheDirectory(), "code", name));
  const stored = entry === undefined ? undefined : attempt(() => readOwnFile(entry));
  const script = new vm.Script(fs.readFileSync(file, "latin1"), {
    filename: file,
    cachedData: stored?.subarray(HEADER),
  });
  const writtenAfter = stored && !script.cachedDataRejected ? stored.readDoubleLE() : 0;
  process.once("exit", () => {
    const { user } = process.cpuUsage();
    if (entry !== undefined && user > writtenAfter * RICHER) attempt(() => store(entry, script, user));
  });
  const exports = {};
  (script.runInThisContext() as Module)(createRequire(file), { exports }, exports, file, path.dirname(file));
}

/** Bytecode is code, so that of another user is never run. V8 does not check it, and crashes on any that is damaged. */
function readOwnFile(file: string): Buffer | undefined {
  const { uid, size } = fs.statSync(file);
  if (size <= HEADER || uid !== (process.getuid?.() ?? uid)) return undefined;
  const bytes = fs.readFileSync(file);
  return bytes.readUInt32LE(CHECKSUM_AT) === crc32(bytes.subarray(HEADER)) ? bytes : undefined;
}

function store(entry: string, script: vm.Script, cpuTime: number): void {
  const folder = path.dirname(entry);
  const bytecode = script.createCachedData();
  const header = Buffer.alloc(HEADER);
  header.writeDoubleLE(cpuTime);
  header.writeUInt32LE(crc32(bytecode), CHECKSUM_AT);
  fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
  const staged = `${entry}.${process.pid}`;
  fs.writeFileSync(staged, Buffer.concat([header, bytecode]), { mode: 0o600, flush: true });
  fs.renameSync(staged, entry);
  const files = fs.readdirSync(folder).map((name) => path.join(folder, name));
  const newestFirst = files.sort((a, b) => fs.statSync(b).mtimeMs - fs.statSync(a).mtimeMs);
  for (const old of newestFirst.slice(MOST_ENTRIES)) fs.rmSync(old, { force: true });
}

function attempt<T>(run: () => T): T | undefined {
  try {
    return run();
  } catch {
    return undefined;
  }
}
