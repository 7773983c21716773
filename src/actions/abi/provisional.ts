import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { CompileError } from "../../build/compile";
import { readText } from "../../build/disk";
import { importPaths } from "../../build/output/source-imports";
import { findProject } from "../../build/project";
import { SourceTree } from "../../build/source-tree";
import { DiamondError, inputError } from "../../common/errors";
import { isRefused } from "../../common/findings";
import type { Spec } from "../../manifest/types";
import { contractAt, type Catalog } from "../../project/catalog";
import { isNamedAsFacet, manifestKey, mayBeFacet } from "../../project/likely-facets";
import { manifestPath, openProject } from "../../project/project";
import { writeOutline } from "./outline";
import { writeGenerated } from "./output";
import { readAbi, type AbiOptions, type DiamondAbi } from "./read";

type Render = (diamond: Pick<DiamondAbi, "name" | "abi">) => string;

/**
 * Reads the ABI for an interface that the project's own contracts import. The build needs that interface, and the
 * interface needs a build. So if the build fails, the project's outline gives a provisional one, to build with.
 */
export async function readAbiFor(
  out: string,
  render: Render,
  options: AbiOptions & { force?: boolean },
): Promise<DiamondAbi> {
  const first = await unlessUncompiled(options);
  if (!(first instanceof CompileError)) return first;
  const provisional = await provisionalText(out, render, options);
  if (provisional === undefined) throw first;

  const write = (text: string): void => void writeGenerated(new Map([[out, text]]), options.force ?? false);
  const old = fs.existsSync(out) ? fs.readFileSync(out) : undefined;
  // It stays until the manifest agrees with the sources, because `sync` needs a build too.
  const advice = `${out} is provisional. Run \`diamond sync\`, and then this command again.`;
  write(provisional);
  const diamond = await unlessUncompiled(options).catch((error: unknown) => {
    options.onProgress?.(advice);
    throw error;
  });
  if (diamond instanceof CompileError) {
    if (old) fs.writeFileSync(out, old);
    else fs.rmSync(out);
    throw diamond;
  }
  if (isRefused(diamond.findings)) options.onProgress?.(advice);
  else if (render(diamond) !== provisional) {
    write(render(diamond));
    if ((await unlessUncompiled(options)) instanceof CompileError) {
      write(provisional);
      throw inputError(`The contracts use a function of ${out} that the manifest does not route.`, advice);
    }
  }
  return diamond;
}

/** The failure comes without the advice to run this very command. */
function unlessUncompiled(options: AbiOptions): Promise<DiamondAbi | CompileError> {
  return readAbi(options).catch((error: unknown) => {
    if (!(error instanceof CompileError)) throw error;
    return error.cause instanceof CompileError ? error.cause : error;
  });
}

/** Undefined if no contract imports the file, or if the outline does not compile either. */
async function provisionalText(out: string, render: Render, options: AbiOptions): Promise<string | undefined> {
  const project = openProject(options);
  const toolchain = findProject(project.root, project.buildContext());
  const importsIt = (file: string): boolean =>
    importPaths(readText(file) ?? "").some((target) => path.basename(target) === path.basename(out));
  if (!new SourceTree(toolchain, []).ownFiles().some(importsIt)) return undefined;

  project.progress(`The contracts import ${out}, so it is first generated from their declarations alone.`);
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "diamond-outline-")));
  try {
    const placeOf = writeOutline(toolchain, folder);
    const { name } = project.spec(options.network, { offline: true });
    const stub = placeOf(path.resolve(out));
    if (!fs.existsSync(out) && stub.startsWith(folder + path.sep))
      writeGenerated(new Map([[stub, render({ name, abi: [] })]]), false);
    const manifest = typeof options.manifest === "object" ? options.manifest : manifestPath(options);
    const ofOutline = {
      ...options,
      root: placeOf(project.root),
      manifest,
      records: project.records,
      builds: new Map(), // so that the outline is compiled and read once
      onProgress: undefined,
    };
    const catalog = await openProject(ofOutline).catalog();
    return render(await readAbi({ ...ofOutline, amend: (spec) => withEveryFunction(spec, catalog) }));
  } catch (error) {
    if (error instanceof DiamondError) return undefined;
    throw error;
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

/**
 * The manifest may lack the new function or its facet still, and list a facet that is gone. An outline's constructor
 * cannot run, so a core counts as a facet.
 */
function withEveryFunction(spec: Spec, catalog: Catalog): Spec {
  const likely = catalog.build.contracts.filter((one) => !one.foreign && mayBeFacet(one) && isNamedAsFacet(one));
  const keys = [...Object.keys(spec.facets), spec.core?.contract ?? [], likely.map((one) => manifestKey(catalog, one))];
  const facets: Spec["facets"] = {};
  for (const key of keys.flat()) {
    const facet = spec.facets[key];
    if (facet?.address) facets[key] = facet;
    else if (contractAt(catalog, key)) facets[key] = { args: [], libraries: {}, ...facet, selectors: "*", exclude: [] };
  }
  return { ...spec, facets, core: undefined, init: [], settings: [] };
}
