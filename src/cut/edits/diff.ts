import { structuredPatch } from "diff";
import { groupBy } from "../../common/group";
import { oncePer } from "../../common/once";
import type { Change } from "../../rules/changes";
import type { DiamondContract } from "../../rules/diamond-contract";
import type { Transition } from "../../rules/transition";
import { editsUnder, likeliest, type Counterparts, type Declaration } from "../../storage/index";
import { ascending } from "../../storage/layout/stored";
import type { SourceDiff } from "../types";
import type { Origin, Origins } from "./origins";

interface Excerpt {
  file: string;
  line: number;
  text: string;
}

const CONTEXT_LINES = 3;

/** Each declaration that an edited or added function, or an init step, reaches and that the live code lacks in that form. */
export async function diffSources(
  { before, after, init }: Pick<Transition, "before" | "after" | "init">,
  changes: readonly Change[],
  origins: Origins,
): Promise<SourceDiff[]> {
  const owners = new Map<Declaration, Origin>();
  const graphOf = async (side: keyof Origins, contract: DiamondContract): Promise<Origin["graph"]> => {
    const origin = await origins[side](contract);
    for (const declaration of origin?.graph?.declarations ?? []) owners.set(declaration, origin!);
    return origin?.graph;
  };
  const liveEntries = new Map<string, Declaration | undefined>();
  for (const contract of before) {
    const graph = await graphOf("live", contract);
    for (const selector of contract.selectors) liveEntries.set(selector, graph?.entries.get(selector));
  }
  const liveByName = groupBy([...owners.keys()], ({ name }) => name);

  const shown = new Set(
    changes.flatMap(({ action, edited, selector }) => (edited || action === "add" ? selector : [])),
  );
  const roots: Counterparts[] = [];
  for (const contract of [...after, ...init]) {
    const isInit = contract.kind === "init";
    const selectors = contract.selectors.filter((selector) => isInit || shown.has(selector));
    const graph = selectors.length > 0 && !contract.facts?.core ? await graphOf("next", contract) : undefined;
    for (const selector of selectors) {
      const next = graph?.entries.get(selector);
      if (next) roots.push({ next, old: isInit ? undefined : liveEntries.get(selector) });
    }
  }

  const bytesOf = oncePer((text: string) => Buffer.from(text));
  const excerptOf = (declaration: Declaration, isMoved: boolean): Excerpt => {
    const { unit, file, start, length, place } = declaration;
    const bytes = bytesOf(owners.get(declaration)!.textOf(unit) ?? "");
    const above = bytes.toString("utf8", 0, start).split("\n");
    const text = /^\s*/.exec(above.at(-1)!)![0] + bytes.toString("utf8", start, start + length).trimEnd();
    return { file, line: above.length, text: `${text}${isMoved && place ? ` // at ${place}` : ""}\n` };
  };
  const edits = editsUnder(roots, { findLive: (next) => likeliest(next, liveByName.get(next.name)) });
  const diffs = [...edits].flatMap(({ old, next }) => {
    const isMoved = old !== undefined && old.place !== next.place;
    // An override, an alias or the order of the bases can lead the same call to another declaration.
    const name = old && old.name !== next.name ? `${next.name}, in place of ${old.name}` : next.name;
    return patchOf(name, old && excerptOf(old, isMoved), excerptOf(next, isMoved));
  });
  // Facets that share code each have a declaration for it.
  return [...new Map(diffs.map((diff) => [`${diff.file}\n${diff.patch}`, diff])).values()].sort(
    (a, b) => ascending(a.file, b.file) || a.line - b.line,
  );
}

function patchOf(name: string, old: Excerpt | undefined, next: Excerpt): SourceDiff[] {
  const options = { context: CONTEXT_LINES, ignoreWhitespace: true, stripTrailingCr: true };
  const { hunks } = structuredPatch("", "", old?.text ?? "", next.text, "", "", options);
  const lines = hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
    `@@ -${old ? old.line + oldStart - 1 : 0},${oldLines} +${next.line + newStart - 1},${newLines} @@ ${name}`,
    ...lines,
  ]);
  return lines.length > 0
    ? [{ name, file: next.file, line: next.line, previousFile: old?.file, patch: lines.join("\n") }]
    : [];
}
