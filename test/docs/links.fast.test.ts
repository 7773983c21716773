import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { expect } from "chai";
import { RULES } from "../../src/common/rules";
import { scratch } from "../support/project";
import { REPOSITORY } from "../support/solc";
import { anchorsOf, linksOf, readPage } from "./markdown";

function filesUnder(folder: string, extension: string) {
  const names = fs.readdirSync(path.join(REPOSITORY, folder), { recursive: true }) as string[];
  return names.filter((name) => name.endsWith(extension)).map((name) => `${folder}/${name.replaceAll(path.sep, "/")}`);
}

const PAGES = ["README.md", "NOTICE.md", ...filesUnder("docs", ".md")];

/** Each relative link, with its target as a path from the repository's root. */
const LINKS = PAGES.flatMap((page) =>
  linksOf(readPage(page))
    .filter((link) => !/^[a-z]+:/.test(link))
    .map((link) => ({
      page,
      target: link.startsWith("#") ? page + link : path.posix.join(path.posix.dirname(page), link),
    })),
);

function resolves(target: string) {
  const [file, anchor] = target.split("#");
  if (!fs.existsSync(path.join(REPOSITORY, file))) return false;
  return anchor === undefined || anchorsOf(readPage(file)).includes(anchor);
}

/** What npm would pack of the files that the manual names. */
function shippedFiles(named: string[]): string[] {
  // npm 10 runs `prepare` even with --ignore-scripts, which would rebuild dist/ under the other tests.
  const copy = scratch();
  for (const file of named) fs.cpSync(path.join(REPOSITORY, file), path.join(copy, file), { recursive: true });
  const manifest = { ...JSON.parse(readPage("package.json")), scripts: {} };
  fs.writeFileSync(path.join(copy, "package.json"), JSON.stringify(manifest));
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("npm_")));
  const report = execFileSync("npm", ["pack", "--dry-run", "--json", "--offline"], { cwd: copy, env, stdio: "pipe" });
  const [{ files }] = Object.values<any>(JSON.parse(report.toString()));
  return files.map((file) => file.path);
}

describe("the manual's links", () => {
  it("lead to files and headings that exist", () => {
    expect(LINKS).to.have.length.above(PAGES.length);
    expect(LINKS.filter(({ target }) => !resolves(target))).to.eql([]);
  });

  it("stay inside the tarball, except on the page for contributors", () => {
    const forUsers = LINKS.filter(({ page }) => page !== "docs/architecture.md");
    const named = [...new Set([...PAGES, ...forUsers.map(({ target }) => target.split("#")[0])])];
    const shipped = shippedFiles(named.filter(resolves));
    expect(named.filter((file) => !shipped.includes(file))).to.eql([]);
  });

  it("reach every page from the README", () => {
    const listed = LINKS.filter(({ page }) => page === "README.md").map(({ target }) => target);
    expect(listed).to.include.members(PAGES.slice(1));
  });

  it("include every page and heading that the code names", () => {
    const inCode = filesUnder("src", ".ts").flatMap((file) =>
      // Other projects' docs are cited with their own folder in front.
      [...readPage(file).matchAll(/(?<=[\s"'`(]|diamond-facet-manager\/)docs\/[\w-]+\.md(#[\w-]+)?/g)].map(
        ([at]) => at,
      ),
    );
    expect(inCode).to.not.eql([]);
    const named = [...inCode, ...Object.values(RULES).map(({ docs }) => `docs/${docs}`)];
    expect(named.filter((target) => !resolves(target))).to.eql([]);
  });
});
