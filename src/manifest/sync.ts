import fs from "node:fs";
import { applyEdits, type Edit } from "jsonc-parser";
import { errorAt } from "../common/errors";
import { writeFileAtomically } from "../common/files";
import type { Selector } from "../common/hex";
import { readTextFile, type TextFile } from "../common/text-file";
import { Container } from "./container";
import type { Document, Node } from "./document";
import { ManifestDraft } from "./draft";
import type { FunctionTable } from "./find-function";
import { parseFunctionReference } from "./function-reference";
import { loadManifestFile, loadManifestText } from "./load";
import { prevailingList, scopeOf, type Merged, type Scope } from "./merge";
import type { FacetEntry } from "./schema";
import { nameIn, routedBy, updateLists, type Entry, type ListName, type Lists } from "./selector-update";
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
  /** Whether a facet's `fallback` or `receive` serves a selector that is none of its functions. */
  catches?: (facetKey: string, selector: Selector) => boolean;
  /** Edits the manifest before its lists are compared with the build. */
  prepare?: (draft: ManifestDraft) => void;
}

/** Facets by signature, not by selector: two functions that share four bytes are a collision for the plan to report. */
type Routes = Map<string, string[]>;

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
  { taken = () => false, catches = () => false, prepare }: SyncOptions = {},
): { changes: SyncChange[]; changed: boolean; write: () => void } {
  const { loaded: original, source } = loadManifestFile(file);
  const draft = new ManifestDraft(source.text, file);
  prepare?.(draft);
  const loaded = draft.text === source.text ? original : loadManifestText(draft.text, file);
  const sync = new Sync(loaded.document, draft.text, functionsOf, taken, catches);
  for (const network of [undefined, ...loaded.networks]) sync.update(scopeOf(loaded.manifest, network).facets, network);
  const text = applyEdits(draft.text, sync.edits);
  const changed = text !== source.text;
  return {
    changes: sync.changes,
    changed,
    write: () => {
      if (changed) replaceFile(file, source, text);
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
    private readonly catches: (facetKey: string, selector: Selector) => boolean,
  ) {}

  update(facets: Scope["facets"], network?: string): void {
    // Only a new function needs the other facets, so an up-to-date manifest reads none that it lists as "*".
    let routes: Routes | undefined;
    for (const [key, facet] of facets) {
      // Its code is on the chain, and may be of another build than this one, or of none.
      if (facet.entry.address !== undefined) continue;
      const own = LIST_NAMES.filter((name) => this.isOwnKey(facet.pathOf(name), network));
      const before = this.listsOf(facet);
      if (own.length === 0 || (!before.selectors && before.exclude.length === 0)) continue;
      const functions = this.functionsOf(key);
      const catches = (selector: Selector): boolean => this.catches(key, selector);
      const after = updateLists(before, functions, own, catches, (selector) => {
        routes ??= this.routesOf(facets);
        if (routes.get(functions[selector]!)?.some((other) => other !== key)) return "facet";
        return this.taken(selector) ? "implied" : undefined;
      });
      if (routes) this.addRoutes(routes, key, after);
      const change = compare(before, after);
      if (change.added.length + change.excluded.length + change.removed.length === 0) continue;
      this.changes.push({ facet: key, ...(network === undefined ? {} : { network }), ...change });
      this.rewrite(facet.pathOf(own[0]!).slice(0, -1), before, after);
    }
  }

  private routesOf(facets: Scope["facets"]): Routes {
    const routes: Routes = new Map();
    for (const [key, facet] of facets) {
      const lists = this.listsOf(facet);
      this.addRoutes(routes, key, lists, facet.entry.address === undefined ? undefined : signaturesIn(lists));
    }
    return routes;
  }

  private addRoutes(routes: Routes, key: string, lists: Lists, functions = this.functionsOf(key)): void {
    for (const signature of routedBy(lists, functions).map((selector) => functions[selector]!)) {
      routes.set(signature, [...(routes.get(signature) ?? []), key]);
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
    return {
      selectors: this.list(facet.pathOf("selectors")),
      exclude: this.list(facet.pathOf("exclude")) ?? [],
      prevails: prevailingList(facet),
    };
  }

  private list(path: Path): Entry[] | undefined {
    const [id, written] = [JSON.stringify(path), this.document.nodeAt(path)?.value];
    if (this.lists.has(id) || !Array.isArray(written)) return this.lists.get(id);
    const entries = written.map((text: string, index) => {
      if (isTemplate(text)) throw this.document.error([...path, index], "holds a variable, so `sync` cannot check it");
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
      else if (only(entries, before[name]).length > 0) facet.appendKey(name, this.newList(node, entries));
      this.lists.set(JSON.stringify([...path, name]), entries);
    }
    this.edits.push({ offset: node.start!.offset, length: node.end! - node.start!.offset, content: facet.toString() });
  }

  private newList(facet: Node, entries: readonly Entry[]): string {
    const members = entries.map(({ text }) => JSON.stringify(text));
    return new Container(this.text, facet.children!.get("selectors")!).listLike(members);
  }
}

/** The functions that a list spells out. */
function signaturesIn({ selectors = [] }: Lists): FunctionTable {
  return Object.fromEntries(
    selectors.flatMap(({ reference }) =>
      reference.kind === "signature" ? [[reference.selector, reference.signature]] : [],
    ),
  );
}

function compare(before: Lists, after: Lists): Pick<SyncChange, "added" | "excluded" | "removed"> {
  return {
    added: only(after.selectors, before.selectors),
    excluded: only(after.exclude, before.exclude),
    removed: LIST_NAMES.flatMap((name) => only(before[name], after[name])),
  };
}

/** The text of the entries that `others` lacks. */
function only(entries: readonly Entry[] = [], others: readonly Entry[] = []): string[] {
  const known = new Set(others);
  return entries.filter((entry) => !known.has(entry)).map(({ text }) => text);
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
