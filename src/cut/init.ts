import fs from "node:fs";
import path from "node:path";
import type { CompiledContract } from "../build/index";
import { inputError } from "../common/errors";
import { writeFileAtomically } from "../common/files";
import type { Selector } from "../common/hex";
import { listOf, quoted } from "../common/words";
import { renderManifest } from "../manifest/edit";
import { loadManifest, type Manifest } from "../manifest/index";
import { IMPLIED_FUNCTIONS, isCoreFunction } from "../plan/standards";
import type { Catalog } from "./catalog";
import { takesArguments } from "./inspector";
import type { ProjectOptions } from "./options";
import { manifestPath, openProject } from "./project";

export interface InitOptions extends ProjectOptions {
  /** The diamond's name; by default the folder's. */
  name?: string;
  /** Replaces a manifest that exists. */
  force?: boolean;
}

export interface InitResult {
  manifest: string;
  name: string;
  facets: { name: string; selectors: number }[];
  /** What the user should look at before the first cut. */
  notes: string[];
}

const NOT_A_FACET = /^(Mock|Test)|(Init|Initializer|Diamond|Proxy|Mock|Test|Script)\d*$/;

/** Writes a manifest that lists the facets of the project's build. */
export async function initManifest(options: InitOptions = {}): Promise<InitResult> {
  const file = manifestPath(options);
  if (fs.existsSync(file) && !options.force) {
    throw inputError(
      `${file} exists already.`,
      "Run `diamond sync` to update its selectors, or pass --force to replace it.",
    );
  }
  const project = openProject(options);
  const catalog = await project.catalog();
  const { facets, notes } = draftFacets(catalog);
  if (Object.keys(facets).length === 0) {
    throw inputError(
      "The build has no facets.",
      "Write a contract whose name ends in `Facet`, then run `diamond init` again.",
    );
  }
  const name = options.name ?? nameAfter(project.root);
  writeManifest(file, { name, facets });
  const listed = Object.entries(facets).map(([key, { selectors }]) => ({ name: key, selectors: selectors.length }));
  return { manifest: file, name, facets: listed, notes };
}

export function writeManifest(file: string, manifest: Manifest): void {
  loadManifest(manifest); // a bad name is refused before anything is written
  writeFileAtomically(file, renderManifest(manifest));
}

/** `my-token` gives `MyToken`. */
export function nameAfter(folder: string): string {
  const words = path.basename(folder).match(/[A-Za-z0-9]+/g) ?? ["diamond"];
  return words.map((word) => word[0]!.toUpperCase() + word.slice(1)).join("");
}

/** A contract's key in a manifest: its name, with its path where another contract has the same name. */
export function manifestKey({ build }: Catalog, contract: CompiledContract): string {
  const isShared = build.contracts.some(
    (other) => other !== contract && other.name === contract.name && (!other.foreign || contract.foreign),
  );
  return isShared ? contract.id : contract.name;
}

function draftFacets(catalog: Catalog): {
  facets: Record<string, { selectors: string[]; exclude: string[] }>;
  notes: string[];
} {
  const own = catalog.build.contracts.filter(
    (one) => !one.foreign && one.kind === "contract" && Object.keys(one.selectors).length > 0,
  );
  const named = own.filter(
    ({ name, source }) => /Facet/.test(name) || (/(^|\/)facets\//i.test(source) && !NOT_A_FACET.test(name)),
  );
  const candidates = (named.length > 0 ? named : own).filter(({ name }) =>
    name.endsWith("Facet") ? !/^(Mock|Test[A-Z])/.test(name) : !NOT_A_FACET.test(name),
  );

  const facets: Record<string, { selectors: string[]; exclude: string[] }> = {};
  const notes: string[] = [];
  const claims = new Map<string, string>();
  for (const contract of candidates.sort((a, b) => a.id.localeCompare(b.id, "en"))) {
    const { name, selectors } = contract;
    if (Object.keys(selectors).every(isCoreFunction)) {
      notes.push(
        `${name} is left out: a new diamond gets the reference cut, loupe and ownership. List it to use yours.`,
      );
      continue;
    }
    const holderOf = (selector: Selector, signature: string): string | undefined =>
      selector in IMPLIED_FUNCTIONS ? "the diamond's core" : claims.get(signature);
    const functions = Object.entries(selectors).map(([selector, signature]) => ({
      signature,
      holder: holderOf(selector, signature),
    }));
    const listed = functions.flatMap(({ signature, holder }) => (holder ? [] : [signature])).sort();
    const taken = functions.filter(({ holder }) => holder);
    const holders = listOf([...new Set(taken.map(({ holder }) => holder!))]);
    if (listed.length === 0) {
      notes.push(`${name} is left out: all of its functions are served by ${holders}.`);
      continue;
    }
    listed.forEach((signature) => claims.set(signature, name));
    const exclude = taken.map(({ signature }) => signature).sort();
    facets[manifestKey(catalog, contract)] = { selectors: listed, exclude };
    if (exclude.length > 0) notes.push(`${name} excludes ${listOf(exclude.map(quoted))}, served by ${holders}.`);
    if (takesArguments(catalog.artifactOf(contract)))
      notes.push(`${name} has constructor parameters: give it \`args\`.`);
  }
  const initializers = own.filter(({ name }) => /Init(ializer)?\d*$/.test(name)).map(({ name }) => name);
  if (initializers.length > 0) notes.push(`To run ${listOf(initializers)} in the cut, add a step under \`init\`.`);
  return { facets, notes };
}
