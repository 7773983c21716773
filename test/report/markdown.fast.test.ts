import { expect } from "chai";
import fc from "fast-check";
import { CUT_SELECTOR } from "../../src/common/erc2535";
import { environmentError } from "../../src/common/errors";
import { ZERO_ADDRESS } from "../../src/common/hex";
import { annotationOf, annotationsText } from "../../src/report/annotations";
import { jsonText } from "../../src/report/json";
import { failureMarkdown } from "../../src/report/markdown/failure";
import { planMarkdown } from "../../src/report/markdown/plan";
import { planText } from "../../src/report/text/plan";
import { ADDRESS, HOSTILE, planFullOf, planWith, runnerCommands } from "./support";

const GITHUB_LIMIT = 65_536;
const range = (length) => Array.from({ length }, (_, index) => index);
const error = (index, message = "It moved.") => ({
  rule: "storage-moved",
  severity: "error" as const,
  at: `Vault.field${index}`,
  message,
  hint: "Move it back.",
});

/** What is left for GitHub to interpret once code blocks and code spans are taken out, by CommonMark's rules. */
function outsideCode(markdown: string) {
  return markdown
    .replace(/^(`{3,})\w*\n[^]*?^ {0,3}\1`* *$/gm, "BLOCK")
    .replace(/(?<![`\\])(`+)(?!`).*?(?<!`)\1(?!`)/g, "CODE");
}

/** Every character that could be markup there, in order. */
function markupOf(markdown: string) {
  return outsideCode(markdown).match(/[<>[\]*_~$@#&\\`|\n]|:\w+:|:\/\/|www\.|GH-\d/g);
}

describe("a pull request's comment", () => {
  it("flags a change of owner and a freeze before anything else", () => {
    const freeze = { action: "remove" as const, selector: CUT_SELECTOR, signature: null, facet: "DiamondCutFacet" };
    const ownership = { from: ADDRESS, to: ZERO_ADDRESS, step: "transfer" as const };
    const [top] = planMarkdown(planWith({ changes: [freeze], ownership })).split("\n### ");
    expect(top)
      .to.match(/^## ⚠️/)
      .and.include("**Ownership is renounced**")
      .and.include("never be upgraded again");
  });

  it("shows drift, pending proposals and the reason for each waiver", () => {
    const markdown = planMarkdown(
      planWith({
        drift: [{ action: "add", selector: "0x12345678", signature: null, facet: "Stranger" }],
        pending: [{ id: `0x${"ab".repeat(32)}`, status: "stale", calls: [] }],
        waived: [{ ...error(0), reason: "Never written." }],
      }),
    );
    expect(markdown).to.match(/^## ⚠️ Drifted/);
    expect(markdown)
      .to.include("+   0x12345678")
      .and.include("| `0xabababab` | stale")
      .and.include("| Never written. |");
  });

  it("keeps every error, and shortens the rest, when a plan is too long for GitHub", () => {
    const { init, waived, steps, storage, gas } = planFullOf("é".repeat(100));
    const many = (items) => range(1000).map(() => ({ ...items[0] }));
    const changes = range(5000).map((index) => ({
      action: index === 4999 ? ("remove" as const) : ("add" as const),
      selector: "0x12345678",
      signature: `function${index}(address,uint256)`,
      facet: `Facet${index % 100}`,
    }));
    const findings = range(100).map((index) => error(index, `Cause ${index} of the refusal. `.repeat(10).trim()));
    const long = { init: many(init), waived: many(waived), steps: many(steps), storage: many(storage) };
    const markdown = planMarkdown(planWith({ changes, findings, gas, ...long }));
    expect(Buffer.byteLength(markdown)).to.be.within(60_000, GITHUB_LIMIT - 1000);
    expect(markdown)
      .to.match(/^## ❌ Refused/)
      .and.include("-   function4999(")
      .and.include("more left out for size");
    for (const { message } of findings) expect(markdown).to.include(message);
    for (const title of ["Functions", "Storage", "Init steps", "Waivers", "Gas"])
      expect(outsideCode(markdown)).to.include(`### ${title}`);
    expect(markdown.match(/<details>/g)).to.have.length(markdown.match(/<\/details>/g).length);
  });

  it("names each error's place when their messages do not fit, and counts them when nothing does", () => {
    const findings = range(6000).map((index) => error(index, "A long cause. ".repeat(5)));
    const [named, counted] = [2000, 6000].map((most) => planMarkdown(planWith({ findings: findings.slice(0, most) })));
    expect(named.match(/Vault\.field\d+/g)).to.have.length(2000);
    expect(counted).to.include("**6,000 errors**").and.include("6000 × `storage-moved`");
    for (const markdown of [named, counted]) expect(markdown.length).to.be.below(GITHUB_LIMIT);
  });

  it("stays within the limit when one text is huge", () => {
    const huge = "\u0000`💎".repeat(30_000);
    const failure = environmentError(`${huge}\n`.repeat(40), huge);
    for (const markdown of [planMarkdown(planFullOf(huge)), failureMarkdown(failure)])
      expect(Buffer.byteLength(markdown)).to.be.below(GITHUB_LIMIT);
  });

  it("repeats no message of an error that it does not know, since a comment masks no secret", () => {
    expect(failureMarkdown(new TypeError("key 1234")))
      .to.match(/^## ❌ Not checked/)
      .and.not.include("1234");
  });
});

describe("text from a user or a chain", () => {
  const pieces = [...HOSTILE.split(" "), ..."`|\\*_[]()<>#:-=\"'. a\n"];
  const texts = fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 12 }).map((parts) => parts.join(""));
  const forAnyText = (check: (text: string) => void) =>
    fc.assert(fc.property(texts, check), { seed: 2535, numRuns: 150, examples: [[HOSTILE]] });

  it("adds no markup to a comment, and no cell to a table", () => {
    const plain = planMarkdown(planFullOf("name"));
    const cells = (markdown) => markdown.match(/^\|.*/gm).map((row) => row.split(/(?<!\\)\|/).length);
    forAnyText((text) => {
      const markdown = planMarkdown(planFullOf(text));
      expect(markupOf(markdown)).to.eql(markupOf(plain));
      expect(cells(markdown)).to.eql(cells(plain));
    });
  });

  it("adds no syntax to the Mermaid picture", () => {
    forAnyText((text) => {
      const [, chart] = /^```mermaid\n([^]*?)\n```$/m.exec(planMarkdown(planFullOf(text)));
      expect(
        chart
          .replace(/"(?:[a-z\d.]|#\d+;)+"/gi, "LABEL")
          .split("\n")
          .slice(1, 4),
      ).to.eql(["  f0[LABEL]:::changed", "  r0[(LABEL)]:::changed", "  f0 --- r0"]);
    });
  });

  it("commands neither a terminal nor GitHub's runner, in any format", () => {
    forAnyText((text) => {
      const plan = planFullOf(text);
      const failure = failureMarkdown(environmentError(text, text), text);
      const output = [planText(plan), planMarkdown(plan), jsonText(plan), failure].join("\n");
      expect(runnerCommands(output)).to.eql([]);
      expect(output.replaceAll("\n", "")).not.to.match(/[\p{Cc}\u202e]/u);
      expect(JSON.parse(jsonText(plan)).name).to.equal(text);
    });
  });

  it("stays inside its own annotation", () => {
    forAnyText((text) => {
      const commands = annotationsText([annotationOf(planFullOf(text).findings[0])]);
      expect(commands)
        .to.match(/^::error file=[^,:\n]*,line=1,title=[^,:\n]*::[^\r\n]*$/)
        .and.not.include("##[");
    });
  });
});

describe("annotations", () => {
  it("escape what the runner unescapes", () => {
    const finding = { ...error(1, "100%0A, of it: all"), file: "a,b:c%.sol", line: 3 };
    expect(annotationsText([annotationOf(finding)])).to.equal(
      "::error file=a%2Cb%3Ac%25.sol,line=3,title=storage-moved at Vault.field1::100%250A, of it: all%0AMove it back.",
    );
  });

  it("say how many findings GitHub will not show", () => {
    const lines = annotationsText(range(12).map((index) => annotationOf(error(index)))).split("\n");
    expect(lines).to.have.length(13);
    expect(lines.at(-1)).to.match(/^::notice::.*2 more findings/);
  });
});
