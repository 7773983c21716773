import { OTHER_CHAIN_HINT, prefixFault, splitChainPrefix, type ChainPrefix } from "../common/chain-prefix";
import { errorAt, type DiamondError } from "../common/errors";
import { didYouMean } from "../common/suggest";
import type { Document } from "./document";
import { describePath, excerpt } from "./position";
import type { Argument, Environment, Path } from "./types";
import { Problem, readAddress, readText, type Reader, type Scalar } from "./values";
import { expand, expandPartly, isPlaceholder, isTemplate, namesIn } from "./variables";

/** Reads the values of a valid manifest, with their variables expanded. */
export class Expander {
  constructor(
    private readonly document: Document,
    private readonly environment: Environment,
    private readonly offline: boolean,
    private readonly lateArguments = false,
    /** Those of the values that were read. */
    private readonly prefixes: [Path, ChainPrefix][] = [],
  ) {}

  /** For values that a run may never use. Arguments keep an unset variable, which is an error once they are encoded. */
  lenient(): Expander {
    return new Expander(this.document, this.environment, true, false, this.prefixes);
  }

  /** The same for values of another network. */
  forOtherChain(): Expander {
    return new Expander(this.document, this.environment, true);
  }

  notePrefixes(value: unknown, path: Path): void {
    const { prefix } = typeof value === "string" ? splitChainPrefix(value) : {};
    if (prefix) this.prefixes.push([path, prefix]);
    if (typeof value !== "object" || value === null) return;
    for (const [key, item] of Object.entries(value))
      this.notePrefixes(item, [...path, Array.isArray(value) ? Number(key) : key]);
  }

  /** Throws if an address that was read has the prefix of another chain. */
  checkChain(chainId: number): void {
    for (const [path, prefix] of this.prefixes) {
      const fault = prefixFault(prefix, chainId);
      if (fault) throw this.document.error(path, fault, OTHER_CHAIN_HINT);
    }
  }

  /** Undefined when the key is absent, or needs a variable that an offline command can do without. */
  optional<T>(path: Path, read: Reader<T>): T | undefined {
    return this.isAvailable(path) ? this.required(path, read) : undefined;
  }

  isAvailable(path: Path): boolean {
    const written = this.written(path);
    return written !== undefined && !(this.offline && this.firstUnset(written) !== undefined);
  }

  required<T>(path: Path, read: Reader<T>): T {
    const written = this.written(path)!;
    this.refuseUnset(written, path);
    const value = isTemplate(written) ? expand(written, this.lookUp) : written;
    if ((read as Reader<unknown>) === readAddress) this.notePrefixes(value, path);
    const result = read(value);
    if (!(result instanceof Problem)) return result;
    const names = namesIn(String(written));
    const placeholder = names.find(isPlaceholder);
    if (placeholder) throw this.document.error(path, `cannot use \`\${${placeholder}}\`, which only arguments can`);
    const source = names.length > 0 ? `(from ${names.map((name) => `\`\${${name}}\``).join(", ")}) ` : "";
    throw this.document.error(path, source + result.text, result.hint);
  }

  /** Text that a `Spec` cannot be without. Offline, it stays as written if it needs an unset variable. */
  text(path: Path, read = readText): string {
    return this.optional(path, read) ?? String(this.written(path));
  }

  /** Placeholders and escapes stay, for `encodeArguments`. */
  args(path: Path): Argument[] {
    if (this.lateArguments) return this.lenient().args(path);
    return this.argument((this.document.nodeAt(path)?.value ?? []) as Argument, path) as Argument[];
  }

  /** The same for any part of the manifest. */
  value(path: Path): Argument | undefined {
    const written = this.document.nodeAt(path)?.value as Argument | undefined;
    return written === undefined ? undefined : this.argument(written, path);
  }

  private argument(value: Argument, path: Path): Argument {
    if (Array.isArray(value)) return value.map((item, index) => this.argument(item, [...path, index]));
    if (typeof value === "object") {
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, this.argument(item, [...path, key])]));
    }
    if (!isTemplate(value)) return value;
    if (!this.offline) this.refuseUnset(value, path);
    return expandPartly(value, this.lookUp);
  }

  private written(path: Path): Scalar | undefined {
    return this.document.nodeAt(path)?.value as Scalar | undefined;
  }

  /** Empty counts as unset: that is how CI hands over a secret that a job may not see. */
  private readonly lookUp = (name: string): string | undefined => {
    const value = isPlaceholder(name) ? undefined : this.environment[name];
    return typeof value === "string" && value !== "" ? value : undefined;
  };

  private firstUnset(written: Scalar): string | undefined {
    return namesIn(String(written)).find((name) => !isPlaceholder(name) && this.lookUp(name) === undefined);
  }

  private refuseUnset(written: Scalar, path: Path): void {
    const name = this.firstUnset(written);
    if (name !== undefined) throw this.unsetError(name, path);
  }

  private unsetError(name: string, path: Path): DiamondError {
    const isEmpty = this.environment[name] === "";
    const candidates = ["owner", "deployer", "diamond", ...Object.keys(this.environment).filter(this.lookUp)];
    const state = isEmpty ? "is not set: it is empty." : `is not set.${didYouMean(name, candidates)}`;
    const message = `${describePath(path)} needs the variable \`${excerpt(name)}\`, which ${state}`;
    return errorAt(this.document.locate(path), message, "Set it in the environment, or in .env beside the manifest.");
  }
}
