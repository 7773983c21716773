import { expect } from "chai";
import { getAddress, hexlify, Interface, ZeroAddress, ZeroHash } from "ethers";
import fc from "fast-check";
import fs from "node:fs";
import path from "node:path";
import { renderSafeFile, safeChecksum } from "../../src/actions/governance/safe-file";
import { openEnvelope } from "../../src/actions/review/envelope";
import { readSubmitted } from "../../src/actions/review/input";
import { MalformedCall } from "../../src/chain/abi/calldata";
import { DiamondError } from "../../src/common/errors";
import { standardDialect } from "../../src/live/dialects/detect";
import { decodeDiamondCall } from "../../src/live/diamond-calls";
import { scratch } from "../support/project";
import { multiSendData } from "../support/safe";
import { DIAMOND } from "./support";

const SEEDED = { seed: 2535, numRuns: 250 };
const ACTIONS = ["add", "replace", "remove"];
const ABI = new Interface([
  "function runSteps((string, address, bytes)[])",
  "function execTransaction(address, uint256, bytes, uint8, uint256, uint256, uint256, address, address, bytes)",
  "function schedule(address, uint256, bytes, bytes32, bytes32, uint256)",
  "function executeBatch(address[], uint256[], bytes[], bytes32, bytes32)",
]);

const bytes = (minLength: number, maxLength = minLength) => fc.uint8Array({ minLength, maxLength }).map(hexlify);
const address = bytes(20).map(getAddress);
const some = <T>(item: fc.Arbitrary<T>) => fc.array(item, { maxLength: 3 });
const cuts = some(fc.record({ action: fc.constantFrom(...ACTIONS), address, selectors: some(bytes(4)) }));
const steps = some(
  fc.record({ id: fc.string({ unit: "grapheme", maxLength: 6 }), target: address, data: bytes(0, 40) }),
);

/** Each puts a call inside another, in the order from the diamond outwards. */
const WRAPPERS = [
  [
    (to, data) => ABI.encodeFunctionData("schedule", [to, 0, data, ZeroHash, ZeroHash, 60]),
    (to, data) => ABI.encodeFunctionData("executeBatch", [[to], [0], [data], ZeroHash, ZeroHash]),
  ],
  [(to, data) => multiSendData([{ to, data }])],
  [
    (to, data) => {
      const operation = data.startsWith(multiSendData([]).slice(0, 10)) ? 1 : 0;
      return ABI.encodeFunctionData("execTransaction", [
        to,
        0,
        data,
        operation,
        0,
        0,
        0,
        ZeroAddress,
        ZeroAddress,
        "0x",
      ]);
    },
  ],
];

const proposals = fc
  .record({
    cuts,
    steps,
    runner: address,
    to: address,
    wrappers: fc.tuple(...WRAPPERS.map((ways) => fc.constantFrom(undefined, ...ways))),
  })
  .map((parts) => {
    const entries = parts.cuts.map(({ action, address, selectors }) => [address, ACTIONS.indexOf(action), selectors]);
    const init = ABI.encodeFunctionData("runSteps", [parts.steps.map(({ id, target, data }) => [id, target, data])]);
    const inner = DIAMOND.encodeFunctionData("diamondCut", [entries, parts.runner, init]);
    return { ...parts, inner, calldata: parts.wrappers.reduce((data, wrap) => wrap?.(parts.to, data) ?? data, inner) };
  });

/** What the parsers make of calldata; undefined where they refuse it in the proper way. */
function parsed(calldata: string) {
  try {
    const envelope = openEnvelope(readSubmitted({ calldata }));
    return { envelope, calls: envelope.calls.map(({ data }) => decodeDiamondCall(data, standardDialect())) };
  } catch (error) {
    if (error instanceof MalformedCall) return undefined;
    throw error;
  }
}

describe("proposal calldata", () => {
  it("gives back the cut that was encoded, inside any of its wrappers", () => {
    fc.assert(
      fc.property(proposals, ({ calldata, cuts, steps, runner }) => {
        const [call, ...others] = parsed(calldata).calls as any[];
        expect([call.cuts, call.init.address, call.init.steps, others]).to.eql([
          cuts.map((cut) => ({ ...cut })),
          runner,
          steps.map((step) => ({ ...step })),
          [],
        ]);
      }),
      SEEDED,
    );
  });

  it("never reads altered bytes as the same cut, and never crashes on them", () => {
    const hugeWord = fc.constantFrom("f".repeat(64), "8".padEnd(64, "0"), "ffffffff".padStart(64, "0"));
    const patches = fc.oneof(
      bytes(1).map((byte) => byte.slice(2)),
      hugeWord,
    );
    const patched = (data: string, place: number, patch: string) => {
      const start = 10 + patch.length * (place % Math.floor((data.length - 10) / patch.length));
      return data.slice(0, start) + patch + data.slice(start + patch.length);
    };
    const meaning = (data: string) =>
      parsed(data)?.calls.map((call: any) => ({ ...call, init: { ...call.init, data: undefined } }));
    fc.assert(
      fc.property(proposals, fc.nat(), patches, ({ inner, calldata }, place, patch) => {
        const altered = patched(inner, place, patch);
        fc.pre(altered !== inner);
        expect(meaning(altered)).not.to.eql(meaning(inner));
        parsed(patched(calldata, place, patch));
      }),
      SEEDED,
    );
  });

  it("is refused when it is cut short or has bytes after it", () => {
    fc.assert(
      fc.property(proposals, fc.nat(), bytes(1, 40), ({ calldata }, place, extra) => {
        expect(parsed(calldata + extra.slice(2))).to.equal(undefined);
        expect(parsed(calldata.slice(0, 10 + 2 * (place % ((calldata.length - 10) / 2))))).to.equal(undefined);
      }),
      SEEDED,
    );
  });

  it("opens a MultiSend only where its calls account for every byte", () => {
    const outer = new Interface(["function multiSend(bytes)"]);
    const entry = fc
      .tuple(bytes(53), fc.nat(8), bytes(0, 8))
      .map(([head, length, data]) => head.slice(2) + length.toString(16).padStart(64, "0") + data.slice(2));
    fc.assert(
      fc.property(some(entry), (entries) => {
        const packed = entries.join("");
        const calls = parsed(outer.encodeFunctionData("multiSend", [`0x${packed}`]))?.envelope.calls;
        if (calls) expect(calls.reduce((digits, { data }) => digits + 168 + data.length, 0)).to.equal(packed.length);
      }),
      SEEDED,
    );
  });
});

