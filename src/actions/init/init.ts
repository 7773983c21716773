import fs from "node:fs";
import path from "node:path";
import { findProject, isBuilt, type Project as Toolchain } from "../../build/project";
import { SourceTree } from "../../build/source-tree";
import { inputError } from "../../common/errors";
import { displayPath, writeFileAtomically } from "../../common/files";
import { renderManifest } from "../../manifest/edit";
import { loadManifest, type Manifest } from "../../manifest/index";
import type { ProjectOptions } from "../../project/options";
import { manifestPath, openProject } from "../../project/project";
import { draftFacets, type Draft } from "./draft-facets";
import { readReplaced } from "./replaced";
import { STARTER_SELECTORS, starterFile, starterManifest, writeStarter } from "./starter";

export interface InitOptions extends ProjectOptions {
  /** The diamond's name; by default that of the manifest that is replaced, else of its file or folder. */
  name?: string;
  /** Names, paths or globs of the facets to list; by default all that look like facets. */
  facets?: readonly string[];
  /** Replaces a manifest that exists. */
  force?: boolean;
  /** Writes a starter facet and a manifest for it, whatever else the project has. */
  starter?: boolean;
  /** Asked in a project that has no facets, with the file that a starter would go to. */
  offerStarter?: (file: string) => Promise<boolean>;
}

export interface InitResult {
  manifest: string;
  name: string;
  facets: { name: string; selectors: number }[];
  /** The functions that several facets implement. `check` refuses the manifest until each has one facet. */
  undecided?: Draft["undecided"];
  /** The starter's source, relative to the project. */
  starter?: string;
  /** ETH_RPC_URL is set, so a cut without a network goes to that node. */
  hasDefaultNode?: true;
  /** What the user should look at before the first cut. */
  notes: string[];
}

/** Writes a manifest that lists the facets of the project's build. */
export async function initManifest(options: InitOptions = {}): Promise<InitResult> {
  const file = manifestPath(options);
  if (fs.existsSync(file) && !options.force) {
    throw inputError(
      `${file} exists already.`,
      "Run `diamond sync` to update its selectors, or pass --force to replace it.",
    );
  }
  const replaced = readReplaced(file);
  const result = await draftManifest(file, { ...options, name: options.name ?? replaced.name });
  const hasDefaultNode = Boolean(openProject(options).environment.ETH_RPC_URL);
  return { ...result, notes: [...replaced.notes, ...result.notes], ...(hasDefaultNode && { hasDefaultNode }) };
}

async function draftManifest(file: string, options: InitOptions): Promise<InitResult> {
  const project = openProject(options);
  const toolchain = findProject(project.root, project.buildContext());
  const name = options.name ?? defaultNameOf(project);
  if (options.starter) return initStarter(toolchain, file, name);

  const isEmpty = !isBuilt(toolchain) && new SourceTree(toolchain, []).ownFiles().length === 0;
  const draft = isEmpty ? undefined : draftFacets(await project.catalog(), options.facets);
  if (
    !draft?.hasFacets &&
    !options.facets &&
    (await options.offerStarter?.(displayPath(project.root, starterFile(toolchain))))
  )
    return initStarter(toolchain, file, name);
  if (!draft || Object.keys(draft.facets).length === 0) {
    throw inputError(
      options.facets && draft
        ? `--facets leaves nothing to list. ${draft.notes[0] ?? ""}`.trim()
        : "The project has no facets.",
      options.facets && draft
        ? "Give the facets by name."
        : "Run `diamond init --starter` to get a working example, or write a contract whose name ends in `Facet`. Facets from a package are listed with --facets.",
    );
  }
  const { facets, undecided, notes } = draft;
  writeManifest(file, { name, facets });
  const listed = Object.entries(facets).map(([key, { selectors }]) => ({ name: key, selectors: selectors.length }));
  return { manifest: file, name, facets: listed, ...(undecided.length > 0 && { undecided }), notes };
}

/** Compiles nothing, so it works before the toolchain is installed. */
function initStarter(project: Toolchain, file: string, name: string): InitResult {
  const manifest = starterManifest(name);
  loadManifest(manifest); // a bad name must not leave the source behind
  writeStarter(project);
  writeManifest(file, manifest);
  const needsToolchain = "This folder has no Hardhat config or foundry.toml. Set up either, to compile the starter.";
  return {
    manifest: file,
    name,
    facets: Object.keys(manifest.facets).map((key) => ({ name: key, selectors: STARTER_SELECTORS.length })),
    starter: displayPath(project.root, starterFile(project)),
    notes: project.toolchain === "none" ? [needsToolchain] : [],
  };
}

export function writeManifest(file: string, manifest: Manifest): void {
  loadManifest(manifest); // a bad name is refused before anything is written
  writeFileAtomically(file, renderManifest(manifest));
}

/**
 * After the manifest's file, so that two manifests of one project get two names. diamond.json is named after the
 * folder.
 */
export function defaultNameOf({ root, manifestFile = "" }: { root: string; manifestFile?: string }): string {
  const words = manifestFile
    .replace(/\.jsonc?$/i, "")
    .split(/[/.]/)
    .filter((word) => /[a-z0-9]/i.test(word) && !/^diamonds?$/i.test(word));
  return nameAfter(words.at(-1) ?? root);
}

/** `my-token` gives `MyToken`. */
function nameAfter(folder: string): string {
  const words = path.basename(folder).match(/[A-Za-z0-9]+/g) ?? ["diamond"];
  return words.map((word) => word[0]!.toUpperCase() + word.slice(1)).join("");
}
