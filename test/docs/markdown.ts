import fs from "node:fs";
import path from "node:path";
import { REPOSITORY } from "../support/solc";

const FENCED = /^```(\w*)\n([^]*?)^```$/gm;

export interface Block {
  language: string;
  text: string;
  /** The prose between the previous block and this one, on one line. */
  lead: string;
}

export function readPage(file: string) {
  return fs.readFileSync(path.join(REPOSITORY, file), "utf8").replaceAll("\r\n", "\n");
}

export function blocksOf(page: string): Block[] {
  let end = 0;
  return [...page.matchAll(FENCED)].map((match) => {
    const lead = page.slice(end, match.index).replace(/\s+/g, " ");
    end = match.index + match[0].length;
    return { language: match[1], text: match[2], lead };
  });
}

/** The targets of a page's links and images, outside its code. */
export function linksOf(page: string) {
  const prose = page.replace(FENCED, "").replace(/`[^`]*`/g, "");
  return [...prose.matchAll(/\]\(([^)\s]+)\)/g)].map(([, target]) => target);
}

/** The anchors that GitHub gives a page's headings. */
export function anchorsOf(page: string) {
  return [...page.replace(FENCED, "").matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}
