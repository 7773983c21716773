import { expect } from "chai";
import { id, Interface, ZeroAddress, ZeroHash } from "ethers";
import { renderSafeFile } from "../../src/actions/governance/safe-file";
import { reviewText } from "../../src/report/text/review";
import { passTime } from "../support/anvil";
import { changeList, rules, useChain } from "../support/diamond";
import { deployArtifact, deploySafe, deployTimelock, multiSendData, safeArtifact } from "../support/safe";
import { Checkout, DIAMOND, errorsOf, failure, ownedBy, readJson, V1, V2, v2Manifest } from "./support";

const RUNNER = new Interface(["function runSteps((string, address, bytes)[])"]);
const INIT = new Interface(["function init(uint256)"]);
const selector = (signature) => id(signature).slice(0, 10);

/** A cut's calldata after `change` has had its way with the decoded parts. */
function altered(data: string, change: (cut: any) => unknown) {
  const [entries, runner, calldata] = DIAMOND.decodeFunctionData("diamondCut", data).toArray(true);
  const steps = RUNNER.decodeFunctionData("runSteps", calldata).toArray(true)[0];
  const entryOf = (signature) => entries.find(([, , selectors]) => selectors.includes(selector(signature)));
  const cut = { entries, runner, steps, entryOf, calldata: undefined };
  change(cut);
  const init = cut.calldata ?? RUNNER.encodeFunctionData("runSteps", [cut.steps]);
  return DIAMOND.encodeFunctionData("diamondCut", [cut.entries, cut.runner, init]);
}

function addressOf(prepared, name: string) {
  return prepared.steps.find(({ label }) => label === `deploy ${name}`).address;
}

