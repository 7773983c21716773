import { expect } from "chai";
import fs from "node:fs";
import path from "node:path";
import { check } from "../../src/actions/check/check";
import { openJournal } from "../../src/record/journal";
import { rules, vault } from "../support/diamond";
import { TestProject } from "../support/project";

// format-1/ is what a release wrote, so it is never edited: a new format gets a folder of its own. Its diamond has the
// vault below, once had a facet with data at keccak256("example.points"), and timed out while it deployed a facet.
// The compiler inputs are left out.
const RELEASED = path.join(__dirname, "format-1");

function checkout(source, manifest?) {
  const project = new TestProject().build(source, manifest);
  fs.cpSync(RELEASED, project.path(".diamond/sepolia"), { recursive: true });
  return check({ root: project.dir, network: "sepolia" });
}

describe("a record of format 1", () => {
  it("still knows its facets and the init steps that ran", async () => {
    const plan = await checkout(vault(), { init: [{ id: "seed", contract: "Gone", function: "seed" }] });
    expect([plan.isNew, plan.changes, plan.init, plan.findings]).to.eql([false, [], [], []]);
  });

  it("still refuses an inserted field", async () => {
    expect(rules(await checkout(vault("uint256 total; uint256 fee; uint256 cap;")))).to.eql(["storage-moved"]);
  });

  it("still keeps retired data reserved", async () => {
    const squatter = `struct Admin { address admin; } contract AdminFacet { function claim() external {
      Admin storage s; bytes32 p = keccak256("example.points"); assembly { s.slot := p } s.admin = msg.sender; } }`;
    expect(rules(await checkout(vault() + squatter))).to.eql(["storage-collision"]);
  });

  it("still gives its journal's transaction", () => {
    const entries = openJournal(path.join(RELEASED, "Example.journal.jsonl")).entries();
    expect(entries.map(({ label, note }: any) => [label, note.contract.name])).to.eql([
      ["deploy LateFacet", "LateFacet"],
    ]);
  });
});
