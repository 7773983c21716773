import fs from "node:fs";
import { applyEdits, type Edit } from "jsonc-parser";
import { writeFileAtomically } from "../common/files";
import type { Selector } from "../common/hex";
import { readTextFile, type TextFile } from "../common/text-file";
import { Container } from "./container";
import type { Document, Node } from "./document";
import type { FunctionTable } from "./find-function";
import { parseFunctionReference } from "./function-reference";
import { loadManifestFile } from "./load";
import { scopeOf, type Merged } from "./merge";
import { errorAt } from "./position";
import type { FacetEntry } from "./schema";
import { routedBy, updateLists, type Entry, type ListName, type Lists } from "./selector-update";
import type { Path } from "./types";
import { isTemplate } from "./variables";

/** What `sync` does to one facet's lists. */
export interface SyncChange {
  facet: string;
  /** Set when the lists are a network's override. */
  network?: string;
  /** Signatures that join `selectors`. */
  added: string[];
  /** Signatures that join `exclude`. */
  excluded: string[];
  /** Entries, as written, that leave either list. */
  removed: string[];
}

export interface SyncOptions {
  /** Whether the diamond has a function without any listed facet, as it has `supportsInterface`. */
  taken?: (selector: Selector) => boolean;
}

const LIST_NAMES: readonly ListName[] = ["selectors", "exclude"];

/**
 * Works out how a manifest's selector lists differ from the build. Nothing is written until `write` is called,
 * and then all but the changed entries stays byte for byte.
 *
 *     const { changes, write } = syncManifest("diamond.json", (facet) => build.find(facet).selectors);
 */
export function syncManifest(
  file: string,
  functionsOf: (facetKey: string) => FunctionTable,
  { taken = () => false }: SyncOptions = {},
): { changes: SyncChange[]; write: () => void } {
  const { loaded, source } = loadManifestFile(file);
  const sync = new Sync(loaded.document, source.text, functionsOf, taken);
  for (const network of [undefined, ...loaded.networks]) sync.update(scopeOf(loaded.manifest, network).facets, network);
  return {
    changes: sync.changes,
    write: () => {
      if (sync.edits.length > 0) replaceFile(file, source, applyEdits(source.text, sync.edits));
    },
  };
}

function replaceFile(file: string, source: TextFile, text: string): void {
  if (readTextFile(file) !== source.text) {
    throw errorAt({ file }, "The file changed while `sync` was reading the build.", "Run `diamond sync` again.");
  }
  // A rename would replace a link with a copy, and reset the permissions.
  const target = fs.realpathSync(file);
  const { mode } = fs.statSync(target);
  writeFileAtomically(target, source.encode(text));
  fs.chmodSync(target, mode);
}

class Sync {
  readonly changes: SyncChange[] = [];
  readonly edits: Edit[] = [];
  /** Each list as it will be, so that a network inherits what the top level has just gained. */
  private readonly lists = new Map<string, Entry[]>();
  private readonly tables = new Map<string, FunctionTable>();

  constructor(
    private readonly document: Document,
    private readonly text: string,
    private readonly readFunctions: (facetKey: string) => FunctionTable,
    private readonly taken: (selector: Selector) => boolean,
  ) {}

  update(facets: Map<string, Merged<FacetEntry>>, network?: string): void {
    // By signature: another function with the same four bytes is a collision, which the plan must get to report.
    let servedBy: Map<string, string[]> | undefined;
    const serve = (key: string, lists: Lists, routes: Map<string, string[]>): void => {
      for (const selector of routedBy(lists, this.functionsOf(key))) {
        const signature = this.functionsOf(key)[selector]!;
        routes.set(signature, [...(routes.get(signature) ?? []), key]);
      }
    };
    for (const [key, facet] of facets) {
      const own = LIST_NAMES.filter((name) => this.isOwnKey(facet.pathOf(name), network));
      const before = this.listsOf(facet);
      if (own.length === 0 || (!before.selectors && before.exclude.length === 0)) continue;
      const functions = this.functionsOf(key);
      const after = updateLists(before, functions, own, (selector) => {
        if (!servedBy) {
          servedBy = new Map();
          for (const [other, entry] of facets) serve(other, this.listsOf(entry), servedBy);
        }
        if (servedBy.get(functions[selector]!)?.some((other) => other !== key)) return "facet";
        return this.taken(selector) ? "implied" : undefined;
      });
      if (servedBy) serve(key, after, servedBy);
      const change = compare(before, after);
      if (change.added.length + change.excluded.length + change.removed.length === 0) continue;
      this.changes.push({ facet: key, ...(network === undefined ? {} : { network }), ...change });
      this.rewrite(facet.pathOf(own[0]!).slice(0, -1), before, after);
    }
  }

