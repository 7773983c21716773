import path from "node:path";
import { statOf } from "../../build/disk";
import type { Build } from "../../build/types";
import { groupBy } from "../../common/group";
import type { Declaration } from "./declarations";
import { stringLiteral, type Names } from "./syntax";

/** The imports of a generated file. A name that is taken gets an alias. */
export class Imports {
  private readonly symbols = new Map<string, { from: string; name: string; alias: string }>();

  constructor(
    private readonly build: Pick<Build, "root" | "toolchain">,
    private readonly file: string,
    private readonly names: Names,
  ) {}

  /** Imports the declaration, and gives what the file calls it. */
  nameOf(declaration: Declaration): string {
    const [name = "", ...inner] = declaration.name.split(".");
    const key = `${declaration.sourceUnit}:${name}`;
    if (!this.symbols.has(key))
      this.symbols.set(key, { from: this.pathOf(declaration), name, alias: this.names.claim(name) });
    return [this.symbols.get(key)!.alias, ...inner].join(".");
  }

  aliases(): string[] {
    return [...this.symbols.values()].map(({ alias }) => alias);
  }

  lines(): string[] {
    return [...groupBy([...this.symbols.values()], ({ from }) => from)]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([from, symbols]) => {
        const names = symbols.map(({ name, alias }) => (name === alias ? name : `${name} as ${alias}`));
        return `import {${names.join(", ")}} from ${stringLiteral(from)};`;
      });
  }

  /** A relative path needs no remapping. Hardhat imports a package by its name, and refuses any path into one. */
  private pathOf({ source, sourceUnit }: Declaration): string {
    const { root, toolchain } = this.build;
    const file = path.resolve(root, toolchain === "foundry" && !path.isAbsolute(sourceUnit) ? sourceUnit : source);
    if (!statOf(file)) return source;
    const relative = path.relative(path.dirname(this.file), file).replaceAll(path.sep, "/");
    return relative.startsWith("../") ? relative : `./${relative}`;
  }
}
