import { isDeepStrictEqual } from "node:util";
import type { CompiledContract } from "../../build/index";
import type { Abi } from "../../common/abi";
import { errorAt } from "../../common/errors";
import { groupBy } from "../../common/group";
import type { Selector } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import type { ManifestDraft } from "../../manifest/edit";
import type { Path } from "../../manifest/index";
import { contractKey } from "../../manifest/values";
import { contractName } from "../../project/catalog";
import { manifestKey } from "../../project/likely-facets";
import { READY_FACET } from "../../rules/ready-facets";
import { isCoreFunction, offeredBy, SUPPORTS_INTERFACE_SELECTOR } from "../../rules/standards";
import { namedBy, type Listed } from "./losses";
import type { Move, Survey } from "./moves";
import { redirectReferences } from "./references";

/** A facet that `sync` lists, takes out, or lists under a new key. */
export interface FacetChange {
  action: "add" | "remove" | "rename";
  facet: string;
  /** The old key of a renamed facet. */
  from?: string;
}

/** Writes moves into the manifest, so that each network keeps the functions that it had, and gains no excluded one. */
export class Restructuring {
  readonly facets: FacetChange[] = [];
  readonly notes: string[] = [];
  /** The moves that are not part of a rename. */
  readonly moves: Move[];
  private readonly networks: string[];

  constructor(
    private readonly survey: Survey,
    private readonly draft: ManifestDraft,
    all: readonly Move[],
  ) {
    this.networks = survey.project.manifest().networks;
    const routed = all.filter(({ wasRouted }) => wasRouted);
    const sources = groupBy(routed, ({ from }) => from.key);
    const renamed = new Map<CompiledContract, string>();
    for (const [key, moves] of sources) {
      const { from, to } = moves[0]!;
      const isWhole =
        moves.every((move) => move.to === to) && routed.every((move) => move.to !== to || move.from.key === key);
      if (from.isGone && isWhole && this.scopesOf(to).length === 0) renamed.set(to, key);
    }
    this.moves = all.filter(({ from, to }) => renamed.get(to) !== from.key);

    for (const [to, key] of renamed) this.rename(key, this.keyOf(to));
    for (const to of new Set([...this.moves.map((move) => move.to), ...survey.added])) {
      if (!renamed.has(to))
        this.receive(
          to,
          this.moves.filter((move) => move.to === to),
        );
    }
    for (const [key, moves] of sources) {
      const isRename = renamed.get(moves[0]!.to) === key;
      if (!isRename) this.release(moves[0]!.from);
      const keyOf = (contract: CompiledContract): string => this.keyOf(contract);
      this.notes.push(...redirectReferences(draft, moves, isRename, keyOf));
    }
  }

  keyOf(contract: CompiledContract): string {
    return this.scopesOf(contract)[0]?.key ?? manifestKey(this.survey.catalog, contract);
  }

  private scopesOf(contract: CompiledContract): Listed[] {
    return this.survey.listed.filter((one) => one.contract === contract);
  }

  /** Where a facet's entry stands, or would stand. A key may be written with backslashes. */
  private pathOf(key: string, network?: string): Path {
    const section = network === undefined ? ["facets"] : ["networks", network, "facets"];
    const written = Object.keys(this.draft.valueAt(section) ?? {}).find((one) => contractKey(one) === key);
    return [...section, written ?? key];
  }

  private entriesOf(key: string): Path[] {
    const paths = [undefined, ...this.networks].map((network) => this.pathOf(key, network));
    return paths.filter((path) => this.draft.valueAt(path) !== undefined);
  }

  private rename(from: string, facet: string): void {
    for (const path of this.entriesOf(from)) this.draft.renameKey(path, facet);
    this.facets.push({ action: "rename", facet, from });
    this.noteIfPartial(facet);
  }

