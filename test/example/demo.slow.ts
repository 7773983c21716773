import { execFile } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { expect } from "chai";
import { inCheckout } from "../support/lock";
import { runDiamond, scratch } from "../support/project";
import { REPOSITORY } from "../support/solc";

describe("the example", () => {
  const manifest = () => fs.readFileSync(path.join(REPOSITORY, "diamond.json"), "utf8");
  const hasRecords = () => fs.existsSync(path.join(REPOSITORY, ".diamond/localhost"));
  let temporary: string, stdout: string, checkoutBefore: unknown[];

  before(async () => {
    temporary = scratch();
    checkoutBefore = [manifest(), hasRecords()];
    // The key and the network are unusable, so the demo fails if it picks up either.
    const env = { ...process.env, CI: "true", TMPDIR: temporary, PRIVATE_KEY: "none", HARDHAT_NETWORK: "none" };
    ({ stdout } = await inCheckout(() => promisify(execFile)("npm", ["start"], { cwd: REPOSITORY, env })));
  });

  it("deploys, upgrades with its values intact, refuses an unsafe layout and prints the loupe", () => {
    const [, , stored, upgraded, refused, loupe] = stdout.split(/^\d\. /m);
    expect(stored).to.contain('the Box holds 42 "the answer"');
    expect(upgraded).to.contain('the Box holds 42 "the answer"').and.contain("the Box holds 43");
    expect(refused).to.contain("storage-moved").and.contain("`limit`");
    expect(loupe).to.contain("ERC20Facet").and.contain("increment()").and.not.contain("  BoxFacetUnsafe");
  });

  it("leaves the checkout as it was, and no scratch copy", () => {
    expect([manifest(), hasRecords()]).to.deep.equal(checkoutBefore);
    expect(fs.readdirSync(temporary).filter((name) => name.startsWith("diamond-demo-"))).to.deep.equal([]);
  });

  it("passes `diamond check` with no finding", async () => {
    const run = await runDiamond(REPOSITORY, ["check", "--json"]);
    expect(run.json.findings).to.deep.equal([]);
    expect(run.code, run.output).to.equal(0);
  });
});
