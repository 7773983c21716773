import { expect } from "chai";
import { asFirstRelease, brief, check, cutThrough, diamond, listCases, readCases } from "./support";

// All cases are model-written.

describe("storage check: upgrades whose verdicts were confirmed on an EVM", () => {
  for (const { title, values, before, after } of listCases("sampled").flatMap((file) => readCases(`sampled/${file}`))) {
    const [verdict] = values("expect");
    it(`${verdict}: ${title}`, () => {
      const findings = check(diamond(before), diamond(after));
      const errors = findings.filter(({ severity }) => severity === "error");
      expect(findings.some(({ rule }) => rule === "storage-unproven")).to.equal(verdict === "flagged");
      expect(brief(errors)).to.have.length(verdict === "unsafe" ? 1 : 0);
      for (const { at, message } of errors) {
        expect(`${at} ${message}`).to.match(new RegExp(values("names")[0].replaceAll(" ", "|"), "i"));
      }
    });
  }
});

// Each of these lists every finding that it must give, under `finds`. One without any must pass in silence.
for (const file of listCases(".")) {
  describe(`storage check: ${file.replace(".diff", "")}`, () => {
    for (const { title, values, before, after } of readCases(file)) {
      it(title, () => {
        const [compiler] = values("compiler");
        const [old, next] = [before, after].map((source) => (source ? diamond(source, { compiler }) : []));
        const findings = check(old, next);
        const messages = findings.map(({ message }) => message).join("\n");
        expect(brief(findings), messages).to.have.members(values("finds"));
        for (const words of values("says")) expect(messages).to.include(words);

        const [recorded, again] = cutThrough(
          old,
          next,
          next.filter(({ role }) => role !== "init"),
        );
        expect(brief(recorded), "with a history").to.have.members(values("finds"));
        const repeated = again.filter(({ rule, severity }) => rule.startsWith("storage-") && severity === "error");
        expect(brief(repeated), "once it is live").to.deep.equal([]);

        const live = next.filter(({ role }) => role !== "init");
        const reopened = brief(check(live.map(asFirstRelease), live));
        expect(reopened, "against an analysis without details").to.have.members(brief(check(live, live)));
      });
    }
  });
}
