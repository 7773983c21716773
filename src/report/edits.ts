import { groupBy } from "../common/group";
import { count, listOf } from "../common/words";
import type { Plan, Replacement, SourceDiff } from "../cut/types";
import type { Change } from "../rules/changes";

/** What a cut does to one facet, with only the functions that a reviewer has to look at. */
export interface FacetEdits {
  facet: string;
  changes: Change[];
  /** Removed, added and edited functions, and those of which that is not known. */
  listed: Change[];
  /** Why it takes over live functions, if it does. */
  why?: string;
  /** Says how many functions are not listed, and which may not have been edited. */
  remarks: string[];
}

const MOST_FILES = 3;

export function editsByFacet({ changes, replaced = [] }: Pick<Plan, "changes" | "replaced">): FacetEdits[] {
  return [...groupBy(changes, ({ facet }) => facet)].map(([facet, ofFacet]) => {
    const replacement = replaced.find((one) => one.facet === facet);
    const unedited = groupBy(
      ofFacet.filter(({ edited }) => edited === false),
      ({ previousFacet }) => previousFacet!,
    );
    const remarks = [...unedited].map(
      ([from, same]) =>
        `${count(same.length, "function")} ${from === facet ? "replaced" : `moved from ${from}`} with no edit`,
    );
    const isUnknown = replacement && ofFacet.some(({ action, edited }) => action === "replace" && edited === undefined);
    return {
      facet,
      changes: ofFacet,
      listed: ofFacet.filter(({ edited }) => edited !== false),
      why: replacement && reasonsText(replacement, ofFacet),
      remarks: isUnknown
        ? [...remarks, "the source of one version is not known, so these may or may not be edited"]
        : remarks,
    };
  });
}

/** A function's signature, and the facet that it leaves. */
export function changeLabel({ signature, selector, facet, previousFacet = facet, compatible }: Change): string {
  const remarks = [
    previousFacet !== facet && `from ${previousFacet}`,
    compatible && `${compatible.replaceAll("`", "")}, which callers do not notice`,
  ].filter(Boolean);
  return `${signature ?? selector}${remarks.length > 0 ? `  (${remarks.join("; ")})` : ""}`;
}

function reasonsText(
  { reasons, files, settings = [], arguments: args = [], libraries = [] }: Replacement,
  changes: Change[],
): string | undefined {
  const isCompared = changes.some(({ edited }) => edited !== undefined);
  const unplaced = isCompared ? "source that no function reaches, or its order, differs" : "its source differs";
  const phrases = {
    source: files
      ? `edits in ${listOf(
          files.map((file) => file.slice(file.lastIndexOf("/") + 1)),
          MOST_FILES,
        )}`
      : unplaced,
    compiler: listOf(settings, MOST_FILES).replaceAll("`", ""),
    arguments: `its constructor gets another ${listOf(args)}`,
    library: `it links another ${listOf(libraries)}`,
  };
  const isInPlace = changes.some(({ facet, previousFacet }) => previousFacet === facet);
  return (
    reasons.map((reason) => phrases[reason]).join("; ") ||
    (isInPlace && isCompared ? "the same code, at another address" : undefined)
  );
}

/** A unified diff, file by file. */
export function diffLines(diffs: readonly SourceDiff[]): string[] {
  return [...groupBy(diffs, ({ file, previousFile = file }) => `${previousFile}\n${file}`).values()].flatMap((same) => {
    const { file, previousFile = file } = same[0]!;
    const hunks = same.flatMap(({ patch }) => patch.replaceAll("\t", "    ").split("\n"));
    return [`--- live/${previousFile}`, `+++ new/${file}`, ...hunks];
  });
}

/** What a diff that was asked for does not show. */
export function diffCaveat({ diff, changes }: Pick<Plan, "diff" | "changes">): string | undefined {
  const unknown = changes.filter(({ action, edited }) => action === "replace" && edited === undefined).length;
  if (unknown > 0)
    return `The diff leaves out ${count(unknown, "replaced function")}, because the source of one version is not known. Pass \`--against\` with the folder or the git ref of the live version.`;
  return diff?.length ? undefined : "No source that the diamond's functions reach was edited.";
}
