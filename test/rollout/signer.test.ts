import { expect } from "chai";
import { Contract, id, Wallet } from "ethers";
import fs from "node:fs";
import { deployDiamond } from "../../src/index";
import { CORE_ABI, useChain, vault } from "../support/diamond";
import { TestProject } from "../support/project";
import { refusal, startProxy } from "../support/proxy";
import { startSigner, type SignerKind } from "../support/signer";

describe("--signer-url", () => {
  const chain = useChain();
  let keys = 0;
  const servers: { stop(): void }[] = [];
  afterEach(async () => {
    servers.splice(0).forEach((server) => server.stop());
    await chain.provider.send("anvil_dropAllTransactions", []);
    await chain.provider.send("evm_setAutomine", [true]);
  });

  async function setUp(kind: SignerKind) {
    const wallet = new Wallet(id(`key ${keys++}`));
    await chain.provider.send("anvil_setBalance", [wallet.address, "0xde0b6b3a7640000"]);
    const [signer, node] = [await startSigner(kind, wallet, chain), await startProxy(chain.url)];
    servers.push(signer, node);
    const app = new TestProject().build(vault(), { networks: { dev: { url: node.url } } });
    const cut = (url = signer.url, ...more: string[]) =>
      app.run("cut", "--network", "dev", "--yes", "--json", "--signer-url", url, ...more);
    return {
      app,
      signer,
      node,
      cut,
      address: wallet.address,
      sent: () => chain.provider.getTransactionCount(wallet.address, "pending"),
    };
  }

  for (const kind of ["clef", "web3signer", "frame", "wallet"] as const) {
    it(`deploys through ${kind}, and asks once for each transaction although one is rejected`, async () => {
      const { signer, cut, address, sent } = await setUp(kind);
      signer.approve = () => signer.prompts.length !== 2;
      const rejected = await cut();
      expect([rejected.code, await sent()], rejected.output).to.eql([3, 1]);
      expect(rejected.stderr).to.match(/request denied|User declined/);

      const { code, json, stderr } = await cut();
      expect(code, stderr).to.equal(0);
      expect(await new Contract(json.address, CORE_ABI, chain.provider).owner()).to.equal(address);
      expect(signer.prompts).to.have.length((await sent()) + 1);
      expect(signer.log.filter(({ method }) => /_list|_accounts/.test(method))).to.have.length(2);
    });
  }

  it("says that Clef gives up by itself, and does not blame its chain id", async () => {
    const { signer, cut } = await setUp("clef");
    signer.givesUp = true;
    expect((await cut()).stderr)
      .to.include("30 seconds")
      .and.not.include("--chainid");
  });

  it("broadcasts nothing that differs from what was asked for", async () => {
    const { signer, cut, sent, node } = await setUp("web3signer");
    const edits = {
      "chain id is 5": { chainId: 5 },
      "nonce is 9": { nonce: 9 },
      "recipient is": { to: chain.accounts[3] },
      "data differs": { data: "0x1234" },
      "value is 1": { value: 1 },
      "gas limit is 99999": { gasLimit: 99_999 },
      "maxFeePerGas is": { maxFeePerGas: 10n ** 12n },
      "maxPriorityFeePerGas is": { maxPriorityFeePerGas: 3 },
    };
    signer.edits = Object.assign({}, ...Object.values(edits));
    signer.wallet = new Wallet(id("another"));
    const { code, stderr } = await cut();
    expect([code, await sent()]).to.eql([1, 0]);
    for (const words of [...Object.keys(edits), "sender is"]) expect(stderr).to.include(`its ${words}`);
    expect(node.log.flat()).not.to.include("eth_sendRawTransaction");
  });

  it("says that Clef is set up for another chain", async () => {
    const { signer, cut } = await setUp("clef");
    signer.chainId = 1;
    expect((await cut()).stderr)
      .to.include("requested chainid 31337")
      .and.include("--chainid");
  });

  it("stops when a wallet has sent another call", async () => {
    const { signer, cut, sent } = await setUp("frame");
    signer.edits = { to: chain.accounts[3] };
    const { code, stderr } = await cut();
    expect([code, await sent()]).to.eql([1, 1]);
    expect(stderr).to.include("has sent another transaction").and.include("its recipient is");
  });

  it("keeps a wallet that sends by itself away from a fork", async () => {
    const { signer, node, cut } = await setUp("frame");
    const result = { forkedNetwork: { chainId: 31337 } };
    node.fault = { call: (call, forward) => (call.method.endsWith("_metadata") ? { result } : forward()) };
    expect((await cut()).stderr).to.include("could reach the real chain");
    expect(signer.prompts).to.eql([]);
  });

  it("sends the same bytes again when the node fails", async () => {
    const { signer, node, cut, sent } = await setUp("clef");
    let failures = 2;
    const fails = ({ method }) => method === "eth_sendRawTransaction" && failures-- > 0;
    node.fault = { call: (call, forward) => (fails(call) ? refusal("service unavailable") : forward()) };
    const { code, output } = await cut();
    expect(code, output).to.equal(0);
    expect(failures).to.be.below(0);
    expect(signer.prompts).to.have.length(await sent());
  });

  it("does not ask again for a transaction that is stuck", async () => {
    const { signer, node, cut } = await setUp("clef");
    await chain.provider.send("evm_setAutomine", [false]);
    // Blocks seem to pass the transaction by.
    let passed = 0;
    node.fault = {
      async call(call, forward) {
        const answer: any = await forward();
        if (signer.prompts.length > 0 && call.method === "eth_getBlockByNumber")
          answer.result.number = `0x${(Number(answer.result.number) + ++passed).toString(16)}`;
        return answer;
      },
    };
    const { stderr } = await cut(signer.url, "--timeout", "2", "--polling-interval", "100");
    expect(stderr).to.include("is not mined");
    expect(signer.prompts).to.have.length(1);
  });

  it("waits for a person until --timeout, and does not repeat the request", async () => {
    const { signer, cut, sent } = await setUp("clef");
    signer.approve = () => signer.prompts.length === 1 || new Promise<boolean>(() => undefined);
    const { code, stderr } = await cut(signer.url, "--timeout", "1");
    expect([code, await sent(), signer.prompts.length]).to.eql([3, 1, 2]);
    expect(stderr).to.include("did not answer account_signTransaction within 1 s");
  });

  it("keeps the URL's credentials out of output and records", async () => {
    const { app, signer, cut } = await setUp("web3signer");
    const url = `${signer.url.replace("//", "//team:hunter2secret@")}/tokensecret?key=querysecret`;
    signer.approve = () => signer.prompts.length !== 2;
    signer.refusal = "no access for hunter2secret at tokensecret with querysecret";
    const runs = [await cut(url), await cut(url.replace("http", "ws")), await cut(url.slice(7))];
    expect(signer.log[0].authorization).to.equal(`Basic ${btoa("team:hunter2secret")}`);
    signer.stop();
    runs.push(await cut(url, "--from", chain.accounts[0]));
    expect(runs.map(({ code }) => code)).to.eql([3, 2, 2, 3]);
    expect(runs[3].stderr).to.include("cannot be reached");
    const files = fs.readdirSync(app.path(".diamond"), { recursive: true, encoding: "utf8" });
    const records = files.filter((name) => /\.\w+$/.test(name)).map((name) => app.read(`.diamond/${name}`));
    expect([...runs.map(({ output }) => output), ...records].join()).not.to.match(/(hunter2|token|query)secret/);
  });

  it("is the library's `signerUrl`", async () => {
    const { app, signer, address } = await setUp("web3signer");
    const options = { root: app.dir, network: "dev", signerUrl: signer.url, onWarning: () => undefined };
    const diamond: any = await deployDiamond(options);
    await (await diamond.set(1, 2)).wait();
    expect([await diamond.owner(), await diamond.total()]).to.eql([address, 1n]);
  });
});
