import fs from "node:fs";
import path from "node:path";
import { inputError } from "../../common/errors";
import { displayPath } from "../../common/files";
import { once } from "../../common/once";
import { pruneCache, readCache, writeCache } from "../cache";
import { entriesOf, fingerprint, modifiedAt } from "../disk";
import type { Compilation, CompiledSource, CompilerInput } from "../types";
import { digestBuildInfo, type BuildInfoFiles, type Digest } from "./digest";
import type { Span } from "./json-spans";

/** One run of the compiler, as the toolchain saved it. */
export interface BuildInfo extends Digest {
  /** The file's name without `.json`, by which artifacts refer to it. */
  name: string;
  file: string;
  modifiedAt: number;
  fingerprint: string;
  compilation: Compilation;
}

const CACHE_FOLDER = "build-info";

export function listBuildInfos(directory: string): BuildInfoFiles[] {
  const files = entriesOf(directory)
    .filter(({ name }) => name.endsWith(".json") && !name.startsWith("."))
    .map(({ name }) => path.join(directory, name));
  const present = new Set(files);
  return files
    .filter((file) => !file.endsWith(".output.json"))
    .map((input) => {
      const output = input.replace(/\.json$/, ".output.json");
      return { input, output: present.has(output) ? output : input };
    });
}

/** Every build-info of a folder, newest first. Only those that changed since the last run are parsed. */
export function readBuildInfos(root: string, directory: string): BuildInfo[] {
  const infos = listBuildInfos(directory).map((files) => readBuildInfo(root, files));
  pruneCache(
    root,
    CACHE_FOLDER,
    infos.map(({ name }) => `${CACHE_FOLDER}/${name}`),
  );
  return infos.sort((a, b) => b.modifiedAt - a.modifiedAt);
}

function readBuildInfo(root: string, files: BuildInfoFiles): BuildInfo {
  const name = path.basename(files.input, ".json");
  const key = fingerprint([files.input, files.output]);
  let digest = readCache<Digest>(root, `${CACHE_FOLDER}/${name}`, key);
  if (!digest) {
    digest = digestBuildInfo(root, files);
    writeCache(root, `${CACHE_FOLDER}/${name}`, key, digest);
  }
  const read = <T>(file: string, span: Span): T => {
    if (fingerprint([files.input, files.output]) === key) return readSpan(file, span) as T;
    const shown = displayPath(root, file);
    throw inputError(`The build-info ${shown} changed while it was in use.`, "Run the command again.", { file: shown });
  };
  const compilation = compilationOf(digest, files, read);
  return { ...digest, name, file: files.input, modifiedAt: modifiedAt(files.input), fingerprint: key, compilation };
}

function compilationOf(digest: Digest, files: BuildInfoFiles, read: <T>(file: string, span: Span) => T): Compilation {
  const input = once((): CompilerInput => {
    // forge adds this machine's paths beside the three standard keys.
    const { language = "Solidity", sources } = read<CompilerInput>(files.input, digest.input!);
    return { language, sources, settings: digest.settings };
  });
  const sources = once(() => {
    const all: Record<string, CompiledSource> = {};
    for (const [unit, source] of Object.entries(digest.sources)) {
      const span = source.ast;
      if (!span) continue;
      const ast = once(() => read<{ ast: unknown }>(files.output, span).ast);
      all[unit] = {
        path: source.path,
        get content() {
          return input().sources[unit]!.content;
        },
        get ast() {
          return ast();
        },
      };
    }
    return all;
  });
  return { id: digest.id, solcVersion: digest.solcVersion, input, sources };
}

function readSpan(file: string, [start, end]: Span): unknown {
  const bytes = Buffer.allocUnsafe(end - start);
  const descriptor = fs.openSync(file, "r");
  try {
    const length = fs.readSync(descriptor, bytes, 0, bytes.length, start);
    return JSON.parse(bytes.toString("utf8", 0, length));
  } finally {
    fs.closeSync(descriptor);
  }
}
