import fs from "node:fs";
import { setTimeout } from "node:timers/promises";
import { expect } from "chai";
import { readToolchainNetwork } from "../../src/build/networks";
import { ToolchainProject } from "../support/toolchains";

const [KEY, OTHER_KEY] = ["11", "22"].map((byte) => `0x${byte.repeat(32)}`);

describe("a network of a Hardhat 2 config", () => {
  /** The config counts how often it is loaded, in a way that is none of its inputs. */
  function project(accounts: string) {
    const counted = '(require("fs").appendFileSync(__dirname + "/node_modules/loads", "."), {})';
    const extra = `...${counted}, networks: { live: { url: "https://node.example/" + process.env.API_KEY, accounts: ${accounts} } },`;
    const app = new ToolchainProject("hardhat2", { extra })
      .link("axios")
      .link("form-data")
      .link("ethers")
      .write("node_modules/loads", "")
      .write("key.txt", KEY);
    const read = (API_KEY = "first1234567") =>
      readToolchainNetwork(app.dir, "live", { PATH: process.env.PATH, CI: "true", API_KEY });
    return { app, read, loads: () => app.read("node_modules/loads").length };
  }

  it("is loaded again only when a variable or a file that it read changes, and is not kept in the clear", async () => {
    const { app, read, loads } = project('[require("fs").readFileSync(__dirname + "/key.txt", "utf8")]'); // A file that was written in the same millisecond as the load began counts as changed during it.
    await setTimeout(20);
    const first = { url: "https://node.example/first1234567", privateKeys: [KEY] };
    expect([await read(), await read(), loads()]).to.eql([first, first, 1]);
    const kept = fs.readFileSync(app.path("cache/diamond-facet-manager/networks/live.json"), "utf8");
    for (const secret of [KEY.slice(2), "first1234567", Buffer.from("first1234567").toString("hex")])
      expect(kept).not.to.include(secret);

    app.write("key.txt", OTHER_KEY);
    expect([(await read())!.privateKeys, loads()]).to.eql([[OTHER_KEY], 2]);
    expect([(await read("second123456"))!.url, loads()]).to.eql(["https://node.example/second123456", 3]);
  });
  it("may use the libraries that are loaded only on first use", async () => {
    const form = 'new (class extends require("form-data") {})().getBoundary().length';
    const uses = `require("axios").create({ timeout: 7 }).defaults.timeout === 7 && ${form} > 0 && require("ethers").isHexString("0x")`;
    const { read } = project(`${uses} ? ["${KEY}"] : []`);
    expect((await read())!.privateKeys).to.eql([KEY]);
  });

  for (const [how, accounts] of [
    ["a program gives its key", '[String(require("child_process").execSync("cat key.txt"))]'],
    ["its key stands in none of its inputs", '["0x" + "1".repeat(64)]'],
  ]) {
    it(`is never kept if ${how}`, async () => {
      const { app, read } = project(accounts);
      expect((await read())!.privateKeys).to.eql([KEY]);
      expect(fs.existsSync(app.path("cache/diamond-facet-manager/networks"))).to.equal(false);
    });
  }
});
