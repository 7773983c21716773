import { withCommas } from "../../common/words";
import { blocks, folded } from "./text";

/** GitHub takes 65,536 characters. This leaves room for a workflow's marker and footer, even counted in bytes. */
const MOST_BYTES = 64_500;
const SEPARATOR = "\n\n".length;

/** A part of a comment that can be shortened. */
export interface Section {
  items: number;
  /** With only the first `most` items. */
  render(most: number): string;
  /** Says less of each item, and is tried before any item is left out. */
  briefer?: Section;
  /** Takes the room that it needs before the others get any. */
  essential?: boolean;
}

export interface Listing<T> {
  title: string;
  /** Markdown that stays in sight when the items are folded. */
  lead?: string;
  items: readonly T[];
  render(this: void, items: readonly T[]): string;
  /** Folds the items under this summary. */
  fold?: string | false;
}

export function listing<T>({ title, lead, items, render, fold }: Listing<T>): Section {
  return {
    items: items.length,
    render(most) {
      const omitted = items.length - most;
      const body = most > 0 && render(items.slice(0, most));
      const rest = omitted > 0 && `_${withCommas(omitted)} more left out for size: \`--json\` has everything._`;
      return blocks(`### ${title}`, lead, body && fold ? folded(fold, body) : body, rest);
    },
  };
}

/** Short enough to be always shown. */
export function fixed(text: string): Section {
  return { items: 0, render: () => text };
}

/** The sections in their order, within the size of a comment. */
export function comment(parts: readonly (Section | undefined | false)[]): string {
  const sections = parts.filter((part) => !!part);
  const texts = new Map(sections.map((section) => [section, section.render(section.items)]));
  const sizeOf = (section: Section): number => Buffer.byteLength(texts.get(section)!) + SEPARATOR;
  const total = (): number => sections.reduce((sum, section) => sum + sizeOf(section), 0);
  if (total() > MOST_BYTES) {
    // The small ones go first, so that what they leave of their share passes to the large ones.
    const queue = sections.toSorted((a, b) => Number(!a.essential) - Number(!b.essential) || sizeOf(a) - sizeOf(b));
    for (const section of sections) texts.set(section, briefest(section).render(0));
    queue.forEach((section, index) => {
      const share = (MOST_BYTES - total()) / (section.essential ? 1 : queue.length - index);
      texts.set(section, fitted(section, sizeOf(section) - SEPARATOR + share));
    });
  }
  return blocks(...texts.values());
}

function briefest(section: Section): Section {
  return section.briefer ? briefest(section.briefer) : section;
}

function fitted(section: Section, room: number): string {
  const fits = (most: number): boolean => Buffer.byteLength(section.render(most)) <= room;
  if (fits(section.items)) return section.render(section.items);
  if (section.briefer) return fitted(section.briefer, room);
  let [enough, tooMany] = [0, section.items];
  while (tooMany - enough > 1) {
    const middle = (enough + tooMany) >> 1;
    if (fits(middle)) enough = middle;
    else tooMany = middle;
  }
  return section.render(enough);
}
