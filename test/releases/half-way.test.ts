import { expect } from "chai";
import fs from "node:fs";
import path from "node:path";
import { passTime } from "../support/anvil";
import { labels, useChain } from "../support/diamond";
import { startProxy } from "../support/proxy";
import { HALF_WAY } from "./half-way";
import { DAY } from "./support";

/** Each folder holds the record and the journal that commit 888dbb4 left in that scene of half-way.ts. */
const FIXTURES = path.join(__dirname, "../record/888dbb4");
const FILES = ["Example.json", "Example.journal.jsonl"];

describe("a release that 888dbb4 left half-way", () => {
  const chain = useChain();
  for (const [name, { leave, finish, left }] of Object.entries(HALF_WAY)) {
    it(`is finished: ${name}`, async () => {
      // This release brings the chain to the same point, and its own notes are then replaced.
      const node = await startProxy(chain.url);
      const tool = async (app, ...args) => (await app.json(...args)).json;
      try {
        const app = await leave({ chain: { ...chain, url: node.url }, node, tool });
        node.fault = {};
        for (const file of FILES) app.remove(`.diamond/31337/${file}`);
        fs.cpSync(path.join(FIXTURES, name), app.path(".diamond/31337"), { recursive: true });
        await chain.provider.send("anvil_mine", ["0x10"]);
        await passTime(chain, DAY + 60);
        const network = finish.includes("--network") ? finish.slice(-2) : [];
        expect((await app.json("plan", "--exit-code", ...network)).code).to.equal(4);

        const sent: string[] = [];
        for (let from = chain.accounts[0], runs = 0; from && runs < 4; runs++) {
          const { json, code, output } = await app.json(finish[0], ...finish.slice(1), "--yes", "--from", from);
          from = json.waiting?.from ?? /: (0x\w{40}) is\./.exec(json.error?.message)?.[1];
          if (!from) expect(code, output).to.equal(0);
          sent.push(...labels({ transactions: [], ...json }).map((label) => label.replace(/ to 0x.*/, "")));
        }
        expect(sent).to.eql(left);
        const plan = await app.json("plan", "--exit-code", ...network);
        expect([plan.code, plan.json.findings, plan.json.pending], plan.output).to.eql([0, [], undefined]);
        expect(app.read(".diamond/31337/Example.json")).to.not.match(/"(deploying|stepsLeft|made|releases)"/);
      } finally {
        node.stop();
      }
    });
  }
});
