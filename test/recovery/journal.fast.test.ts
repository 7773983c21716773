import { expect } from "chai";
import fs from "node:fs";
import path from "node:path";
import type { JournalEntry } from "../../src/chain/index";
import { openJournal } from "../../src/record/journal";
import { failureOf } from "../chain/support";
import { scratch } from "../support/project";

const entry = (nonce: number, change: Partial<JournalEntry> = {}): JournalEntry => ({
  ...{ id: `0x0${nonce}`, chainId: 1, from: "0xaa", nonce, label: "deploy Café", data: "0x6000", value: "0x0" },
  ...{ gas: "0x5208", block: 7, fees: { gasPrice: "0x1" }, hashes: [], note: { facet: "Box" }, ...change },
});

describe("the journal", () => {
  let root: string;
  let file: string;
  beforeEach(() => (file = path.join((root = scratch()), ".diamond/1/journal.jsonl")));

  it("is on the disk only while it has entries", () => {
    const journal = openJournal(file);
    journal.write([]);
    expect([journal.entries(), fs.readdirSync(root)]).to.deep.equal([[], []]);
    journal.write([entry(0)]);
    expect(openJournal(file).entries()).to.deep.equal([entry(0)]);
    journal.clear();
    expect([journal.entries(), fs.readdirSync(root)]).to.deep.equal([[], []]);
  });

  it("keeps every hash of a transaction and its last fees, and its data once", () => {
    const [journal, first] = [openJournal(file), entry(0, { hashes: ["0x11"] })];
    journal.write([first]);
    journal.write([{ ...first, hashes: ["0x22"], fees: { gasPrice: "0x2" } }]);
    expect(openJournal(file).entries()).to.deep.equal([
      entry(0, { hashes: ["0x11", "0x22"], fees: { gasPrice: "0x2" } }),
    ]);
    expect(fs.readFileSync(file, "utf8").split("0x6000")).to.have.length(2);
  });

  it("reads and extends a journal that a crash cut at any byte", () => {
    openJournal(file).write([entry(0), entry(1)]);
    const whole = fs.readFileSync(file);
    for (let length = 0; length < whole.length; length++) {
      fs.writeFileSync(file, whole.subarray(0, length));
      const kept = length < whole.length / 2 ? [] : [entry(0)];
      expect(openJournal(file).entries()).to.deep.equal(kept);
      if (length % 50 > 0) continue;
      openJournal(file).write([entry(2)]);
      expect(openJournal(file).entries()).to.deep.equal([...kept, entry(2)]);
    }
  });

  it("names a damaged line or a newer format, and leaves the file alone", async () => {
    openJournal(file).write([entry(0)]);
    const first = fs.readFileSync(file, "utf8");
    for (const [line, cause] of [
      ["<<<<<<< HEAD", "damaged"],
      ['{"format":1,"id":"0x09"}', "damaged"],
      ['{"format":2}', "newer"],
    ]) {
      fs.writeFileSync(file, `${first}${line}\n`);
      const error = await failureOf(() => openJournal(file).write([entry(1)]));
      expect(error).to.include({ kind: "input", file, line: 2 });
      expect(error.message).to.include(cause);
      expect(fs.readFileSync(file, "utf8")).to.equal(`${first}${line}\n`);
    }
  });
});
