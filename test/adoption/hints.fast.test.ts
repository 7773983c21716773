import { expect } from "chai";
import { jsonWithSelection, selectionOf, withSelection } from "../../src/cli/hints";

const RUN = { manifest: "my vault.json", network: "base" };

describe("a command in a hint", () => {
  for (const [hint, selection, expected] of [
    ["plan", RUN, "plan --manifest 'my vault.json' --network base"],
    ["sync --add X", RUN, "sync --add X --manifest 'my vault.json'"],
    ["import --against", { network: "base" }, "import --network base --against"],
    [
      "import --network NAME",
      { network: "base", rpcUrl: "https://node.example", address: "0x1" },
      "import --network NAME",
    ],
    ["cut --new", { address: "0x1" }, "cut --new"],
    ["history", { address: "0x1", rpcUrl: "http://127.0.0.1:1" }, "history --rpc-url http://127.0.0.1:1 --address 0x1"],
    ["plan", { rpcUrl: "http://127.0.0.1:1/key" }, "plan --rpc-url URL"],
    ["plan", { rpcUrl: "http://me:key@localhost" }, "plan --rpc-url URL"],
    ["cut", selectionOf("migrate", { address: "0x1" }), "cut"],
    [
      "cut",
      selectionOf("init", { manifest: "v.json", network: "base", rpcUrl: "http://localhost" }),
      "cut --manifest v.json",
    ],
    ["abi", RUN, "abi"],
  ] as const)
    it(`is ${expected} for ${JSON.stringify(selection)}`, () => {
      expect(withSelection(`Run \`diamond ${hint}\`.`, selection)).to.equal(`Run \`diamond ${expected}\`.`);
    });

  it("changes only the advice of the JSON, and puts no URL there", () => {
    const [plain, full] = ["`diamond plan`", "`diamond plan --network base`"];
    const json = { notes: [plain], findings: [{ message: plain, hint: plain }] };
    expect(jsonWithSelection(json, { network: "base", rpcUrl: "http://localhost" })).to.eql({
      notes: [full],
      findings: [{ message: plain, hint: full }],
    });
  });
});
