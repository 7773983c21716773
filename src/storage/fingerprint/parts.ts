import { createHash } from "node:crypto";
import { oncePer } from "../../common/once";
import type { Field } from "../layout/model";
import { isCallable, typeIdOf, type Node } from "../reach/ast";
import type { DeclaredTypes } from "../reach/declared-types";
import type { Program, Span } from "../reach/program";
import { findReferences, type Extent, type Reference } from "./references";
import { tokensOf } from "./tokens";

type Target = Omit<Reference, "at"> & Partial<Reference>;

/** A declaration, or as much of it as some code depends on. It is the same in every contract of a compilation. */
export interface Part {
  node: Node;
  name: string;
  span: Span;
  digest: string;
  /** Each once, in the order of the text. */
  references: Target[];
  selfCalls: string[];
  /** Where a struct's field lies. */
  place?: string;
  /** Its code runs elsewhere. */
  isHeader?: true;
}

/** 132 bits, so that nobody can make an edit look like none. */
const DIGEST_LENGTH = 22;

/** The parts of one compilation, each read once. */
export class Parts {
  private readonly byExtent = oncePer<Extent, Map<Node, Part>>(() => new Map());

  constructor(
    private readonly program: Program,
    private readonly types: DeclaredTypes,
  ) {}

  of({ extent, declared, at }: Target): Part {
    const known = this.byExtent(extent);
    if (!known.has(declared)) known.set(declared, this.read(extent, declared, at));
    return known.get(declared)!;
  }

  private read(extent: Extent, node: Node, at: Node | undefined): Part {
    if (extent === "header" || extent === "parameters") return this.header(node, extent === "parameters");
    if (extent === "contract") return this.contract(node);
    const part = this.text(node, extent === "whole");
    if (extent !== "field") return part;
    const struct = this.types.structOf(at!.expression)!;
    const field = struct.fields.find(({ id }) => id === node.id)!;
    return { ...part, name: `${struct.name}.${node.name}`, place: placeOf(field) };
  }

  private text(node: Node, isWhole: boolean): Part {
    const span = this.program.spanOf(node);
    const { named, types, selfCalls } = findReferences(this.program, node, isWhole);
    // A plain name, `super` and a base's name can each lead to another override.
    const keys = named.map(({ extent, declared, at }) =>
      extent === "call" ? `${declared.id} ${at.expression?.name} ${at.name}` : `${declared.id} ${extent}`,
    );
    const distinct = [...new Set(keys)];
    return {
      node,
      span,
      name: node.baseName?.name ?? (this.program.qualifiedName(node) || "pragma"),
      digest: digestOf(tokensOf(span.text) + keys.map((key) => distinct.indexOf(key)).join()),
      references: [...distinct.map((key) => named[keys.indexOf(key)]!), ...types.map(wholeOf)],
      selfCalls,
    };
  }

  /** The caller's code depends on the names of the parameters only if it passes its arguments by name. */
  private header(node: Node, withNames: boolean): Part {
    const lists = isCallable(node) ? [node.parameters.parameters, node.returnParameters!.parameters] : [[node]];
    const spelled = lists.map((list) => list.map((one) => one.typeDescriptions.typeString).join());
    const names = withNames ? lists[0]!.map(({ name }) => name) : [];
    const types = new Set(lists.flat().flatMap((one) => findReferences(this.program, one, true).types));
    return {
      node,
      name: this.program.qualifiedName(node),
      span: this.program.spanOf(node, node.body),
      digest: digestOf(JSON.stringify([node.name, node.stateMutability, spelled, names])),
      references: [...types].map(wholeOf),
      isHeader: true,
      selfCalls: [],
    };
  }

  private contract(node: Node): Part {
    const bases = node.linearizedBaseContracts.map((id) => this.program.find(id)!);
    const members = bases
      .flatMap(({ nodes }) => nodes)
      .filter((member) => isCallable(member) || member.nodeType === "VariableDeclaration");
    return {
      node,
      name: node.name,
      span: this.program.spanOf(node, node.nodes[0]),
      digest: digestOf(bases.map(({ name }) => name).join()),
      references: [...members, ...bases.flatMap(baseArguments)].map(wholeOf),
      selfCalls: [],
    };
  }
}

/** The bases to which a contract passes arguments in its own heading. */
export function baseArguments({ baseContracts }: Node): Node[] {
  return baseContracts.filter((base) => base.arguments?.length);
}

export function placeOf({ slot, offset }: Pick<Field, "slot" | "offset">): string {
  return `slot ${slot}${offset > 0 ? `, byte ${offset}` : ""}`;
}

/** Such a variable can lead to any function of the contract. */
export function storesFunction(node: Node): boolean {
  return node.nodeType === "VariableDeclaration" && typeIdOf(node).includes("t_function_internal");
}

function wholeOf(declared: Node): Target {
  return { extent: isCallable(declared) ? "code" : "whole", declared };
}

function digestOf(text: string): string {
  return createHash("sha256").update(text).digest("base64url").slice(0, DIGEST_LENGTH);
}
