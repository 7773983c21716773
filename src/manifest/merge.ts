import type { Waiver } from "../common/findings";
import type { FacetEntry, InitEntry, Manifest, NetworkEntry } from "./schema";
import type { FacetSpec, Path } from "./types";
import { contractKey } from "./values";

/** An entry of the manifest with a network's override laid over it, which remembers where each key came from. */
export class Merged<Entry extends object> {
  constructor(
    readonly entry: Entry,
    /** Where the entry is first written. */
    readonly path: Path,
    private readonly override?: { entry: object; path: Path },
  ) {}

  with(entry: Partial<Entry>, path: Path): Merged<Entry> {
    return new Merged({ ...this.entry, ...entry }, this.path, { entry, path });
  }

  isOverridden(key: string | number): boolean {
    return Object.hasOwn(this.override?.entry ?? {}, key);
  }

  pathOf(key: string | number): Path {
    return [...(this.isOverridden(key) ? this.override!.path : this.path), key];
  }
}

/** The parts of the manifest that a network can override, as they stand on one network. */
export interface Scope {
  facets: Map<string, Merged<FacetEntry>>;
  init: Merged<InitEntry>[];
  allow: Merged<Waiver>[];
  network: Merged<NetworkEntry>;
}

export function scopeOf(manifest: Manifest, name: string | undefined): Scope {
  const entry = Object.entries(manifest.networks ?? {}).find(([key]) => key === name)?.[1];
  const network = new Merged<NetworkEntry>(entry ?? {}, entry ? ["networks", name!] : []);
  const waivers = (list: Waiver[] = [], path: Path): Merged<Waiver>[] =>
    list.map((waiver, index) => new Merged(waiver, [...path, index]));
  return {
    facets: mergeFacets(manifest, network),
    init: mergeInit(manifest, network),
    allow: [...waivers(manifest.allow, ["allow"]), ...waivers(entry?.allow, network.pathOf("allow"))],
    network,
  };
}

function mergeFacets(manifest: Manifest, network: Merged<NetworkEntry>): Scope["facets"] {
  const facets: Scope["facets"] = new Map();
  for (const [key, facet] of Object.entries(manifest.facets)) {
    facets.set(contractKey(key), new Merged(facet, ["facets", key]));
  }
  for (const [written, override] of Object.entries(network.entry.facets ?? {})) {
    const [key, path] = [contractKey(written), [...network.pathOf("facets"), written]];
    if (override === null) facets.delete(key);
    else facets.set(key, facets.get(key)?.with(override, path) ?? new Merged(override, path));
  }
  return facets;
}

function mergeInit(manifest: Manifest, network: Merged<NetworkEntry>): Scope["init"] {
  const steps = new Map(manifest.init?.map((step, index) => [step.id.trim(), new Merged(step, ["init", index])]));
  for (const [index, { skip, ...override }] of (network.entry.init ?? []).entries()) {
    const [id, path] = [override.id.trim(), [...network.pathOf("init"), index]];
    if (skip) steps.delete(id);
    // Validation has made sure that a step with a new id is complete.
    else steps.set(id, steps.get(id)?.with(override, path) ?? new Merged(override as InitEntry, path));
  }
  return [...steps.values()];
}

export function prevailingList(facet: Merged<FacetEntry>): FacetSpec["prevails"] {
  const overridden = (["selectors", "exclude"] as const).filter((list) => facet.isOverridden(list));
  return overridden.length === 1 ? overridden[0] : undefined;
}

/** The path in the manifest as written of a path into a `Spec`. */
export function writtenPath(scope: Scope, path: Path): Path {
  const [section, member, key, ...rest] = path;
  if (section === "network") return [...scope.network.path, ...path.slice(1)];
  const merged =
    section === "facets"
      ? scope.facets.get(contractKey(String(member)))
      : (section === "init" || section === "allow") && scope[section][Number(member)];
  if (!merged) return path;
  return key === undefined ? merged.path : [...merged.pathOf(key), ...rest];
}
