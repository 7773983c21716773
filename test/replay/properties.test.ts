import { expect } from "chai";
import fc from "fast-check";
import { useProbes } from "../storage/probe";
import { brief } from "../storage/support";
import { mutants, sourceOf } from "./access-code";

const SEED = Number(process.env.STORAGE_SEED ?? 2535);
const MUTANTS = Number(process.env.STORAGE_MUTANTS ?? 25);

describe("replay of mutated access code behind an owner check", () => {
  const samples = fc.sample(mutants, { seed: SEED, numRuns: MUTANTS });
  const judge = useProbes(samples.map((one) => ({ before: sourceOf(one.original), after: sourceOf(one.mutant) })));

  it("refuses every mutant that misreads data on an EVM, and no other", async () => {
    const verdicts = new Set<string>();
    for (const [index, { part, original, mutant }] of samples.entries()) {
      const { safe, findings } = await judge(index);
      const edit = `${part}: ${original[part]} → ${mutant[part]}, behind the ${original.guard}`;
      if (safe) expect(brief(findings), edit).to.eql([]);
      else expect(brief(findings).join(), edit).to.include("error storage-misread");
      verdicts.add(safe ? "safe" : part);
    }
    expect([...verdicts], "the kinds that the seed draws").to.have.members([
      "safe",
      "key",
      "shifts",
      "encoding",
      "members",
    ]);
  });
});
