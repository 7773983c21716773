import fs from "node:fs";
import { expect } from "chai";
import { Contract, getAddress, Interface, TypedDataEncoder, ZeroAddress, ZeroHash, id } from "ethers";
import { CALL_ONLY_ADDRESSES, MULTI_SEND_CODE } from "../../src/actions/review/multi-send";
import { Checkout, DIAMOND, errorsOf, failure, ownedBy, readJson, V1, V2, v2Manifest } from "../governance/support";
import { INSERTED } from "../history/support";
import { deploy } from "../proxies/support";
import { mined, rules, useChain, vault } from "../support/diamond";
import { refusal, startProxy } from "../support/proxy";
import { passTime } from "../support/anvil";
import { deploySafe, deployTimelock, safeArtifact } from "../support/safe";
import { REPOSITORY } from "../support/solc";
import { only, places } from "./support";

describe("a reviewer who does not trust the proposer", () => {
  const chain = useChain();
  const asJson = (value: unknown) => JSON.stringify(value);

  async function proposed(owner: string, manifest = {}) {
    const app = new Checkout(chain).build(V1, ownedBy(owner));
    const { address } = await app.apply();
    const prepared = await app.build(V2, v2Manifest({ ...ownedBy(owner), ...manifest })).prepare();
    const theft = {
      to: address,
      value: "0",
      data: DIAMOND.encodeFunctionData("transferOwnership", [chain.accounts[9]]),
    };
    const reviewText = (text: string, more = {}) =>
      app.write("p.json", text).review({ file: app.path("p.json"), ...more });
    return { app, address: address!, prepared, theft, reviewText };
  }

  describe("reads every call of a file", () => {
    it("and refuses one that is not the reviewed proposal, wherever it stands", async () => {
      const timelock = await deployTimelock(chain, 60, [chain.accounts[0]]);
      const { prepared, theft, reviewText } = await proposed(timelock.target);
      const { schedule, execute, salt } = prepared.timelock!;
      const wrap = (action: string, { to, data }, ownSalt = salt) => ({
        ...schedule,
        data: timelock.interface.encodeFunctionData(action, [
          to,
          0,
          data,
          ZeroHash,
          ownSalt,
          ...(action === "schedule" ? [60] : []),
        ]),
      });
      const inTimelock = (change: object) => ({ timelock: { ...prepared.timelock, ...change } });
      expect((await reviewText(asJson(prepared))).findings).to.deep.equal([]);
      for (const change of [
        { proposal: theft },
        inTimelock({ schedule: wrap("schedule", theft) }),
        inTimelock({ execute: wrap("execute", theft) }),
        inTimelock({ execute: wrap("execute", prepared.proposal!, id("another")) }),
        inTimelock({ schedule: execute }),
        inTimelock({ schedule: { ...schedule, to: chain.accounts[9] } }),
        inTimelock({ schedule: { ...schedule, value: "1" } }),
        { transactions: [theft] },
        { pending: [{ ...prepared.pending![0], calls: [theft] }] },
        { notes: { then: [[{ target: theft.to, calldata: theft.data }]] } },
      ])
        expect((await reviewText(asJson({ ...prepared, ...change }))).approved, asJson(change).slice(0, 200)).to.equal(
          false,
        );
    });

    it("and refuses keys that another parser would read differently", async () => {
      const { prepared, theft, reviewText } = await proposed(chain.accounts[1]);
      const honest = asJson(prepared.proposal).slice(1);
      for (const key of ['"data"', '"d\\u0061ta"', '"Data"', '"input"', '"calldata"'])
        expect(await failure(reviewText(`{${key}: "${theft.data}", ${honest}`)), key).to.match(
          /^input: .*(twice|some tools)/,
        );
      expect(await failure(reviewText(asJson({ ...prepared.proposal, value: undefined, Value: "5" })))).to.include(
        "`Value`",
      );
    });

    it("and only warns of an earlier proposal that the record lists as pending", async () => {
      const { app, reviewText } = await proposed(chain.accounts[1]);
      const second = await app.build(V2, v2Manifest({ ...ownedBy(chain.accounts[1]), fee: 31 })).prepare();
      expect(places(await reviewText(asJson(second)))).to.deep.equal(["warning proposal-unchecked Example"]);
    });
  });

  describe("takes from the record only what the chain confirms", () => {
    const edit = (app: Checkout, file: string, change: (text: string) => string) =>
      app.write(file, change(app.read(file)));
    const RECORD = ".diamond/live/Example.json";

    it("so another deployer in it does not become ${deployer}", async () => {
      const source = `${vault()} contract Pay { function to(address payee) external { Store.get().cap = uint160(payee); } }`;
      const manifest = {
        ...ownedBy(chain.accounts[1]),
        init: [{ id: "pay", contract: "Pay", function: "to", args: ["${deployer}"] }],
      };
      const app = new Checkout(chain).build(vault(), ownedBy(chain.accounts[1]));
      await app.apply();
      const honest = await app.build(source, manifest).prepare();
      expect((await app.review({ calldata: honest.proposal!.data, from: chain.accounts[5] })).findings).to.deep.equal(
        [],
      );
      for (const deployer of [chain.accounts[9], undefined]) {
        edit(app, RECORD, (text) => asJson({ ...JSON.parse(text), deployer }));
        const { proposal } = await app.prepare({ from: chain.accounts[9] });
        expect(errorsOf(await app.review({ calldata: proposal!.data, from: chain.accounts[9] }))).to.include(
          `passes ${chain.accounts[9]}`,
        );
      }
    });

    it("so a layout that was edited in it hides nothing, and one that cannot be compiled is named", async () => {
      const app = new Checkout(chain).build(vault(), ownedBy(chain.accounts[1]));
      await app.apply();
      const file = fs
        .readdirSync(app.path(".diamond/live/contracts"))
        .map((name) => `.diamond/live/contracts/${name}`)
        .find((one) => app.read(one).includes('"VaultFacet"'))!;
      const blank = { format: 1, roots: [], hazards: [], entries: {} };
      edit(app, file, (text) => asJson({ ...JSON.parse(text), analysis: blank, abi: [] }));
      edit(app, RECORD, (text) => asJson({ ...JSON.parse(text), storage: { format: 1, epoch: 0, roots: [] } }));
      const { proposal } = await app.build(INSERTED, ownedBy(chain.accounts[1])).prepare();
      expect(rules(await app.review({ calldata: proposal!.data }), "error")).to.deep.equal(["storage-moved"]);
      const blind = await app.remove(".diamond/live/inputs").review({ calldata: proposal!.data });
      expect(only(blind, "proposal-unchecked").message).to.include("VaultFacet comes from the record");
      expect((await app.review({ calldata: proposal!.data, strict: true })).approved).to.equal(false);
    });
  });

  describe("of a Governor's proposal", () => {
    const GOVERNOR = `import "@openzeppelin/contracts/governance/extensions/GovernorTimelockControl.sol";
      contract Council is GovernorTimelockControl {
        constructor(TimelockController timelock) Governor("Council") GovernorTimelockControl(timelock) {}
        function clock() public view override returns (uint48) { return uint48(block.timestamp); }
        function CLOCK_MODE() public pure override returns (string memory) { return "mode=timestamp"; }
        function COUNTING_MODE() public pure returns (string memory) { return ""; }
        function votingDelay() public pure override returns (uint256) { return 0; }
        function votingPeriod() public pure override returns (uint256) { return 5; }
        function quorum(uint256) public pure override returns (uint256) { return 0; }
        function hasVoted(uint256, address) public pure returns (bool) { return false; }
        function _quorumReached(uint256) internal pure override returns (bool) { return true; }
        function _voteSucceeded(uint256) internal pure override returns (bool) { return true; }
        function _getVotes(address, uint256, bytes memory) internal pure override returns (uint256) { return 1; }
        function _countVote(uint256, address, uint8, uint256, bytes memory) internal pure override returns (uint256) { return 1; }
      }`;

    async function governed() {
      const signer = await chain.provider.getSigner(0);
      const timelock = await deployTimelock(chain, 60, [chain.accounts[0]]);
      const [council, impostor] = [
        await deploy(signer, GOVERNOR, "Council", timelock.target),
        await deploy(signer, GOVERNOR, "Council", timelock.target),
      ] as any[];
      const grant = [
        timelock.target,
        0,
        timelock.interface.encodeFunctionData("grantRole", [id("PROPOSER_ROLE"), council.target]),
        ZeroHash,
        ZeroHash,
      ];
      await mined(timelock.schedule(...grant, 60));
      await passTime(chain, 61);
      await mined(timelock.execute(...grant));
      const listsOf = (calls) => [calls.map(({ to }) => to), calls.map(() => 0), calls.map(({ data }) => data)];
      return { council, impostor, listsOf, ...(await proposed(timelock.target)) };
    }

    it("approves the manifest's calls, and refuses one more or a Governor without the right", async () => {
      const { app, council, impostor, listsOf, prepared, theft } = await governed();
      const propose = (calls) => council.interface.encodeFunctionData("propose", [...listsOf(calls), "Upgrade"]);
      const honest = await app.review({ calldata: propose(prepared.calls), to: council.target });
      expect([honest.findings, honest.governor]).to.deep.equal([
        [],
        { address: council.target, action: "propose", description: "Upgrade" },
      ]);
      expect(places(await app.review({ calldata: propose(prepared.calls) }))).to.deep.equal([
        "warning proposal-unchecked Example",
      ]);
      expect(
        rules(await app.review({ calldata: propose([...prepared.calls!, theft]), to: council.target }), "error"),
      ).to.include("proposal-differs");
      expect(
        rules(await app.review({ calldata: propose(prepared.calls), to: impostor.target }), "error"),
      ).to.deep.equal(["proposal-sender"]);

      const bravo = new Interface(["function propose(address[], uint256[], string[], bytes[], string)"]);
      const { to, data } = prepared.proposal!;
      const named = (signature: string) => ({
        calldata: bravo.encodeFunctionData("propose", [[to], [0], [signature], [`0x${data.slice(10)}`], ""]),
        to: council.target,
      });
      expect((await app.review(named("diamondCut((address,uint8,bytes4[])[],address,bytes)"))).approved).to.equal(true);
      expect((await app.review(named("transferOwnership(address)"))).approved).to.equal(false);
    });

    it("sees it queued under the Governor's own salt, and keeps it from being discarded", async () => {
      const { app, council, listsOf, prepared } = await governed();
      await mined(council.propose(...listsOf(prepared.calls), "Upgrade"));
      await passTime(chain, 10);
      await mined(council.queue(...listsOf(prepared.calls), id("Upgrade")));
      const [{ timelock }] = (await app.plan()).pending!;
      expect([timelock!.state, timelock!.operation === prepared.timelock!.operation]).to.deep.equal(["waiting", false]);

      const narrow = await startProxy(chain.url, {
        fault: {
          call: (call, forward) =>
            call.method === "eth_getLogs" && call.params[0].toBlock - call.params[0].fromBlock > 1
              ? refusal("up to a 2 block range")
              : forward(),
        },
      });
      try {
        const stateThrough = async () => (await app.plan({ rpcUrl: narrow.url })).pending![0].timelock;
        expect(await stateThrough()).to.include({ state: "waiting" });
        const { fault } = narrow;
        narrow.fault = {
          call: (call, forward) => (call.method === "eth_getLogs" ? refusal("disabled", -32601) : forward()),
        };
        expect(await stateThrough()).to.include({ state: "unscheduled", isUnconfirmed: true });
        narrow.fault = fault;
        const { code, stderr } = await app.run(
          "cut",
          "--discard",
          prepared.proposalId!,
          "--network",
          "live",
          "--rpc-url",
          narrow.url,
        );
        expect([code, stderr.includes(timelock!.operation)]).to.deep.equal([1, true]);
      } finally {
        narrow.stop();
      }
    });
  });

  it("reads a migration, and refuses one that gives the diamond to another owner", async () => {
    const SOURCE = `import "@openzeppelin/contracts/proxy/transparent/TransparentUpgradeableProxy.sol"; ${vault()} contract Old is VaultFacet { function old() external {} }`;
    const signer = await chain.provider.getSigner(0);
    const safe = await deploySafe(chain, chain.accounts.slice(1, 3), 2);
    const proxy = (
      await deploy(
        signer,
        SOURCE,
        "TransparentUpgradeableProxy",
        (await deploy(signer, SOURCE, "Old")).target,
        safe.address,
        id("old()").slice(0, 10),
      )
    ).target as string;
    const app = new Checkout(chain).build(SOURCE, { networks: { live: {} } });
    const prepare = async (...args: string[]) =>
      (await app.command("migrate", "--address", proxy, "--prepare", "--yes", "--json", ...args)).json;
    const honest = await prepare();
    const approved = await app.review({ file: honest.safeFile });
    expect([errorsOf(approved), approved.safeHashes!.length]).to.deep.equal(["", 1]);
    const other = await prepare("--owner", chain.accounts[9]);
    expect(errorsOf(await app.review({ file: other.safeFile }))).to.include(
      `the diamond's owner (${chain.accounts[9]}`,
    );
    expect((await app.review({ file: other.safeFile, owner: chain.accounts[9] })).approved).to.equal(true);
    expect((await app.review({ calldata: honest.proposal.data, to: proxy })).approved).to.equal(false);
    expect(
      (
        await app
          .build(SOURCE.replace("newCap; }", "newCap + 1; }"), { networks: { live: {} } })
          .review({ file: honest.safeFile })
      ).approved,
    ).to.equal(false);
  });

  describe("is shown the hashes of a real Safe", () => {
    const TYPES = {
      SafeTx:
        "address to,uint256 value,bytes data,uint8 operation,uint256 safeTxGas,uint256 baseGas,uint256 gasPrice,address gasToken,address refundReceiver,uint256 nonce"
          .split(",")
          .map((field) => ({ type: field.split(" ")[0], name: field.split(" ")[1] })),
    };

    async function expected(safe: string, { to, data, operation = 0 }: any, nonce = 0, safeTxGas = 0) {
      const message = {
        to,
        value: 0,
        data,
        operation,
        safeTxGas,
        baseGas: 0,
        gasPrice: 0,
        gasToken: ZeroAddress,
        refundReceiver: ZeroAddress,
        nonce,
      };
      const contract = new Contract(safe, safeArtifact("Safe").abi, chain.provider);
      return [
        {
          safe,
          nonce,
          to,
          operation,
          domainHash: TypedDataEncoder.hashDomain({ chainId: 31337, verifyingContract: safe }),
          messageHash: TypedDataEncoder.hashStruct("SafeTx", TYPES, message),
          safeTxHash: await contract.getTransactionHash(...Object.values(message)),
        },
      ];
    }

    it("for each form of one call, at its next nonce or at the one given", async () => {
      const safe = await deploySafe(chain, chain.accounts.slice(1, 3), 2);
      await safe.execute([{ to: chain.accounts[1], data: "0x" }]);
      const { app, prepared, reviewText, theft } = await proposed(safe.address);
      const call = prepared.proposal!;
      for (const input of [
        { file: prepared.safeFile },
        { calldata: call.data },
        { calldata: safe.execData(call), to: safe.address },
      ])
        expect((await app.review(input)).safeHashes).to.deep.equal(await expected(safe.address, call, 1));
      expect(
        (await reviewText(asJson({ ...call, operation: 0, safeTxGas: 900_000, nonce: 4 }))).safeHashes,
      ).to.deep.equal(await expected(safe.address, call, 4, 900_000));
      const { stdout } = await app.command("review", prepared.safeFile!, "--nonce", "7");
      const [{ domainHash, messageHash, safeTxHash }] = await expected(safe.address, call, 7);
      expect(stdout).to.include(domainHash).and.include(messageHash).and.include(safeTxHash);
      expect((await app.review({ calldata: theft.data })).safeHashes).to.equal(undefined);
    });

    it("for a batch, and for the call that schedules on a timelock", async () => {
      const safe = await deploySafe(chain, chain.accounts.slice(1, 3), 2);
      const first = await proposed(safe.address, ownedBy(chain.accounts[4]));
      const batch = safe.batched(first.prepared.calls!);
      expect((await first.app.review({ file: first.prepared.safeFile })).notes!.join()).to.include("--calldata");
      expect((await first.app.review({ calldata: batch.data, to: batch.to })).safeHashes).to.deep.equal(
        await expected(safe.address, batch),
      );
      const official = CALL_ONLY_ADDRESSES.at(-1);
      await chain.provider.send("anvil_setCode", [official, await chain.provider.getCode(safe.multiSend)]);
      expect((await first.app.review({ file: first.prepared.safeFile })).safeHashes).to.deep.equal(
        await expected(safe.address, { ...batch, to: official }),
      );

      const { app, prepared, reviewText } = await proposed((await deployTimelock(chain, 60, [safe.address])).target);
      const scheduling = await expected(safe.address, prepared.timelock!.schedule);
      expect((await app.review({ file: prepared.safeFile })).safeHashes).to.deep.equal(scheduling);
      expect((await reviewText(asJson(prepared), { safe: safe.address })).safeHashes).to.deep.equal(scheduling);
    });
  });
});

describe("the MultiSend contracts that a review knows", () => {
  it("are those of @safe-global/safe-deployments, from 1.3.0 on and for the EVM", () => {
    const assets = `${REPOSITORY}/node_modules/@safe-global/safe-deployments/dist/assets`;
    const official = (fs.readdirSync(assets, { recursive: true }) as string[])
      .filter((file) => /multi_send.*\.json$/.test(file) && !/v1\.[012]\./.test(file))
      .flatMap((file) =>
        Object.entries<any>(readJson(`${assets}/${file}`).deployments).flatMap(([kind, one]) =>
          kind === "zksync" ? [] : { ...one, isCallOnly: file.includes("call_only") },
        ),
      );
    expect([...MULTI_SEND_CODE]).to.have.members([...new Set(official.map(({ codeHash }) => codeHash))]);
    expect(CALL_ONLY_ADDRESSES).to.have.members(
      official.filter(({ isCallOnly }) => isCallOnly).map(({ address }) => getAddress(address)),
    );
  });
});
