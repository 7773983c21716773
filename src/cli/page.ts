import fs from "node:fs";
import path from "node:path";
import { readDiamondDetails } from "../actions/inspect/details";
import type { InspectOptions } from "../actions/inspect/loupe";
import { inputError, messageOf } from "../common/errors";
import { writeFileAtomically } from "../common/files";
import { count } from "../common/words";
import { limitsOf } from "../report/html/limits";
import { pageHtml, type PageAssets } from "../report/html/page";
import { indent, paragraphs } from "../report/layout";
import type { Outcome } from "./command";

/** `loupe --html FILE`. */
export async function writePage(file: string, options: InspectOptions): Promise<Outcome> {
  checkDestination(file);
  const details = await readDiamondDetails(options);
  const page = pageHtml(details, pageAssets());
  try {
    writeFileAtomically(file, page);
  } catch (cause) {
    throw inputError(`${file} cannot be written: ${messageOf(cause)}`, "Give --html another path.", { cause });
  }
  const { view, storage } = details;
  const limits = limitsOf(details);
  return {
    json: { ...view, html: file, notes: limits },
    text: paragraphs([
      `Wrote ${file}: ${count(view.facets.length, "facet")} and ${count(storage.length, "storage root")}, at block ${view.block}.`,
      ...indent(limits),
    ]),
  };
}

export function pageAssets(): PageAssets {
  const read = (name: string): string => fs.readFileSync(path.join(__dirname, "../report/html/assets", name), "utf8");
  return { style: read("page.css"), script: read("page.js") };
}

/** `--html diamond.json` must not cost the manifest. */
function checkDestination(file: string): void {
  const hint = "Give --html a name such as diamond.html.";
  if (file.trim() === "" || file.startsWith("-") || /[\\/]$/.test(file))
    throw inputError("--html names no file.", hint);
  if (!fs.existsSync(file)) return;
  const stats = fs.statSync(file);
  if (!stats.isFile()) throw inputError(`${file} is not a file.`, hint);
  if (stats.size > 0 && !/\.html?$/i.test(file) && !/^<!doctype html>/i.test(fs.readFileSync(file, "utf8")))
    throw inputError(`${file} exists and is not an HTML page, so it was left as it is.`, hint);
}