  /** The top level goes first, so that a network gets an override only where it differs. */
  private receive(to: CompiledContract, moves: readonly Move[]): void {
    const key = this.keyOf(to);
    const scopes = this.scopesOf(to);
    const isNew = scopes.length === 0;
    const isAdded = isNew && this.survey.added.includes(to);
    const arriving = [...new Set(moves.map(({ selector }) => selector))];
    const signatures = (selectors: readonly Selector[]): string[] => selectors.map((one) => to.selectors[one]!).sort();
    // The facet had these before, and excluded them in favour of the one that has now lost them.
    const freed = arriving.filter((selector) =>
      scopes.some(
        ({ facet, network }) =>
          moves.some((move) => move.wasRouted && move.selector === selector && move.from.network === network) &&
          namedBy(facet.entry.exclude, to).includes(selector),
      ),
    );
    const isFreed = (text: string): boolean => namedBy([text], to).some((selector) => freed.includes(selector));
    let inherited: { selectors: string[]; exclude: string[] } | undefined;
    for (const network of [undefined, ...this.networks]) {
      const path = this.pathOf(key, network);
      const routed = moves.filter(({ from, wasRouted }) => wasRouted && from.network === network);
      const written = scopes.find((one) => one.network === network)?.facet.entry;
      const entry = written && { ...written, exclude: written.exclude?.filter((text) => !isFreed(text)) };
      const isWanted = routed.length > 0 || (isAdded && !moves.some(({ wasRouted }) => wasRouted));
      if (isNew && !isWanted) {
        if (inherited) this.draft.set(path, "null");
        continue;
      }
      const settled = [...namedBy(entry?.selectors, to), ...namedBy(entry?.exclude, to)];
      const isRouted = (selector: Selector): boolean => routed.some((move) => move.selector === selector);
      const wasServed = (selector: Selector): boolean =>
        freed.includes(selector) && !isRouted(selector) && !namedBy(written?.exclude, to).includes(selector);
      const open = arriving.filter((selector) => !settled.includes(selector) && !wasServed(selector));
      if (!isNew && (!entry || entry.address !== undefined)) {
        if (network !== undefined && routed.length > 0 && open.length > 0) throw this.stranded(key, routed, !entry);
        continue;
      }
      this.dropFrom([...path, "exclude"], isFreed);
      const gained = {
        selectors: signatures([...new Set([...open.filter(isRouted), ...(isAdded ? coreFunctionsOf(to) : [])])]),
        exclude: signatures(open.filter((selector) => !isRouted(selector))),
      };
      const lists =
        isNew || Array.isArray(entry!.selectors) ? (["selectors", "exclude"] as const) : (["exclude"] as const);
      const differs = !isDeepStrictEqual(gained, inherited);
      for (const list of lists) {
        const isOwn = this.draft.valueAt([...path, list]) !== undefined;
        const isNeeded = inherited
          ? differs && (list === "exclude" || gained.selectors.some((one) => !inherited!.selectors.includes(one)))
          : gained[list].length > 0 || (isNew && list === "selectors");
        const before = entry?.[list];
        // An override's list replaces the inherited one, so a new one repeats the inherited entries.
        if (isOwn || isNeeded)
          this.draft.append([...path, list], [...(!isOwn && Array.isArray(before) ? before : []), ...gained[list]]);
      }
      if (isNew) this.copySettings(to, path, routed[0]?.from, inherited !== undefined);
      if (network === undefined) inherited = gained;
    }
    if (isNew) this.facets.push({ action: "add", facet: key });
    if (isNew) this.noteIfPartial(key);
  }

  /** A facet follows its functions to the networks that had them, which after an import may be only the imported one. */
  private noteIfPartial(key: string): void {
    const networks = this.entriesOf(key).map((path) => (path[0] === "networks" ? quoted(String(path[1])) : undefined));
    if (networks.length === 0 || networks.includes(undefined)) return;
    this.notes.push(
      `${key} is listed only on ${listOf(networks as string[])}. If every network needs it, move its entry to the top-level \`facets\`.`,
    );
  }

