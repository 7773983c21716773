import { createHash } from "node:crypto";
import type { DiamondDetails } from "../../actions/inspect/details";
import { count, withCommas } from "../../common/words";
import { agrees, driftSection, historySection } from "./changes";
import { diagramOf, isShared, shortHex, type Diagram } from "./diagram";
import { el, facts, mono, section, sentence, type Markup } from "./element";
import { graph } from "./graph";
import { grid } from "./grid";
import { limitsOf } from "./limits";
import { selectorsSection } from "./selectors";
import { storageSection } from "./storage";

/** The texts of assets/page.css and assets/page.js. */
export interface PageAssets {
  style: string;
  script: string;
}

const SECTIONS = ["Picture", "Selectors", "Storage", "Drift", "History"];
const MOST_IN_GRAPH = 16;
const MOST_CURVES = 48;

/** One page that needs nothing else. Its policy lets it run its own script and style, and load nothing. */
export function pageHtml(details: DiamondDetails, assets: PageAssets): string {
  // A browser hashes the text after it has normalised its line ends.
  const [style, script] = [assets.style.replaceAll("\r\n", "\n"), assets.script.replaceAll("\r\n", "\n")];
  const diagram = diagramOf(details);
  const { name, address, block } = details.view;
  const title = name ?? `Diamond ${shortHex(address)}`;
  const head = el(
    "head",
    {},
    el("meta", { charset: "utf-8" }),
    el("meta", { "http-equiv": "Content-Security-Policy", content: policy(style, script) }),
    el("meta", { name: "viewport", content: "width=device-width, initial-scale=1" }),
    el("title", {}, title),
    el("style", {}, { html: style }),
  );
  const main = el(
    "main",
    {},
    header(title, details, diagram),
    pictureSection(diagram),
    selectorsSection(diagram.facets),
    storageSection(diagram.roots),
    driftSection(details),
    historySection(details),
    el("footer", {}, sentence(`Written by \`diamond loupe --html\` at block ${block}. It does not update itself.`)),
  );
  const body = el("body", {}, navigation(title), main, el("script", { type: "module" }, { html: script }));
  return `<!doctype html>\n${el("html", { lang: "en" }, head, body).html}\n`;
}

function policy(style: string, script: string): string {
  const hash = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
  return `default-src 'none'; style-src ${hash(style)}; script-src ${hash(script)}; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'`;
}

function navigation(title: string): Markup {
  const links = SECTIONS.map((name) => el("a", { href: `#${name.toLowerCase()}` }, name));
  const theme = el("button", { id: "theme", type: "button", hidden: true }, "Theme");
  return el("nav", {}, el("div", {}, el("a.brand", { href: "#top" }, title), links, theme));
}

function header(title: string, details: DiamondDetails, { facets, roots }: Diagram): Markup {
  const { network, chainId, block, address, owner, pendingOwner, interfaces } = details.view;
  const { history } = details;
  const limits = limitsOf(details).map((limit) => el("li", {}, sentence(limit)));
  const functions = facets.reduce((sum, { facet }) => sum + facet.selectors.length, 0);
  const place = [network, `chain ${chainId}`, `block ${withCommas(block)}`];
  return el(
    "header",
    {},
    el("div.title", {}, el("h1", {}, title), standing(details), el("small", {}, place.filter(Boolean).join(" · "))),
    el(
      "div.overview",
      {},
      facts([
        ["Address", mono(address)],
        ["Owner", owner ? mono(owner) : sentence("none: it has no `owner()`")],
        ["Offered to", pendingOwner && mono(pendingOwner)],
        ["Interfaces", interfaces.join(", ")],
      ]),
      el(
        "div.tiles",
        {},
        tile("picture", facets.length, "facet"),
        tile("selectors", functions, "function"),
        tile("storage", roots.length, "root"),
        "cuts" in history && tile("history", history.cuts.length, "cut"),
      ),
    ),
    limits.length > 0 && el("aside.card.panel", {}, el("h3", {}, "What this page does not show"), el("ul", {}, limits)),
  );
}

function standing({ manifest, drift }: DiamondDetails): Markup | false {
  const badge = (look: string, text: string): Markup => el("a.tag", { href: "#drift", class: look }, text);
  if (!("unknown" in drift) && drift.length > 0) return badge("bad", "Cut outside this tool");
  if ("unknown" in manifest) return false;
  return agrees(manifest) ? badge("good", "Matches the manifest") : badge("warn", "Differs from the manifest");
}

function tile(target: string, amount: number, noun: string): Markup {
  return el("a", { href: `#${target}` }, el("b", {}, withCommas(amount)), amount === 1 ? noun : `${noun}s`);
}

function pictureSection({ facets, roots: all }: Diagram): Markup {
  const roots = all.filter((root) => root.facets.length > 0);
  const curves = roots.reduce((sum, root) => sum + root.facets.length, 0);
  const isSmall = Math.max(facets.length, roots.length) <= MOST_IN_GRAPH && curves <= MOST_CURVES;
  const lead = [
    `Facets share ${roots.filter(isShared).length} of ${count(roots.length, "storage root")}. `,
    isSmall
      ? "A shared root has a colour; one that a single facet uses is grey."
      : "Each root is a line, with a dot in every row that uses it. ◆ marks a facet with a root of its own.",
  ];
  const picture = (isSmall ? graph : grid)({ facets, roots });
  return section("picture", "Facets and storage", lead, el("div.card.picture", {}, picture));
}