describe("Safe Transaction Builder files", () => {
  const file = path.join(scratch(), "batch.json");
  const read = (json: unknown) => {
    fs.writeFileSync(file, typeof json === "string" ? json : JSON.stringify(json));
    return readSubmitted({ file });
  };
  const call = { to: getAddress(`0x${"ab".repeat(20)}`), value: "0", data: "0x1234" };
  const ours = () =>
    JSON.parse(renderSafeFile({ chainId: 1, createdAt: 1000, title: "Ü", description: "“x”", calls: [call] }));

  it("have the checksum that the Builder's own test expects", () => {
    // The vector of apps/tx-builder/src/lib/checksum.test.js in safe-global/safe-react-apps, at 915f4a6.
    const owner = "0x49d4450977E2c95362C13D3a31a09311E0Ea26A6";
    const method = (name, input, type, contractInputsValues) => ({
      to: owner,
      value: "0",
      contractMethod: { inputs: [{ internalType: type, name: input, type }], name, payable: false },
      contractInputsValues,
    });
    const batch = {
      version: "1.0",
      chainId: "4",
      createdAt: 1646321521061,
      meta: {
        name: "test batch file",
        txBuilderVersion: "1.4.0",
        checksum: "",
        createdFromSafeAddress: "0xDF8a1Ce35c9a6ACE153B4e0767942f1E2291a1Aa",
        createdFromOwnerAddress: owner,
      },
      transactions: [
        method("testAddress", "paramAddress", "address", { paramAddress: owner }),
        method("testBool", "paramBool", "bool", { paramAddress: "", paramBool: "false" }),
        {
          to: owner,
          value: "2000000000000000000",
          data: `0x42f45790${owner.slice(2).toLowerCase().padStart(64, "0")}`,
        },
      ],
    };
    expect(safeChecksum(batch)).to.equal("0x4ecbfd364aa6759983915644e73f8bd411e85a2dc306f252a387c2728c4db64c");
  });

  it("are written with the Builder's keys and types, and stay valid under another name", () => {
    const { meta, ...rest } = ours();
    const transactions = [{ ...call, contractMethod: null, contractInputsValues: null }];
    expect(rest).to.eql({ version: "1.0", chainId: "1", createdAt: 1000, transactions });
    const checksumOf = (change) => read({ ...rest, meta: { ...meta, ...change } }).checksum;
    const changes = [{}, { name: "Renamed" }, { description: "" }, { checksum: undefined }];
    expect(changes.map(checksumOf)).to.eql(["right", "right", "wrong", "missing"]);
  });

  it("are refused with a reason where the wallet would encode the call, or the file is damaged", () => {
    const withCall = (change) => () => read({ ...ours(), transactions: [{ ...call, ...change }] });
    expect(withCall({ contractMethod: { name: "diamondCut" } })).to.throw(DiamondError, "`contractMethod`");
    expect(withCall({ value: 1e30 })).to.throw(DiamondError, "is not a whole number");
    expect(() => read(JSON.stringify(ours()).slice(0, -9))).to.throw(DiamondError, "is truncated");
    expect(() => read(`{"meta":${'{"a":'.repeat(9000)}1${"}".repeat(9001)}`)).to.throw(DiamondError, "nests deeper");
  });

  it("give calls or an input error, whatever a key holds", () => {
    const keys = fc.constantFrom(
      "chainId",
      "meta",
      "transactions",
      "to",
      "value",
      "data",
      "operation",
      "calls",
      "proposal",
    );
    fc.assert(
      fc.property(keys, fc.jsonValue({ maxDepth: 2 }), fc.boolean(), (key, value, inCall) => {
        try {
          const { calls } = read(
            inCall ? { ...ours(), transactions: [{ ...call, [key]: value }] } : { ...ours(), [key]: value },
          );
          expect(calls.map(({ to, value }) => [to, typeof value])).to.eql([[call.to, "bigint"]]);
        } catch (error) {
          if (!(error instanceof DiamondError && error.kind === "input")) throw error;
        }
      }),
      SEEDED,
    );
  });
});
