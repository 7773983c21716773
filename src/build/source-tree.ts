import fs from "node:fs";
import path from "node:path";
import { filesBelow, hashContent, packageFolders, readJson, readText, statOf } from "./disk";
import type { BuildInfo } from "./output/build-info";
import { isTestOrScript, packageFile, type PackageFile } from "./output/source-names";
import type { Project } from "./project";

export type Origin = "own" | "test" | "dependency";

/** The project's sources as they are on disk, by the compiler's names for them. Each file is read once. */
export class SourceTree {
  private readonly origins = new Map<string, Origin>();
  private readonly hashes = new Map<string, string | undefined>();
  private readonly packages = new Map<string, string | undefined>();
  private readonly folders: [string, Origin][];
  /** Whether the build keeps any source in the project's source folders, so that what lies elsewhere is a package. */
  private readonly conventional: boolean;

  constructor(
    private readonly project: Project,
    private readonly infos: readonly BuildInfo[],
  ) {
    const tagged = (folders: string[], origin: Origin): [string, Origin][] =>
      folders.map((folder) => [folder + path.sep, origin]);
    this.folders = [
      ...tagged(project.sources, "own"),
      ...tagged(project.tests, "test"),
      ...tagged(project.dependencies, "dependency"),
    ].sort(([a], [b]) => b.length - a.length);
    this.conventional = infos.some((info) =>
      Object.keys(info.sources).some((unit) => this.originByFolder(this.localFile(unit)) === "own"),
    );
  }

  originOf(unit: string): Origin {
    let origin = this.origins.get(unit);
    if (origin === undefined) this.origins.set(unit, (origin = this.classify(unit)));
    return origin;
  }

  /** Where a source is, or would be. */
  fileOf(unit: string): string {
    const local = this.localFile(unit);
    if (this.originOf(unit) !== "dependency" || statOf(local)) return local;
    return this.installedFile(unit) ?? local;
  }

  /** Nothing, if the file is absent. */
  hashOf(file: string): string | undefined {
    if (!this.hashes.has(file)) {
      const text = readText(file);
      this.hashes.set(file, text === undefined ? undefined : hashContent(text));
    }
    return this.hashes.get(file);
  }

  /** The Solidity files in the project's source folders. */
  ownFiles(): string[] {
    const { sources, artifacts } = this.project;
    const skip = (folder: string): boolean =>
      folder === artifacts ||
      path.basename(folder) === "node_modules" ||
      this.originByFolder(folder + path.sep) !== "own";
    return sources
      .flatMap((folder) => filesBelow(folder, skip))
      .filter((file) => file.endsWith(".sol") && !isTestOrScript(file));
  }

  private localFile(unit: string): string {
    const prefixed = unit.startsWith("project/") && this.infos.some((info) => isPrefixedIn(info, unit));
    return path.resolve(this.project.root, prefixed ? unit.slice("project/".length) : unit);
  }

  private originByFolder(file: string): Origin | undefined {
    return this.folders.find(([folder]) => file.startsWith(folder))?.[1];
  }

  private classify(unit: string): Origin {
    const file = this.localFile(unit);
    if (packageFile(unit)?.version !== undefined || /(^|\/)node_modules\//.test(unit)) return "dependency";
    const byFolder = this.originByFolder(file);
    const exists = statOf(file) !== undefined;
    if (!exists && byFolder !== "own" && this.installedFile(unit) !== undefined) return "dependency";
    if (byFolder === "own" && isTestOrScript(unit)) return "test";
    if (byFolder !== undefined) return byFolder;
    if (!file.startsWith(this.project.root + path.sep)) return "dependency";
    if (exists || statOf(path.dirname(file))) return "own";
    return this.conventional || unit.startsWith("@") ? "dependency" : "own";
  }

  private installedFile(unit: string): string | undefined {
    const wanted = packageFile(unit);
    if (!wanted) return undefined;
    const key = `${wanted.name}@${wanted.version}`;
    if (!this.packages.has(key)) this.packages.set(key, this.findPackage(wanted));
    const folder = this.packages.get(key);
    return folder && path.join(folder, wanted.file);
  }

  /** Hardhat 3 builds several versions of one package: under aliases, or as the dependencies of other packages. */
  private findPackage({ name, version }: PackageFile): string | undefined {
    const { root } = this.project;
    if (version === undefined) return packageFolders(root, name)[0];
    const routes = this.remappingsTo(`npm/${name}@${version}/`);
    const folders = routes.flatMap(({ context, alias }) => {
      if (context === "project/") return packageFolders(root, alias);
      const parent = packageFile(context);
      const key = `${parent?.name}@${parent?.version}`;
      // Marking the package first ends a cycle of packages that import each other.
      if (!this.packages.has(`${name}@${version}`)) this.packages.set(`${name}@${version}`, undefined);
      if (parent && !this.packages.has(key)) this.packages.set(key, this.findPackage(parent));
      const from = this.packages.get(key);
      return from === undefined ? [] : packageFolders(fs.realpathSync(from), alias);
    });
    const isNamed = (folder: string): boolean => readJson<{ name?: string }>(`${folder}/package.json`)?.name === name;
    return folders.find(isNamed) ?? packageFolders(root, name)[0];
  }

  private remappingsTo(target: string): { context: string; alias: string }[] {
    const remappings = new Set(this.infos.flatMap((info) => (info.settings.remappings as string[] | undefined) ?? []));
    return [...remappings].flatMap((remapping) => {
      const [, context, alias, to] = /^([^:]*):([^=]+)\/=(.*)$/.exec(remapping) ?? [];
      return to === target ? [{ context: context!, alias: alias! }] : [];
    });
  }
}

function isPrefixedIn(info: BuildInfo, unit: string): boolean {
  const source = info.sources[unit];
  return source !== undefined && source.path !== unit;
}
