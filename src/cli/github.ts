import fs from "node:fs";
import path from "node:path";
import { displayPath } from "../common/files";
import type { ProjectOptions } from "../project/options";
import { manifestPath, projectRoot } from "../project/project";
import { annotationOf, annotationsText, type Annotated, type Annotation } from "../report/annotations";

/** Findings and a failure as workflow commands, each with its file as the repository names it. */
export function githubAnnotations(
  options: ProjectOptions,
  findings: readonly Annotated[],
  failure?: Annotation,
): string {
  const root = projectRoot(options);
  const repository = repositoryOf(root);
  const placed = (annotation: Annotation): Annotation => {
    if (annotation.file === undefined) return annotation;
    // A source is named from the project's root, and the manifest as it was typed or by its base name.
    const manifest = manifestPath(options);
    const isManifest = [manifest, path.basename(manifest)].includes(annotation.file);
    const file = displayPath(repository, isManifest ? path.resolve(manifest) : path.resolve(root, annotation.file));
    return { ...annotation, file: file.startsWith("../") ? undefined : file };
  };
  return annotationsText([...(failure ? [failure] : []), ...findings.map(annotationOf)].map(placed));
}

/** A checkout may lie below the workspace, and has no `.git` on a runner without git. */
function repositoryOf(root: string): string {
  const workspace = process.env.GITHUB_WORKSPACE && path.resolve(process.env.GITHUB_WORKSPACE);
  for (let folder = root; folder !== path.dirname(folder); folder = path.dirname(folder)) {
    if (folder === workspace || fs.existsSync(path.join(folder, ".git"))) return folder;
  }
  return process.cwd();
}
