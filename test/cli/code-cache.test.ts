import { expect } from "chai";
import fs from "node:fs";
import path from "node:path";
import { scratch } from "../support/project";
import { spawnDiamond } from "../support/run";

describe("the command's bytecode", () => {
  it("is kept for the next run, which works the same if it is damaged or cannot be written", async () => {
    const cache = scratch();
    const help = async (XDG_CACHE_HOME = cache) =>
      (await spawnDiamond(cache, ["cut", "--help"], { XDG_CACHE_HOME })).output;
    const first = await help();
    const folder = path.join(cache, "diamond-facet-manager/code");
    const [entry] = fs.readdirSync(folder).map((name) => path.join(folder, name));
    expect([first.includes("--prepare"), await help()]).to.eql([true, first]);
    fs.writeFileSync(entry, "not bytecode at all");
    expect([await help(), fs.statSync(entry).size > 10_000]).to.eql([first, true]);
    // V8 checks only the start of it, and crashes on the rest.
    const bytes = fs.readFileSync(entry);
    fs.writeFileSync(entry, bytes.fill(0, bytes.length >> 1));
    expect(await help()).to.equal(first);
    expect(await help(entry)).to.equal(first);
  });
});
