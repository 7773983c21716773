import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { CompileError } from "../../build/compile";
import { readText } from "../../build/disk";
import { importPaths } from "../../build/output/source-imports";
import { findProject } from "../../build/project";
import { SourceTree } from "../../build/source-tree";
import { DiamondError } from "../../common/errors";
import type { FacetSpec, Spec } from "../../manifest/types";
import { manifestPath, openProject } from "../../project/project";
import { writeOutline } from "./outline";
import { writeGenerated } from "./output";
import { readAbi, type AbiOptions, type DiamondAbi } from "./read";

/**
 * Reads the ABI for an interface that the project's own contracts import. The build needs that interface, and the
 * interface needs a build. So if the build fails, the project's outline gives a provisional one, to build with.
 */
export async function readAbiFor(
  out: string,
  render: (diamond: Pick<DiamondAbi, "name" | "abi">) => string,
  options: AbiOptions & { force?: boolean },
): Promise<DiamondAbi> {
  try {
    return await readAbi(options);
  } catch (failure) {
    const text = failure instanceof CompileError ? await provisionalText(out, render, options) : undefined;
    if (text === undefined) throw failure;
    const old = fs.existsSync(out) ? fs.readFileSync(out) : undefined;
    writeGenerated(new Map([[out, text]]), options.force ?? false);
    // If the manifest is refused, the provisional interface stays, because `sync` needs a build too.
    return readAbi(options).catch((error: unknown) => {
      if (!(error instanceof CompileError)) throw error;
      if (old) fs.writeFileSync(out, old);
      else fs.rmSync(out);
      throw error;
    });
  }
}

/** Undefined if no contract imports the file, or if the outline does not compile either. */
async function provisionalText(
  out: string,
  render: (diamond: Pick<DiamondAbi, "name" | "abi">) => string,
  options: AbiOptions,
): Promise<string | undefined> {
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
      root: placeOf(project.root),
      manifest,
      records: project.records,
      toolchain: { network: options.network },
    };
    return render(await readAbi({ ...options, ...ofOutline, amend: withEveryFunction, onProgress: undefined }));
  } catch (error) {
    if (error instanceof DiamondError) return undefined;
    throw error;
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

/** The lists may lack the new function still. An outline's constructor cannot run, so a core counts as a facet. */
function withEveryFunction(spec: Spec): Spec {
  const whole: FacetSpec = { selectors: "*", exclude: [], args: [], libraries: {} };
  const facets = Object.entries(spec.facets).map(([key, facet]) => [
    key,
    facet.address ? facet : { ...facet, selectors: "*", exclude: [] },
  ]);
  const core = spec.core ? [[spec.core.contract, whole]] : [];
  return {
    ...spec,
    facets: Object.fromEntries([...facets, ...core]) as Spec["facets"],
    core: undefined,
    init: [],
    settings: [],
  };
}