  private dropFrom(list: Path, isDropped: (text: string) => boolean): void {
    const entries = [...((this.draft.valueAt(list) ?? []) as string[]).entries()];
    for (const [index, text] of entries.reverse()) if (isDropped(text)) this.draft.remove([...list, index]);
  }

  /** A part of a facet is deployed as the whole was, if its constructor is the same. */
  private copySettings(to: CompiledContract, path: Path, from: Listed | undefined, isOverride: boolean): void {
    const inputs = constructorInputs(to.abi);
    const recorded = (): Abi | undefined =>
      this.survey.recorded().routes.find(({ facet }) => facet.name === contractName(from!.key))?.facet.abi;
    const isSame = from !== undefined && inputs === constructorInputs(from.contract?.abi ?? recorded() ?? []);
    const linksSame = Object.keys(from?.facet.entry.libraries ?? {}).every((library) =>
      Object.keys(to.creation.links).some((id) => contractName(id) === contractName(library)),
    );
    const settings = [
      ...(isSame && inputs ? ["args"] : []),
      ...(linksSame ? ["libraries"] : []),
      "deploy",
      "freezable",
    ];
    for (const setting of settings) {
      const text =
        from && (!isOverride || from.facet.isOverridden(setting)) && this.draft.textAt(from.facet.pathOf(setting));
      if (text) this.draft.set([...path, setting], text);
    }
    if (inputs && !isOverride && this.draft.valueAt([...path, "args"]) === undefined)
      this.notes.push(`${to.name} has constructor parameters: give it \`args\` before you plan a cut.`);
  }

  /** What becomes of a facet that functions have left. */
  private release({ key, isGone }: Listed): void {
    const pinned = this.survey.listed.filter((one) => one.key === key && one.facet.entry.address !== undefined);
    // The deployed code still has the functions, so its network must not inherit the shorter lists.
    for (const { facet, network } of pinned.filter((one) => one.network !== undefined)) {
      for (const list of ["selectors", "exclude"] as const) {
        const entries = facet.entry[list];
        if (Array.isArray(entries) && !facet.isOverridden(list))
          this.draft.append([...this.pathOf(key, network), list], entries);
      }
    }
    if (!isGone) return;
    const kept = pinned.map(({ network }) => this.pathOf(key, network));
    for (const path of this.entriesOf(key).filter((one) => !kept.some((other) => isDeepStrictEqual(one, other)))) {
      const args = this.draft.textAt([...path, "args"])?.replace(/\s+/g, " ");
      const where = path[0] === "networks" ? ` on ${path[1]}` : "";
      if (args)
        this.notes.push(`${key} had the \`args\` ${args}${where}. Check that its successors have what they need.`);
      this.draft.remove(path);
    }
    this.facets.push({ action: "remove", facet: key });
  }

  private stranded(key: string, moves: readonly Move[], isAbsent: boolean): Error {
    const { from } = moves[0]!;
    const functions = listOf(moves.map(({ text }) => quoted(text)));
    return errorAt(
      this.survey.project.manifest().document.locate(from.facet.path),
      `${functions} moved from ${from.key} to ${key}, but ${from.network} ${isAbsent ? "does not list" : "has a fixed `address` for"} ${key}, so \`sync\` changed nothing.`,
      `Let ${from.network} use the current ${key}, or give ${from.key} its deployed \`address\` there.`,
    );
  }
}

/** A facet that is listed in order to replace a part of the core takes those functions from it. */
function coreFunctionsOf(contract: CompiledContract): Selector[] {
  const all = offeredBy(contract);
  if (all.every(isCoreFunction)) return all;
  return READY_FACET.test(contract.source)
    ? all.filter((one) => isCoreFunction(one) && one !== SUPPORTS_INTERFACE_SELECTOR)
    : [];
}

/** Empty for a constructor without parameters. */
function constructorInputs(abi: Abi): string {
  const inputs = abi.find(({ type }) => type === "constructor")?.inputs ?? [];
  return inputs.map(({ type, name }) => `${type} ${name}`).join();
}
