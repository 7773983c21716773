import fs from "node:fs";
import path from "node:path";
import { statOf } from "../../build/disk";
import { DEPLOYER_MARK, GENERATED } from "../../build/generated";
import { inputError } from "../../common/errors";
import { writeFileAtomically } from "../../common/files";
import { parseLeniently } from "../../common/json";
import { isObject } from "../../common/objects";
import { isSameCode } from "./same-code";

export const ABI_FORMATS = ["json", "viem", "solidity", "typechain"] as const;
export type AbiFormat = (typeof ABI_FORMATS)[number];

const FORMAT_BY_EXTENSION: Record<string, AbiFormat> = {
  ".json": "json",
  ".abi": "json",
  ".ts": "viem",
  ".mts": "viem",
  ".cts": "viem",
  ".sol": "solidity",
};

export function chooseFormat(format: AbiFormat | undefined, out: string | undefined): AbiFormat {
  if (out?.trim() === "") throw inputError("--out is empty.", "If you passed a shell variable, check that it is set.");
  if (out === undefined) {
    if (format === "typechain") throw inputError("TypeChain writes several files.", "Name their folder with --out.");
    return format ?? "json";
  }
  const isFolder = /[/\\]$/.test(out) || statOf(out)?.isDirectory();
  const byExtension = FORMAT_BY_EXTENSION[path.extname(out).toLowerCase()];
  const chosen = format ?? (isFolder ? "typechain" : byExtension);
  if (!chosen) {
    const hint = "End it in .json, .ts, .sol or, for TypeChain's folder, a slash; or pass --format.";
    throw inputError(`The format cannot be inferred from the name ${out}.`, hint);
  }
  if (isFolder && chosen !== "typechain") throw inputError(`${out} is a folder.`, "Name a file with --out.");
  if (!isFolder && chosen === "typechain" && (byExtension || statOf(out)))
    throw inputError(`TypeChain writes several files, and ${out} names one.`, "Name their folder with --out.");
  return chosen;
}

/**
 * Writes all of the files or, if one would replace the user's own work, none. One that is up to date is not touched.
 * Returns whether any was written.
 */
export function writeGenerated(
  files: ReadonlyMap<string, string>,
  force: boolean,
  command: "abi" | "solidity" = "abi",
): boolean {
  const changed = [...files].flatMap(([file, text]) => {
    const stat = statOf(file);
    if (!stat) return [{ file, text }];
    if (!stat.isFile()) throw inputError(`${file} is not a regular file.`, "Name another, or leave out --out.");
    const old = fs.readFileSync(file, "utf8");
    if (!force && !(command === "abi" ? isReplaceable(old) : old.trim() === "" || old.includes(DEPLOYER_MARK))) {
      const hint = "Name another place with --out, or pass --force to replace it.";
      throw inputError(`${file} exists, and \`diamond ${command}\` did not write it.`, hint);
    }
    return isCurrent(file, old, text) ? [] : [{ file: fs.realpathSync(file), text }];
  });
  for (const { file, text } of changed) writeFileAtomically(file, text);
  return changed.length > 0;
}

/** A formatter may have been over it, but its mark has to be there. */
export function isCurrent(file: string, old: string, text: string): boolean {
  return (
    [GENERATED, DEPLOYER_MARK].every((mark) => old.includes(mark) === text.includes(mark)) &&
    isSameCode(file, old, text)
  );
}

function isReplaceable(text: string): boolean {
  return text.trim() === "" || text.includes(GENERATED) || isJsonAbi(text);
}

function isJsonAbi(text: string): boolean {
  // Lenient, so that an ABI with the markers of a merge conflict in it can be generated again.
  const entries = parseLeniently(text).value;
  const isEntry = (entry: unknown): boolean =>
    isObject(entry) && (Array.isArray(entry.inputs) || entry.type === "fallback" || entry.type === "receive");
  return /^\s*\[/.test(text) && Array.isArray(entries) && (/^\s*\[\s*\]\s*$/.test(text) || entries.some(isEntry));
}
