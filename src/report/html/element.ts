import { printable } from "../layout";

/** HTML that is safe as it is. A string, by contrast, is always text. */
export interface Markup {
  readonly html: string;
}

export type Content = Markup | string | false | null | undefined | readonly Content[];
type Attributes = Record<string, string | number | boolean | undefined>;

const VOID_ELEMENTS = new Set(["input", "meta", "wbr"]);

/**
 * An element, named as in CSS.
 *
 *     el("a.chip", { href: "#f1" }, facet.name)
 */
export function el(selector: string, attributes: Attributes = {}, ...children: Content[]): Markup {
  const [tag = "", ...classes] = selector.split(".");
  const all = { ...attributes, class: [...classes, attributes.class].filter(Boolean).join(" ") || undefined };
  const written = Object.entries<Attributes[string]>(all)
    .filter(([, value]) => value !== undefined && value !== false)
    .map(([name, value]) => (value === true ? ` ${name}` : ` ${name}="${escaped(String(value))}"`));
  const start = `<${tag}${written.join("")}>`;
  return { html: VOID_ELEMENTS.has(tag) ? start : `${start}${htmlOf(children)}</${tag}>` };
}

/** Code, which wraps after a comma sooner than within a word. */
export function mono(text: string): Markup {
  const parts = text.split(/(?<=,)(?! )/);
  return el(
    "code",
    {},
    parts.map((part, index) => [index > 0 && el("wbr"), part]),
  );
}

/** A sentence in which code is set in backticks. */
export function sentence(text: string): Content {
  return text.split(/`([^`]+)`/).map((part, index) => (index % 2 === 1 ? mono(part) : part));
}

export function section(id: string, title: string, lead: Content, ...body: Content[]): Markup {
  return el("section", { id }, el("h2", {}, title), el("p.lead", {}, lead), body);
}

/** Terms with their values. Those without a value are left out. */
export function facts(rows: readonly [string, Content][]): Markup {
  return el(
    "dl",
    {},
    rows.map(([term, value]) => value && [el("dt", {}, term), el("dd", {}, value)]),
  );
}

function htmlOf(content: Content): string {
  if (!content) return "";
  if (typeof content === "string") return escaped(content);
  return "html" in content ? content.html : content.map(htmlOf).join("");
}

function escaped(text: string): string {
  return printable(text).replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}
