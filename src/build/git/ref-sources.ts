import fs from "node:fs";
import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { environmentError } from "../../common/errors";
import { quoted } from "../../common/words";
import { entriesOf, readText, statOf } from "../disk";
import { readToml, tableOf, type Table } from "../foundry/foundry-config";
import { importedFiles } from "../generated";
import { importPaths } from "../output/source-imports";
import { isTestOrScript } from "../output/source-names";
import { git } from "./git";
import { counterpart, type RefCheckout } from "./ref-packages";

// Solidity that a ref needs, and that git does not have.

/** Copies each of Soldeer's dependencies that the working tree's lockfile pins exactly as the ref's does. */
export function provideSoldeerPackages(ref: RefCheckout): void {
  const lockfile = path.join(ref.project, "soldeer.lock");
  const installed = lockedIn(counterpart(ref, lockfile));
  for (const wanted of lockedIn(lockfile)) {
    // Soldeer replaces what a file's name cannot hold.
    const name = `${String(wanted.name)}-${String(wanted.version)}`.replace(/[/\\?<>:*|"]/g, "-");
    const folder = path.join(ref.project, "dependencies", name);
    const own = counterpart(ref, folder);
    if (entriesOf(folder).length > 0) continue;
    if (!statOf(own) || !installed.some((one) => isDeepStrictEqual(one, wanted))) {
      throw environmentError(
        `${quoted(ref.ref)} needs Soldeer's ${name}, which the working tree does not have installed.`,
        "Run `forge soldeer install` in its checkout.",
      );
    }
    // It appears whole, so an interrupted run leaves no half of it.
    const staging = `${folder}.${process.pid}`;
    fs.cpSync(own, staging, { recursive: true, dereference: true, filter: (file) => path.basename(file) !== ".git" });
    fs.rmSync(folder, { recursive: true, force: true });
    fs.renameSync(staging, folder);
  }
}

function lockedIn(lockfile: string): Table[] {
  const { dependencies } = readToml(path.dirname(lockfile), lockfile);
  return Array.isArray(dependencies) ? dependencies.map(tableOf) : [];
}

/**
 * Copies the generated sources that git ignores and that the ref imports, and returns their paths. They are today's, which
 * the ref's own tools might not have written.
 */
export function provideIgnoredSources(ref: RefCheckout): string[] {
  const { workTree, checkout, project, files } = ref;
  const listing = git(workTree, [
    "ls-files",
    "-z",
    "--others",
    "--ignored",
    "--exclude-standard",
    "--",
    "*.sol",
    ...NOT_GENERATED,
  ]);
  const ignored = (listing ?? "").split("\0").filter((file) => file !== "" && !files.includes(file));
  if (ignored.length === 0) return [];
  const available = ignored.map((file) => path.join(checkout, file));
  const isBuilt = (file: string): boolean => file.endsWith(".sol") && !isTestOrScript(file);
  const importers = new Set(files.filter(isBuilt).map((file) => path.join(checkout, file)));
  const known = [...importers, ...available];
  const borrowed: string[] = [];
  // A set's iterator reaches what is added to it, and so what a generated file imports.
  for (const importer of importers) {
    const imported = importPaths(readText(importer) ?? "").flatMap((one) =>
      importedFiles(project, one, importer, known),
    );
    for (const file of imported.filter((one) => available.includes(one) && !importers.has(one))) {
      fs.cpSync(counterpart(ref, file), file);
      importers.add(file);
      borrowed.push(file);
    }
  }
  return borrowed;
}

const NOT_GENERATED = ["node_modules", "dependencies", "out", "artifacts", "cache"].map(
  (name) => `:(exclude,glob)**/${name}/**`,
);
