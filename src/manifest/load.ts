import fs from "node:fs";
import { inputError } from "../common/errors";
import { openTextFile, type TextFile } from "../common/text-file";
import { documentOf, LIMITS, parseDocument, type Document } from "./document";
import type { Manifest } from "./schema";
import { validate } from "./validate";

/** A valid manifest, as written. `resolveSpec` applies it to a network. */
export interface LoadedManifest {
  /** The path that it was read from. */
  file?: string;
  networks: string[];
  manifest: Manifest;
  document: Document;
}

/**
 * Reads and validates a manifest, given as a file's path or as an object.
 *
 *     const spec = resolveSpec(loadManifest("diamond.json"), "sepolia", readEnvironment("."));
 */
export function loadManifest(source: string | Manifest): LoadedManifest {
  return typeof source === "string" ? loadManifestFile(source).loaded : load(documentOf(source));
}

/** For a file's text that has been edited and not yet written. */
export function loadManifestText(text: string, file: string): LoadedManifest {
  return load(parseDocument(text, file), file);
}

export function loadManifestFile(file: string): { loaded: LoadedManifest; source: TextFile } {
  if (!fs.existsSync(file)) {
    const hint = "Run `diamond init` to write one, or name another with --manifest.";
    throw inputError(`There is no manifest at ${file}.`, hint, { file });
  }
  const source = openTextFile(file, LIMITS.bytes);
  return { loaded: load(parseDocument(source.text, file), file), source };
}

function load(document: Document, file?: string): LoadedManifest {
  const manifest = validate(document);
  return { file, networks: Object.keys(manifest.networks ?? {}), manifest, document };
}
