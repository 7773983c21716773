import fs from "node:fs";
import { expect } from "chai";
import { HDNodeWallet, id, toBeHex, Wallet, ZeroAddress } from "ethers";
import * as library from "../../src/index";
import { mined, rules, useChain } from "../support/diamond";
import { TestProject } from "../support/project";
import { failure, INSERTED, printed, RAISE, V1, V2, V3 } from "./support";

const { cut, deployDiamond, upgradeDiamond, validateUpgrade } = library;
const PHRASE = `${"test ".repeat(11)}junk`;

describe("the library on a public chain", () => {
  const chain = useChain("--chain-id", "11155111");
  let project: TestProject;
  let warnings: library.Finding[];
  let at: any;

  beforeEach(() => {
    project = new TestProject().build(V1);
    warnings = [];
    at = { root: project.dir, rpcUrl: chain.url, network: "sepolia", onWarning: (one) => warnings.push(one) };
  });

  async function stranger() {
    const wallet = Wallet.createRandom(chain.provider);
    await chain.provider.send("anvil_setBalance", [wallet.address, "0xffffffffffffffffff"]);
    return wallet;
  }

  it("takes arguments for init steps, and says when a step has run already", async () => {
    const step = (id: string) => ({ id, contract: "FeeInit", function: "raise", args: ["${UNSET}"] });
    project.build(V2);
    const facets = { VaultFacet: {} };
    const [one, two] = [[step("one")], [step("one"), step("two")]].map((init) => ({ name: "Example", facets, init }));
    const diamond = await deployDiamond({ ...at, manifest: one, initArgs: { one: [11] } });
    expect(await diamond.fee()).to.equal(11n);
    await upgradeDiamond({ ...at, manifest: two, initArgs: { one: [11], two: [12n] } });
    expect([await diamond.fee(), rules({ findings: warnings }).includes("call-repeated")]).to.eql([23n, true]);
    const error = await failure(upgradeDiamond({ ...at, manifest: { ...one, init: [] }, initArgs: { one: [1] } }));
    expect(error.message).to.include("`one`, which is not an init step");
  });

  it("deploys and upgrades with a signer alone, keeps the data, and returns the merged ABI", async () => {
    const signer = await stranger();
    const own = { ...at, rpcUrl: undefined, signer };
    const first = await deployDiamond(own);
    await mined(first.set(7, 9));
    expect(await first.owner()).to.equal(signer.address);
    expect(first.interface.hasFunction("fee")).to.equal(false);

    project.build(V2);
    const second = await upgradeDiamond({ ...own, address: first, call: RAISE });
    expect([await second.getAddress(), await second.cap(), await second.fee()]).to.deep.equal([first.target, 9n, 5n]);
    expect(second.runner).to.equal(signer);
    expect(JSON.parse(project.read(".diamond/sepolia/Example.json")).states).to.have.length(2);
    expect(rules({ findings: warnings })).to.include("owner-single-key");
  });

  it("takes an EIP-1193 provider and a manifest as an object, and prefers the provider's account to .env's", async () => {
    project.remove("diamond.json").write(".env", `PRIVATE_KEY=${Wallet.createRandom().privateKey}`);
    const provider = { request: ({ method, params }) => chain.provider.send(method, params) };
    const manifest = { name: "Safe", facets: { VaultFacet: {} } };
    const diamond = await deployDiamond({ ...at, rpcUrl: undefined, provider, manifest });
    await mined(diamond.set(1, 2));
    expect([await diamond.owner(), await diamond.total()]).to.deep.equal([chain.accounts[0], 1n]);
  });

  it("returns a contract that sends with the key of the environment", async () => {
    const wallet = await stranger();
    project.write(".env", `PRIVATE_KEY=${wallet.privateKey}`);
    const diamond = await deployDiamond(at);
    expect((await mined(diamond.set(3, 4))).from).to.equal(wallet.address);
    expect(await diamond.cap()).to.equal(4n);
  });

  it("makes a second diamond only when told to, even if the record is lost", async () => {
    const first = await deployDiamond(at);
    const sent = await chain.sent();
    const refusal = await failure(deployDiamond(at));
    expect(refusal.message).to.include(first.target).and.include("upgradeDiamond");
    fs.renameSync(project.path(".diamond"), project.path("lost"));
    expect(rules(await failure(deployDiamond(at)), "error")).to.deep.equal(["diamond-exists"]);
    expect(await chain.sent()).to.equal(sent);

    project.remove(".diamond");
    fs.renameSync(project.path("lost"), project.path(".diamond"));
    const second = await deployDiamond({ ...at, new: true });
    expect(second.target).not.to.equal(first.target);
    expect((await library.loupe(at)).address).to.equal(second.target);
    expect((await validateUpgrade({ ...at, address: first })).changes).to.deep.equal([]);
  });

  it("continues a deployment that was interrupted", async () => {
    const wallet = HDNodeWallet.fromPhrase(PHRASE).connect(chain.provider);
    const signer = {
      provider: chain.provider,
      getAddress: () => wallet.getAddress(),
      signTransaction: (sent) =>
        sent.data.startsWith("0x1f931c1c") ? Promise.reject(new Error("unplugged")) : wallet.signTransaction(sent),
    };
    expect((await failure(deployDiamond({ ...at, signer }))).message).to.include("unplugged");
    const diamond = await deployDiamond({ ...at, signer: wallet });
    expect(await diamond.total()).to.equal(0n);
    expect(fs.readdirSync(project.path(".diamond/sepolia")).filter((file) => file.startsWith("Example"))).to.deep.equal(
      ["Example.json"],
    );
  });

  it("throws a refusal with its findings, and sends nothing", async () => {
    await deployDiamond(at);
    const sent = await chain.sent();
    project.build(INSERTED);
    for (const call of [upgradeDiamond, validateUpgrade, cut, library.prepareUpgrade, library.proposeUpgrade]) {
      const error = await failure(call(at));
      expect([error.kind, rules(error, "error")]).to.deep.equal(["refused", ["storage-moved"]]);
      expect(error.message).to.match(/error storage-moved {2}contracts\/Case.sol:\d+\n.*`fee` was inserted/);
    }
    expect(rules(await library.plan(at), "error")).to.deep.equal(["storage-moved"]);
    expect(rules(await library.check({ root: project.dir, network: "sepolia" }), "error")).to.deep.equal([
      "storage-moved",
    ]);
    expect(await chain.sent()).to.equal(sent);
  });

  it("runs a call once, and neither repeats it nor drops it in silence", async () => {
    await deployDiamond(at);
    project.build(V2);
    await upgradeDiamond({ ...at, call: RAISE });
    const again = await upgradeDiamond({ ...at, call: { ...RAISE, function: "raise(uint256)", args: [5n] } });
    expect(await again.fee()).to.equal(5n);
    expect(rules({ findings: warnings })).to.include("call-repeated");

    project.build(V3);
    expect(rules(await failure(upgradeDiamond({ ...at, call: RAISE })), "error")).to.deep.equal(["call-repeated"]);
    expect(await (await upgradeDiamond({ ...at, call: { ...RAISE, id: "again" } })).fee()).to.equal(10n);
    expect((await library.history(at)).cuts.flatMap(({ init }) => init.flatMap(({ id }) => id ?? []))).to.deep.equal([
      "call:FeeInit.raise:7091b9cde0dc1dc6",
      "again",
    ]);
  });

  it("lets each `unsafe…` option through only what it names, and a storage error always prints", async () => {
    await deployDiamond(at);
    const loud = { ...at, onWarning: undefined };
    project.build(V1.replaceAll(/\bcap\b/g, "limit"));
    expect(rules(await failure(validateUpgrade(at)), "error")).to.deep.equal(["storage-renamed"]);
    const renaming = () => validateUpgrade({ ...loud, unsafeAllowRenames: true, unsafeAllow: ["selfdestruct"] });
    expect(await printed(renaming))
      .to.include("storage-renamed")
      .and.include("`selfdestruct`, which waives nothing");

    library.silenceWarnings();
    try {
      expect(await printed(renaming)).to.equal("");
      project.build(INSERTED);
      await failure(validateUpgrade({ ...loud, unsafeAllowRenames: true }));
      expect(await printed(() => validateUpgrade({ ...loud, unsafeAllow: ["storage-moved"] }))).to.include("inserted");
      const text = await printed(() => upgradeDiamond({ ...at, unsafeSkipStorageCheck: true }));
      expect(text).to.include("`unsafeSkipStorageCheck` is set").and.include("`fee` was inserted");
    } finally {
      delete process.env.DIAMOND_SILENCE_WARNINGS;
    }
  });

  it("takes constructor arguments as ethers does, and an owner", async () => {
    project.build(`contract FeeFacet {
      address public immutable payee; bytes2 public immutable tag;
      constructor(address payee_, bytes2 tag_) { payee = payee_; tag = tag_; }
    }`);
    const payee = Wallet.createRandom();
    const constructorArgs = { FeeFacet: [payee, Uint8Array.of(1, 2)] };
    const diamond = await deployDiamond({ ...at, constructorArgs, owner: payee });
    expect(await Promise.all([diamond.payee(), diamond.tag(), diamond.owner()])).to.deep.equal([
      payee.address,
      "0x0102",
      payee.address,
    ]);
    const wrong = await failure(validateUpgrade({ ...at, constructorArgs: { FeeFacet: [payee, 1] } }));
    expect(wrong.message).to.match(/^Argument `tag_`/);
  });

  it("prepares and proposes from any account, and leaves the cut to the owner", async () => {
    const diamond = await deployDiamond(at);
    project.build(V2);
    const other = { ...at, from: chain.accounts[1] };
    const { facets } = await library.prepareUpgrade(other);
    expect(await chain.provider.getCode(facets.VaultFacet)).not.to.equal("0x");
    const { proposal, transactions, safeFile } = await library.proposeUpgrade(other);
    expect(transactions).to.deep.equal([]);
    expect(fs.readFileSync(safeFile, "utf8")).to.include(proposal.data);
    expect(await library.getFacetAddress({ ...at, function: "fee()" })).to.equal(undefined);

    await mined(diamond.runner.sendTransaction(proposal));
    expect(await library.getFacetAddress({ ...at, function: "fee" })).to.equal(facets.VaultFacet);
    expect(await (await library.getDiamond(at)).fee()).to.equal(0n);
    expect((await library.rollback(at)).abi.map(({ name }) => name))
      .to.include("cap")
      .and.not.include("fee");
  });

  it("transfers ownership without making the manifest's cut", async () => {
    const diamond = await deployDiamond(at);
    project.build(INSERTED, { networks: { sepolia: { owner: chain.accounts[0] } } });
    await failure(library.transferOwnership({ ...at, to: ZeroAddress }));
    const { transactions } = await library.transferOwnership({ ...at, to: chain.accounts[2] });
    expect([transactions.length, await diamond.owner()]).to.deep.equal([1, chain.accounts[2]]);
    expect(rules({ findings: warnings })).to.include("owner-undeclared");
    const denied = await failure(library.transferOwnership({ ...at, to: chain.accounts[1] }));
    expect(denied.message).to.include("is not the owner");
  });

  it("imports a diamond whose record is lost, and says what the ABI lacks until then", async () => {
    const { target: address } = await deployDiamond(at);
    const against = new TestProject().build(V1).dir;
    project.remove(".diamond").build(V2);
    expect((await library.getDiamond({ ...at, address })).interface.hasFunction("cap")).to.equal(false);
    expect(warnings.at(-1).message).to.include("lacks 3 routed functions");
    expect(await (await library.forceImport({ ...at, address, against })).cap()).to.equal(0n);
    expect(await (await upgradeDiamond(at)).fee()).to.equal(0n);
  });

  it("reads the ERC-1967 slots", async () => {
    const [address, implementation, admin] = [1, 2, 3].map(() => Wallet.createRandom().address);
    const proxy = { rpcUrl: chain.url, root: project.dir, address };
    expect((await failure(library.getAdminAddress(proxy))).message).to.include("has no code");
    await chain.provider.send("anvil_setCode", [address, "0x00"]);
    for (const [name, value] of Object.entries({ implementation, admin })) {
      const slot = toBeHex(BigInt(id(`eip1967.proxy.${name}`)) - 1n, 32);
      await chain.provider.send("anvil_setStorageAt", [address, slot, toBeHex(value, 32)]);
    }
    await chain.provider.send("evm_mine", []);
    const reads = [library.getImplementationAddress, library.getAdminAddress, library.getBeaconAddress];
    expect(await Promise.all(reads.map((read) => read(proxy)))).to.deep.equal([implementation, admin, undefined]);
  });

  it("stops waiting after `timeout`, and sends nothing that `confirm` declines", async () => {
    expect((await failure(cut({ ...at, confirm: () => false }))).message).to.include("Cancelled");
    expect(await chain.sent()).to.equal(0);
    await chain.provider.send("evm_setAutomine", [false]);
    try {
      expect((await failure(cut({ ...at, timeout: 100, pollingInterval: 10 }))).message).to.include("is not mined");
    } finally {
      await chain.provider.send("anvil_dropAllTransactions", []);
      await chain.provider.send("evm_setAutomine", [true]);
    }
  });

  it("refuses bad options by name, and sends nothing", async () => {
    const cases: [Promise<unknown>, string][] = [
      [upgradeDiamond({ ...at, adress: ZeroAddress }), "Did you mean `address`"],
      [upgradeDiamond({ ...at, records: {} }), "no option `records`"],
      [upgradeDiamond(ZeroAddress as any), "one object of options"],
      [upgradeDiamond(Wallet.createRandom() as any), "one object of options"],
      [upgradeDiamond({ ...at, call: { fn: "raise" } }), "no option `call.fn`"],
      [upgradeDiamond({ ...at, call: { ...RAISE, args: [[null]] } }), "`call.args[0][0]` is null"],
      [upgradeDiamond({ ...at, timeout: "5" }), "`timeout` must be a whole number"],
      [upgradeDiamond(at), "No diamond Example is known on sepolia"],
      [validateUpgrade(at), "No diamond Example is known on sepolia"],
      [deployDiamond({ root: project.dir }), "No network was given"],
      [library.plan({ ...at, constructorArgs: { ValtFacet: [] } }), "Did you mean `VaultFacet`"],
      [library.transferOwnership(at), "`to` is required"],
    ];
    const errors = await Promise.all(cases.map(([call]) => failure(call)));
    errors.forEach(({ kind, message }, index) =>
      expect(`${kind}: ${message}`)
        .to.match(/^input/)
        .and.include(cases[index][1]),
    );
    expect(await chain.sent()).to.equal(0);
  });
});