  private isOwnKey(path: Path, network?: string): boolean {
    return this.document.nodeAt(path) !== undefined && (network === undefined || path[0] === "networks");
  }

  private functionsOf(key: string): FunctionTable {
    if (!this.tables.has(key)) this.tables.set(key, this.readFunctions(key));
    return this.tables.get(key)!;
  }

  private listsOf(facet: Merged<FacetEntry>): Lists {
    return { selectors: this.list(facet.pathOf("selectors")), exclude: this.list(facet.pathOf("exclude")) ?? [] };
  }

  private list(path: Path): Entry[] | undefined {
    const [id, written] = [JSON.stringify(path), this.document.nodeAt(path)?.value];
    if (this.lists.has(id) || !Array.isArray(written)) return this.lists.get(id);
    const entries = written.map((text: string, index) => {
      if (isTemplate(text)) throw this.document.error([...path, index], "holds a variable, so `sync` cannot judge it");
      return { text, index, reference: parseFunctionReference(text, this.document.locate([...path, index])) };
    });
    this.lists.set(id, entries);
    return entries;
  }

  private rewrite(path: Path, before: Lists, after: Lists): void {
    const node = this.document.nodeAt(path)!;
    const facet = new Container(this.text, node);
    for (const name of LIST_NAMES) {
      const [list, entries] = [node.children!.get(name), after[name]];
      if (entries === undefined) continue;
      if (list) facet.replace(name, editList(this.text, list, entries));
      // An override's `exclude` replaces the inherited one, so a new one repeats the inherited entries.
      else if (entries.length > before[name]!.length) facet.appendKey(name, this.newList(node, entries));
      this.lists.set(JSON.stringify([...path, name]), entries);
    }
    this.edits.push({ offset: node.start!.offset, length: node.end! - node.start!.offset, content: facet.toString() });
  }

  private newList(facet: Node, entries: readonly Entry[]): string {
    const members = entries.map(({ text }) => JSON.stringify(text));
    return new Container(this.text, facet.children!.get("selectors")!).listLike(members);
  }
}

function compare(before: Lists, after: Lists): Pick<SyncChange, "added" | "excluded" | "removed"> {
  const only = (entries: Entry[] = [], others: Entry[] = []): string[] => {
    const known = new Set(others);
    return entries.filter((entry) => !known.has(entry)).map(({ text }) => text);
  };
  return {
    added: only(after.selectors, before.selectors),
    excluded: only(after.exclude, before.exclude),
    removed: LIST_NAMES.flatMap((name) => only(before[name], after[name])),
  };
}

function editList(text: string, node: Node, entries: readonly Entry[]): string {
  const list = new Container(text, node);
  const kept = new Set<unknown>(entries.map(({ index }) => index));
  const dropped = new Map([...node.children!].filter(([index]) => !kept.has(index)));
  for (const entry of entries.filter(({ index }) => index === undefined)) {
    // A signature takes the place of the entry with its name, and so stays beside that entry's comment.
    const [place] = [...dropped].find(([, { value }]) => nameIn(String(value)) === nameIn(entry.text)) ?? [];
    if (place === undefined) list.append(JSON.stringify(entry.text));
    else list.replace(place, JSON.stringify(entry.text));
    dropped.delete(place ?? -1);
  }
  for (const index of dropped.keys()) list.remove(index);
  return list.toString();
}

function nameIn(entry: string): string | undefined {
  return /^\s*(?:function\s+)?([\w$]+)/.exec(entry)?.[1];
}
