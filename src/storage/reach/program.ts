import type { CompiledSource } from "../../build/types";
import type { Site } from "../types";
import type { Node } from "./ast";

interface Text {
  bytes: Buffer;
  lineStarts: number[];
  annotated: boolean;
}

/** Some source text, and the bytes of its file that hold it. */
export interface Span {
  unit: string;
  path: string;
  start: number;
  length: number;
  text: string;
}

/** The declarations of one compilation, and the text that they came from. */
export class Program {
  private readonly declarations = new Map<number, Node>();
  private readonly containers = new Map<Node, Node>();
  private readonly files = new Map<string, CompiledSource>();
  private readonly units = new Map<CompiledSource, string>();
  private readonly texts = new Map<CompiledSource, Text>();

  constructor(private readonly sources: Record<string, CompiledSource>) {
    for (const [name, source] of Object.entries(sources)) {
      this.units.set(source, name);
      const unit = source.ast as Node | undefined;
      if (!unit?.nodes) continue;
      this.files.set(unit.src.split(":")[2]!, source);
      for (const node of unit.nodes) {
        this.declarations.set(node.id, node);
        if (node.nodeType !== "ContractDefinition") continue;
        for (const member of node.nodes) {
          this.declarations.set(member.id, member);
          this.containers.set(member, node);
        }
      }
    }
  }

  /** A declaration of a file or a contract; locals and builtins have none. */
  find(id: number | null | undefined): Node | undefined {
    return typeof id === "number" ? this.declarations.get(id) : undefined;
  }

  contract(sourceUnit: string, name: string): Node | undefined {
    const unit = this.sources[sourceUnit]?.ast as Node | undefined;
    return unit?.nodes?.find((node) => node.nodeType === "ContractDefinition" && node.name === name);
  }

  containerOf(declaration: Node): Node | undefined {
    return this.containers.get(declaration);
  }

  qualifiedName(declaration: Node): string {
    const container = this.containerOf(declaration);
    const name = declaration.name || declaration.kind || "";
    return container ? `${container.name}.${name}` : name;
  }

  site(src: string): Site {
    const { source, text, start } = this.locate(src);
    return { file: source.path, line: lineIndex(text, start) + 1 };
  }

  textOf(node: Node): string {
    const { text, start, length } = this.locate(node.src);
    return text.bytes.toString("utf8", start, start + length).replace(/\s+/g, " ");
  }

  /** The pragmas that choose an ABI coder in the file of a node. */
  coderPragmasOf({ src }: Node): Node[] {
    const { nodes } = this.files.get(src.split(":")[2]!)!.ast as Node;
    return nodes.filter(({ literals }) => literals?.[0] === "abicoder" || literals?.[1] === "ABIEncoderV2");
  }

  /** The text of a node, or only its part before `end`. */
  spanOf(node: Node, end?: Node | null): Span {
    const { source, text, start, length: whole } = this.locate(node.src);
    const length = end ? parseInt(end.src) - start : whole;
    const unit = this.units.get(source)!;
    return { unit, path: source.path, start, length, text: text.bytes.toString("utf8", start, start + length) };
  }

  /**
   * The arguments of each `@custom:<tag>` in the comment above a declaration. They are read from the text, since solc
   * keeps the comments of structs, members and private variables only in some versions.
   */
  tags(node: Node, tag: string): string[] {
    const { text, start } = this.locate(node.src);
    const comment = text.annotated ? commentAbove(text, start) : "";
    if (!comment.includes("@custom:")) return [];
    const matches = comment.matchAll(new RegExp(`@custom:${tag}(?![\\w-])([^\\n@]*)`, "g"));
    return [...matches].map((match) => match[1]!.replace(/\*\/.*/, "").trim());
  }

  /** Whether OpenZeppelin's `unsafe-allow` annotation, on the declaration or its contract, names `what`. */
  allows(declaration: Node, what: string, tag = "oz-upgrades-unsafe-allow"): boolean {
    return [declaration, this.containerOf(declaration)].some(
      (node) => node && this.tags(node, tag).some((list) => list.split(/[\s,]+/).includes(what)),
    );
  }

  private locate(src: string): { source: CompiledSource; text: Text; start: number; length: number } {
    const [start, length, file] = src.split(":");
    const source = this.files.get(file!)!;
    let text = this.texts.get(source);
    if (!text) this.texts.set(source, (text = indexText(source.content)));
    return { source, text, start: Number(start), length: Number(length) };
  }
}

// solc counts bytes, not characters.
function indexText(content: string): Text {
  const bytes = Buffer.from(content, "utf8");
  const lineStarts = [0];
  for (let at = bytes.indexOf(10); at >= 0; at = bytes.indexOf(10, at + 1)) lineStarts.push(at + 1);
  return { bytes, lineStarts, annotated: /@custom:(oz-|storage-location|stateless)/.test(content) };
}

function lineIndex({ lineStarts }: Text, position: number): number {
  let [low, high] = [0, lineStarts.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (lineStarts[middle]! <= position) low = middle;
    else high = middle - 1;
  }
  return low;
}

function commentAbove(text: Text, start: number): string {
  let comment = "";
  let inBlock = false;
  for (let index = lineIndex(text, start), end = start; index >= 0; end = text.lineStarts[index--]!) {
    const line = text.bytes.toString("utf8", text.lineStarts[index], end).trim();
    inBlock ||= line.endsWith("*/");
    const opening = inBlock ? line.lastIndexOf("/*") : -1;
    if (opening > 0) return end === start ? line.slice(opening) : comment;
    if (!inBlock && line !== "" && !line.startsWith("//")) break;
    if (opening === 0) inBlock = false;
    comment = `${line}\n${comment}`;
  }
  return comment;
}
