import { Container } from "./container";
import { parseDocument, type Document, type Node } from "./document";
import type { Path } from "./types";

/** A manifest's text while it is edited. Each edit leaves all around it as it is, comments included. */
export class ManifestDraft {
  private document: Document;

  constructor(
    public text: string,
    private readonly file: string,
  ) {
    this.document = parseDocument(text, file);
  }

  valueAt(path: Path): unknown {
    return this.document.nodeAt(path)?.value;
  }

  /** A value as it is written, so that a copy keeps every digit. */
  textAt(path: Path): string | undefined {
    const node = this.document.nodeAt(path);
    return node && this.text.slice(node.start!.offset, node.end);
  }

  /** Sets a value from its JSON text, and adds the objects that lead to it. */
  set(path: Path, json: string): void {
    const node = this.document.nodeAt(path);
    if (node) return this.splice(node.start!.offset, node.end!, json);
    const [parent, key] = [path.slice(0, -1), String(path.at(-1))];
    if (!this.document.nodeAt(parent)) this.set(parent, this.emptyLike(parent, "{}"));
    this.change(parent, (container) => container.appendKey(key, json));
  }

  /** Adds texts to a list, which is created if it is absent. */
  append(path: Path, items: readonly string[]): void {
    if (!this.document.nodeAt(path)) {
      if (!this.document.nodeAt(path.slice(0, -1)))
        this.set(path.slice(0, -1), this.emptyLike(path.slice(0, -1), "{}"));
      this.set(path, this.emptyLike(path, "[]"));
    }
    this.change(path, (container) => items.forEach((item) => container.append(JSON.stringify(item))));
  }

  remove(path: Path): void {
    this.change(path.slice(0, -1), (container) => container.remove(path.at(-1)!));
  }

  renameKey(path: Path, key: string): void {
    const { offset } = this.document.nodeAt(path)!.key!;
    const [written] = /^"(?:[^"\\]|\\.)*"/.exec(this.text.slice(offset))!;
    this.splice(offset, offset + written.length, JSON.stringify(key));
  }

  /** Every text value, with its path. */
  strings(node = this.document.root, path: Path = []): [Path, string][] {
    if (typeof node.value === "string") return [[path, node.value]];
    return [...(node.children ?? [])].flatMap(([key, child]) => this.strings(child, [...path, key]));
  }

  /** Empty brackets for a new member: on two lines if its parent has one member to a line. */
  private emptyLike(path: Path, brackets: string): string {
    const parent = this.document.nodeAt(path.slice(0, -1));
    const written = parent ? this.text.slice(parent.start!.offset, parent.end) : "";
    const [, lineBreak, indent] = /^.[^\S\r\n]*(?:\/\/.*)?(\r?\n)\s*?([ \t]*)\S/.exec(written) ?? [];
    if (lineBreak === undefined) return brackets;
    const step = parent!.children!.size === 0 ? (/^[ \t]+(?=")/m.exec(this.text)?.[0] ?? "  ") : "";
    return brackets[0] + lineBreak + indent + step + brackets[1];
  }

  private change(path: Path, edit: (container: Container) => void): void {
    const node: Node = this.document.nodeAt(path)!;
    const container = new Container(this.text, node);
    edit(container);
    this.splice(node.start!.offset, node.end!, container.toString());
  }

  private splice(from: number, to: number, content: string): void {
    this.text = this.text.slice(0, from) + content + this.text.slice(to);
    this.document = parseDocument(this.text, this.file);
  }
}