describe("review", () => {
  const chain = useChain();
  let safe, proposer: Checkout, signer: Checkout, prepared, call, diamond: string;

  before(async () => {
    safe = await deploySafe(chain, chain.accounts.slice(1, 4), 2);
    proposer = new Checkout(chain).build(V1, ownedBy(safe.address));
    diamond = (await proposer.apply()).address;
    signer = proposer.build(V2, v2Manifest(ownedBy(safe.address))).clone();
    prepared = await proposer.prepare();
    call = prepared.proposal;
  });

  const objections = async (calldata: string, more = {}) => errorsOf(await signer.review({ calldata, ...more }));
  const afterChange = (change) => objections(altered(call.data, change));
  const variant = (source, manifest = {}, network = {}) =>
    signer.clone().build(source, v2Manifest({ ...ownedBy(safe.address, network), ...manifest }));
  const safeFile = (calls, more = {}) => {
    const batch = { chainId: 31337, createdAt: 1, title: "x", description: "", safe: safe.address, calls, ...more };
    return { file: signer.write("batch.json", renderSafeFile(batch)).path("batch.json") };
  };

  it("passes the prepared cut in a checkout without the proposer's records, and leaves that checkout alone", async () => {
    const [sent, record] = [await chain.sent(), signer.record()];
    const result = await signer.review({ calldata: call.data });
    expect(result).to.deep.include({ approved: true, findings: [], sendTo: diamond });
    expect(changeList(result)).to.eql(changeList(prepared));
    expect(result.contracts.map(({ name }) => name)).to.have.members([
      "VaultFacet",
      "RateFacet",
      "InitRunner",
      "FeeInit",
    ]);
    expect([result.rehearsal.status, await chain.sent(), signer.record()]).to.eql(["passed", sent, record]);
  });

  it("reads calldata as it is pasted or saved, and the JSON of cut --prepare", async () => {
    const wrapped = call.data.slice(2).toUpperCase().replace(/.{64}/g, "$&\r\n");
    signer.write("data.txt", Buffer.from(`\uFEFF${wrapped}`, "utf16le")).write("call.json", JSON.stringify(call));
    signer.write("result.json", JSON.stringify(prepared));
    for (const file of ["data.txt", "call.json", "result.json"])
      expect(await objections(signer.path(file))).to.equal("");
    expect(await failure(signer.review({ calldata: call.data.slice(0, -1) }))).to.match(/^input: .*odd number/);
    expect(await failure(signer.review({}))).to.match(/^input: `review` needs exactly one proposal/);
    expect(await failure(signer.clone().remove(".diamond").review({ calldata: call.data }))).to.include("--address");
  });

  it("passes the same cut in another order, and rehearses those bytes", async () => {
    const reversed = altered(call.data, ({ entries }) => entries.reverse().forEach((entry) => entry[2].reverse()));
    const result = await signer.review({ calldata: reversed });
    expect([result.findings, result.rehearsal.status]).to.eql([[], "passed"]);
  });

  it("passes other deployments of the same code, from a source that differs in a comment", async () => {
    const other = await variant(`// A comment.\n${V2}`, {}, { deploy: "create" }).prepare({ from: chain.accounts[7] });
    expect(addressOf(other, "RateFacet")).not.to.equal(addressOf(prepared, "RateFacet"));
    expect((await signer.review({ calldata: other.proposal.data })).findings).to.eql([]);
  });

  it("refuses one selector that is altered, left out or added", async () => {
    expect(await afterChange((cut) => (cut.entryOf("fee()")[2][0] = "0x12345678")))
      .to.include("does not add `fee()` to VaultFacet")
      .and.include("routes `0x12345678` to");
    expect(await afterChange((cut) => cut.entryOf("cap()")[2].pop())).to.match(
      /does not replace `.*` with this build's VaultFacet/,
    );
    expect(await afterChange((cut) => cut.entries.pop())).to.include("does not remove `old()`");
    expect(await afterChange((cut) => cut.entryOf("old()")[2].push(selector("other()")))).to.include(
      "removes `other()`",
    );
    const passing = (cut) => cut.entries.push([cut.runner, 0, ["0x12345678"]], [ZeroAddress, 2, ["0x12345678"]]);
    expect(await afterChange(passing)).to.include("changes `0x12345678` twice");
  });

  it("refuses one facet address that is altered, and says what is there", async () => {
    const routedTo = (address) => afterChange((cut) => (cut.entryOf("cap()")[0] = address));
    expect(await routedTo(chain.accounts[4])).to.include(`${chain.accounts[4]}, which has no code`);
    expect(await routedTo(addressOf(prepared, "RateFacet"))).to.include("which is RateFacet, not VaultFacet");
    expect(await routedTo(safe.address)).to.include("has other code than this build's VaultFacet");
  });

  it("refuses a facet with another immutable or another library, whatever the proposer's record says", async () => {
    const forged = async (checkout) => {
      const result = await checkout.prepare();
      const [address, honest] = [result, prepared].map((one) => addressOf(one, "RateFacet"));
      const [file, model] = [address, honest].map((one) => `.diamond/live/contracts/${one}.json`);
      const record = {
        ...JSON.parse(proposer.read(model)),
        address,
        codeHash: JSON.parse(checkout.read(file)).codeHash,
      };
      return errorsOf(
        await proposer.clone().write(file, JSON.stringify(record)).review({ calldata: result.proposal.data }),
      );
    };
    expect(await forged(variant(V2, { rate: 8 }))).to.include("has the code of RateFacet, but other immutables");
    expect(await forged(variant(V2.replace("2 * x", "3 * x")))).to.match(
      /links the library Math at 0x\w+, which has other code/,
    );
  });

  it("refuses a proposal that leaves out a facet which a forged record calls up to date", async () => {
    const edited = V2.replace("return 1;", "return 11;");
    const checkout = variant(edited);
    const fresh = checkout.clone();
    const model = JSON.parse(
      fresh.read(`.diamond/live/contracts/${addressOf(await fresh.prepare(), "OtherFacet")}.json`),
    );
    const file = `.diamond/live/contracts/${await (await signer.at(diamond)).facetAddress(selector("other()"))}.json`;
    checkout.write(file, JSON.stringify({ ...JSON.parse(checkout.read(file)), identity: model.identity }));
    expect(errorsOf(await checkout.review({ calldata: call.data }))).to.include("does not replace `other()`");
  });

  it("takes a facet that keeps the time on the word of its CREATE2 address, with a warning", async () => {
    const timed = V2.replace("RATE = given;", "RATE = given + block.timestamp;");
    const [byFactory, byKey] = [variant(timed), variant(timed, {}, { deploy: "create" })];
    const [proved, unproved] = [await byFactory.prepare(), await byKey.prepare()];
    await passTime(chain, 60);
    expect(rules(await byFactory.review({ calldata: proved.proposal.data }))).to.eql(["proposal-unchecked"]);
    expect(errorsOf(await byKey.review({ calldata: unproved.proposal.data }))).to.include("other immutables");

    await safe.execute(proved.calls);
    const next = byFactory.build(timed, v2Manifest(ownedBy(chain.accounts[4])));
    const result = await next.review({ file: (await next.prepare()).safeFile });
    expect([result.approved, rules(result)]).to.eql([true, ["proposal-unchecked", "owner-change"]]);
  });

  it("refuses one init argument that is altered, and shows both values", async () => {
    const result = await signer.review({
      calldata: altered(call.data, ({ steps }) => (steps[0][2] = INIT.encodeFunctionData("init", [31]))),
    });
    expect(errorsOf(result)).to.equal(
      "proposal-differs: The init step `fee` passes 31 as `newFee`, where the manifest has 30.",
    );
    expect(reviewText(result)).to.include("FeeInit.init(31)").and.include("Do not sign");
  });

  it("refuses any other change to the init steps or their runner", async () => {
    expect(await afterChange(({ steps }) => steps.pop())).to.include('steps are none; the manifest has "fee"');
    expect(await afterChange(({ steps }) => steps.push(["x", ...steps[0].slice(1)]))).to.include(
      'steps are "fee", "x"',
    );
    expect(await afterChange(({ steps }) => (steps[0][1] = safe.address))).to.include(
      "other code than this build's FeeInit",
    );
    expect(await afterChange(({ steps }) => (steps[0][2] += "00"))).to.include("trailing or non-canonical bytes");
    expect(await afterChange((cut) => (cut.runner = safe.address))).to.include(
      "other code than this build's InitRunner",
    );
    const direct = (cut) => ([, cut.runner, cut.calldata] = cut.steps[0]);
    expect(await afterChange(direct)).to.include("does not run the manifest's init steps");
  });

  it("keeps terminal escapes in a step's id as text", async () => {
    const result = await signer.review({ calldata: altered(call.data, ({ steps }) => (steps[0][0] = "\u001b[2Jfee")) });
    expect(reviewText(result)).to.include("Refused").and.not.to.include("\u001b");
  });

  it("refuses the right addresses while they have no code", async () => {
    await chain.provider.send("anvil_setCode", [addressOf(prepared, "VaultFacet"), "0x"]);
    await chain.provider.send("evm_mine", []);
    expect(await objections(call.data)).to.include("with no code on this chain: VaultFacet");
  });

  it("refuses a cut that the manifest asks for but the storage check does not allow", async () => {
    const allow = [{ rule: "storage-moved", at: "Vault.fee", reason: "the proposer's own" }];
    const source = V2.replace("uint256 cap; uint256 fee;", "uint256 fee; uint256 cap;");
    const unsafe = await variant(source, { allow }).prepare({
      allowEverywhere: { "storage-moved": "so as to get it" },
    });
    expect(rules(await variant(source).review({ calldata: unsafe.proposal.data }))).to.eql(["storage-moved"]);
  });

  it("refuses trailing and non-canonical bytes", async () => {
    expect(await objections(`${call.data}00`)).to.include("1 trailing byte");
    const removal = selector("old()").slice(2);
    expect(await objections(call.data.replace(`${removal}00`, `${removal}01`))).to.include(
      "not in their canonical encoding",
    );
    expect(await objections(call.data.slice(0, -64))).to.include("cut short");
  });

  it("refuses a proposal once the diamond has changed under it", async () => {
    const change = (signature) =>
      DIAMOND.encodeFunctionData("diamondCut", [[[ZeroAddress, 2, [selector(signature)]]], ZeroAddress, "0x"]);
    await safe.execute([{ to: diamond, data: change("other()") }]);
    expect(await objections(call.data))
      .to.include("proposal-stale")
      .and.include("does not add `other()`");
    await safe.execute([{ to: diamond, data: change("old()") }]);
    expect(await objections(call.data)).to.include(`removes \`${selector("old()")}\`, which the diamond lacks`);
  });

  it("refuses a proposal whose change the diamond got through other deployments", async () => {
    const plain = { init: [], facets: { VaultFacet: { selectors: ["set", "total", "cap"], exclude: ["fee"] } } };
    const first = variant(V2, plain);
    const second = await variant(V2, plain, { deploy: "create" }).prepare();
    await safe.execute((await first.prepare()).calls);
    expect(rules(await first.review({ calldata: second.proposal.data }))).to.eql(["proposal-stale"]);
  });

  describe("of a Safe file", () => {
    const objectionsTo = async (calls, more?) => errorsOf(await signer.review(safeFile(calls, more)));

    it("refuses a wrong chain, a wrong checksum and another Safe", async () => {
      expect(await objectionsTo([call], { chainId: 1 })).to.include("is for chain id 1, and this is chain id 31337");
      expect(await objectionsTo([call], { safe: chain.accounts[4] })).to.include("proposal-sender");
      const file = readJson(prepared.safeFile);
      signer.write("edited.json", JSON.stringify({ ...file, meta: { ...file.meta, description: "Routine" } }));
      expect(rules(await signer.review({ file: signer.path("edited.json") }))).to.eql(["proposal-checksum"]);
    });

    it("refuses an extra call, a foreign target and a value", async () => {
      const handOver = { ...call, data: DIAMOND.encodeFunctionData("transferOwnership", [chain.accounts[4]]) };
      expect(await objectionsTo([call, handOver])).to.include(`then \`transferOwnership(${chain.accounts[4]})\``);
      expect(await objectionsTo([call, call])).to.include("`diamondCut`, then `diamondCut`");
      expect(await objectionsTo([call, { ...call, to: safe.address }])).to.include(`Call 2 goes to ${safe.address}`);
      expect(await objectionsTo([{ ...call, to: safe.address }])).to.include("calls nothing on the diamond");
      expect(await objectionsTo([{ ...call, value: "1" }])).to.include("sends a value of 1 wei");
    });

    it("refuses a missing change of owner", async () => {
      const result = await variant(V2, ownedBy(chain.accounts[4])).review(safeFile([call]));
      expect(errorsOf(result)).to.include("the manifest asks for `diamondCut`, then `transferOwnership(");
      expect([result.ownership, rules(result, "warning")]).to.eql([undefined, []]);
    });
  });

  describe("of a Safe transaction", () => {
    const batch = (calls, to = safe.multiSend) => safe.execData({ to, data: multiSendData(calls), operation: 1 });

    it("passes the call, alone or through Safe's own MultiSends", async () => {
      const full = await deployArtifact(chain, safeArtifact("libraries/MultiSend"));
      for (const data of [safe.execData(call), batch([call]), batch([call], full.target)])
        expect(await signer.review({ calldata: data })).to.deep.include({ findings: [], sendTo: safe.address });
      expect(rules(await signer.review({ calldata: multiSendData([call]) }))).to.eql(["proposal-unchecked"]);
    });

    it("refuses a delegatecall, a refund, an unknown MultiSend and a call that rides along", async () => {
      expect(await objections(safe.execData({ ...call, operation: 1 }))).to.include("is a delegatecall");
      expect(await objections(batch([{ ...call, operation: 1 }]))).to.include("is a delegatecall");
      expect(await objections(safe.execData(call, 1))).to.include("pay a refund");
      expect(await objections(batch([call], addressOf(prepared, "FeeInit")))).to.include("is not the MultiSend");
      expect(await objections(batch([call, { to: chain.accounts[4], value: 5n, data: "0x" }]))).to.include(
        "Call 2 goes to",
      );
      expect(await objections(safe.execData({ to: safe.multiSend, data: multiSendData([call]) }))).to.include(
        "not to the diamond",
      );
      expect(await objections(safe.execData(call), { to: chain.accounts[4] })).to.include("proposal-sender");
    });
  });

  describe("of a timelock's call", () => {
    let timelock, checkout: Checkout;
    const schedule = ({ predecessor = ZeroHash, delay = 600, value = 0 } = {}) =>
      timelock.interface.encodeFunctionData("schedule", [diamond, value, call.data, predecessor, ZeroHash, delay]);
    const against = async (source) => errorsOf(await checkout.review(source));

    beforeEach(async () => {
      timelock = await deployTimelock(chain, 600, [safe.address]);
      await safe.execute([{ to: diamond, data: DIAMOND.encodeFunctionData("transferOwnership", [timelock.target]) }]);
      checkout = variant(V2, ownedBy(timelock.target));
    });

    it("passes schedule and execute, single or batched, under the id that the timelock gives them", async () => {
      const wrapped = await checkout.review({ calldata: safe.execData({ to: timelock.target, data: schedule() }) });
      const operation = await timelock.hashOperation(diamond, 0, call.data, ZeroHash, ZeroHash);
      expect([wrapped.findings, wrapped.timelock.operation]).to.eql([[], operation]);
      const batch = [[diamond], [0], [call.data], ZeroHash, ZeroHash];
      const early = await checkout.review({ calldata: timelock.interface.encodeFunctionData("executeBatch", batch) });
      expect(early).to.include({ approved: true, sendTo: timelock.target });
      expect([rules(early), early.timelock.operation]).to.eql([
        ["proposal-timelock"],
        await timelock.hashOperationBatch(...batch),
      ]);
    });

    it("refuses a short delay, a value, an open predecessor, another timelock and a way round it", async () => {
      expect(await against({ calldata: schedule({ delay: 599 }) })).to.include("under the timelock's 600 s");
      expect(await against({ calldata: schedule({ value: 1 }) })).to.include("sends a value");
      expect(await against({ calldata: schedule({ predecessor: id("x") }) })).to.include("has not run");
      const scheduling = { to: timelock.target, value: "0", data: schedule() };
      expect(await against(safeFile([{ ...scheduling, to: safe.address }]))).to.include("proposal-sender");
      expect(await against(safeFile([scheduling], { safe: chain.accounts[4] }))).to.include("may not schedule");
      expect(await against(safeFile([scheduling, scheduling]))).to.include("not to the diamond");
      expect(await against(safeFile([call], { safe: undefined }))).to.include("proposal-sender");
      const withRider = [[diamond, timelock.target], [0, 0], [call.data, "0x"], ZeroHash, ZeroHash, 600];
      expect(await against({ calldata: timelock.interface.encodeFunctionData("scheduleBatch", withRider) })).to.include(
        "Call 2 goes to",
      );
    });
  });
});
