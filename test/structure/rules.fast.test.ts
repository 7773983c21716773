import { expect } from "chai";
import fs from "node:fs";
import path from "node:path";
import { RULES } from "../../src/common/rules";
import { REPOSITORY } from "../support/solc";
import { rulesWhere } from "./support";

const DOCS = path.join(REPOSITORY, "docs");
const pages = fs.readdirSync(DOCS).filter((name) => name.endsWith(".md"));
const linesOf = (page: string) => fs.readFileSync(path.join(DOCS, page), "utf8").split(/\r?\n/);

function anchorOf(heading: string) {
  return heading
    .replace(/^#+ /, "")
    .toLowerCase()
    .replace(/[^\w -]/g, "")
    .replaceAll(" ", "-");
}

/** The rows of every table whose first column is `Rule`, with the section that each links to or stands in. */
function documentedRules(page: string) {
  let [section, isRuleTable] = ["", false];
  return linesOf(page).flatMap((line) => {
    if (line.startsWith("## ")) section = anchorOf(line);
    const [, first = "", severity, waivable] = line.split("|").map((cell) => cell.trim());
    isRuleTable = line.startsWith("|") && (isRuleTable || first === "Rule");
    if (!isRuleTable || first === "Rule" || first.startsWith("--")) return [];
    const docs = `${page}#${/\(#(.*)\)/.exec(first)?.[1] ?? section}`;
    return { rule: /`(.*)`/.exec(first)?.[1], severity, waivable, docs };
  });
}

describe("the table of rules", () => {
  it("is what the docs' tables say, with each rule once", () => {
    const expected = Object.entries(RULES).map(([rule, { severity, waiver, docs }]) => ({
      rule,
      severity: severity === "either" ? "error or warning" : severity,
      waivable: waiver === "never" ? "no" : "yes",
      docs,
    }));
    expect(pages.flatMap(documentedRules)).to.have.deep.members(expected);
  });

  it("is what the docs say of the rules that need a chain", () => {
    const text = linesOf("rules.md").join("\n");
    const listed = (start: string) =>
      [
        ...text
          .split(`- **${start}`)[1]!
          .split(/\n- |\n\n/)[0]!
          .matchAll(/`([a-z-]+)`/g),
      ].flatMap(([, id]) => (id! in RULES ? id : []));
    expect(listed("No chain")).to.have.members(rulesWhere(({ only }) => !only));
    expect(listed("A chain for some cases")).to.have.members(rulesWhere(({ partly }) => partly));
    expect(listed("Only `check`")).to.have.members(rulesWhere(({ only }) => only === "offline"));
  });

  it("points each rule at a heading that exists", () => {
    const anchors = pages.flatMap((page) =>
      linesOf(page).flatMap((line) => (line.startsWith("## ") ? `${page}#${anchorOf(line)}` : [])),
    );
    expect(anchors).to.include.members(Object.values(RULES).map(({ docs }) => docs));
  });
});
