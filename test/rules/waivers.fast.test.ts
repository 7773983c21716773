import { expect } from "chai";
import { createFinding } from "../../src/common/findings";
import { RULES } from "../../src/common/rules";
import { applyWaivers } from "../../src/rules/waivers";

const RUNS = ["offline", "online", "other"] as const;

/** The messages of the warnings that one waiver gets in a run that found nothing. */
function warningsOf(rule, run, more = {}) {
  const policy = { waivers: [{ rule, at: "Example", reason: "test" }], run, locate: () => ({}), ...more };
  return applyWaivers([], policy).findings.map(({ message }) => message);
}

describe("waivers", () => {
  it("warns of a rule that does not exist in every kind of run, and suggests the ones that do", () => {
    for (const run of RUNS) {
      expect(warningsOf("storage-rename", run)).to.eql([
        "There is no rule `storage-rename`. Did you mean `storage-renamed`?",
      ]);
      expect(warningsOf("owner-nonsense", run).join()).to.match(
        /no rule `owner-nonsense`. Did you mean .*`owner-lost`/,
      );
      expect(warningsOf("constructor", run).join()).to.include("There is no rule `constructor`.");
    }
  });

  it("calls a waiver unused only in a run that could have reported its rule", () => {
    const unusedIn = (rule) => RUNS.filter((run) => warningsOf(rule, run).length > 0);
    expect(unusedIn("storage-moved")).to.eql(["offline", "online"]);
    expect(unusedIn("record-stale")).to.eql(["online"]);
    expect(unusedIn("rollback-init")).to.eql(["online"]);
    expect(unusedIn("address-unchecked")).to.eql(["offline"]);
  });

  it("does not call a waiver unused that another diamond of the fleet needs", () => {
    const usedElsewhere = [createFinding("storage-renamed", "Example", { message: "", hint: "" })];
    expect(warningsOf("storage-renamed", "online", { usedElsewhere })).to.eql([]);
    expect(warningsOf("storage-moved", "online", { usedElsewhere })).to.have.length(1);
  });

  it("waives exactly the rules that the table allows", () => {
    for (const [rule, { waiver }] of Object.entries<any>(RULES)) {
      const finding = createFinding(rule as any, "Example", { message: "", hint: "" });
      const waivers = [{ rule, at: "Example", reason: "test" }];
      const { findings, waived } = applyWaivers([finding], { waivers, run: "online", locate: () => ({}) });
      expect(waived, rule).to.have.length(waiver === "never" ? 0 : 1);
      if (waiver === "never") expect(findings.at(-1)!.message).to.equal(`\`${rule}\` cannot be waived.`);
    }
  });
});
