import { expect } from "chai";
import { encryptKeystoreJsonSync, HDNodeWallet, Wallet } from "ethers";
import fs from "node:fs";
import path from "node:path";
import { inspect } from "node:util";
import { takeSnapshot } from "../../src/chain/read/snapshot";
import { sendAll } from "../../src/chain/send/send";
import { resolveSender, type SenderOptions } from "../../src/chain/signers/sender";
import { scratch } from "../support/project";
import { refusal, type Fault } from "../support/proxy";
import { ACCOUNT, failureOf, KEY, marks, MNEMONIC, startChain, type Chain } from "./support";

const SECOND = HDNodeWallet.fromPhrase(MNEMONIC, "", "m/44'/60'/0'/0/1");
const STRANGER = "0x000000000000000000000000000000000000dEaD";
const PUBLIC_NODE: Fault = {
  call: ({ method }, forward) =>
    /accounts|clientVersion|sendTransaction/.test(method) ? refusal("the method does not exist", -32601) : forward(),
};

describe("choosing the sender", () => {
  let chain: Chain;
  before(async () => (chain = await startChain()));
  after(() => chain.stop());

  const resolve = async (options: SenderOptions, fault?: Fault) =>
    resolveSender((await chain.context("key", {}, fault)).rpc, options);

  /** Who signed a transaction sent with these options. */
  async function signerOf(options: SenderOptions, fault?: Fault) {
    const context = await chain.context("key", {}, fault);
    const [{ hash }] = await sendAll({ ...context, sender: await resolveSender(context.rpc, options) }, marks(2));
    return (await chain.anvil.provider.getTransaction(hash)).from;
  }

  function keystore(change: object = {}) {
    const file = path.join(scratch(), "keystore.json");
    const json = encryptKeystoreJsonSync({ address: SECOND.address, privateKey: SECOND.privateKey }, "open", {
      scrypt: { N: 16 },
    });
    fs.writeFileSync(file, JSON.stringify({ ...JSON.parse(json), ...change }));
    return file;
  }

  it("asks for the node's accounts in the snapshot's trip", async () => {
    const { rpc } = await chain.context("key");
    const [, sender] = await Promise.all([takeSnapshot(rpc), resolveSender(rpc, {})]);
    expect([sender.address, chain.proxy.trips]).to.deep.equal([ACCOUNT, 1]);
  });

  it("prefers a key to a mnemonic, and lets `from` pick among all", async () => {
    const options = { privateKeys: [` ${SECOND.privateKey.slice(2)}\n`], mnemonic: { phrase: MNEMONIC } };
    expect(await signerOf(options, PUBLIC_NODE)).to.equal(SECOND.address);
    expect(await signerOf({ ...options, from: chain.anvil.accounts[3].toLowerCase() }, PUBLIC_NODE)).to.equal(
      chain.anvil.accounts[3],
    );
    expect(await signerOf({ privateKeys: [KEY], from: chain.anvil.accounts[4] })).to.equal(chain.anvil.accounts[4]);
  });

  it("derives from a mnemonic's path, index and passphrase", async () => {
    const sender = await resolve({
      mnemonic: { phrase: MNEMONIC, path: "m/44'/1'/0'/0/", initialIndex: 2, passphrase: "x" },
    });
    expect(sender.address).to.equal(HDNodeWallet.fromPhrase(MNEMONIC, "x", "m/44'/1'/0'/0/2").address);
  });

  it("has no sender on a node that refuses to list accounts", async () => {
    expect(await resolve({}, PUBLIC_NODE)).to.equal(undefined);
  });

  it("works behind a gateway that forbids any batch with `eth_accounts` in it", async () => {
    const trip: Fault["trip"] = ({ calls }, forward) =>
      calls.some(({ method }) => method === "eth_accounts") ? { status: 403, body: "forbidden" } : forward();
    const { rpc } = await chain.context("key", {}, { trip });
    const [snapshot, sender] = await Promise.all([takeSnapshot(rpc), resolveSender(rpc, {})]);
    expect([snapshot.chainId, sender]).to.deep.equal([31337, undefined]);
  });

  it("knows an account that it cannot sign for, and says so at the send", async () => {
    expect(await resolve({ from: STRANGER }, PUBLIC_NODE)).to.include({ address: STRANGER, canSign: false });
    await chain.direct("anvil_setBalance", STRANGER, "0xffffffffffffffff");
    for (const fault of [PUBLIC_NODE, {}]) {
      const error = await failureOf(signerOf({ from: STRANGER }, fault));
      expect(error).to.include({
        kind: "input",
        message: `There is no private key for ${STRANGER}, and the node does not sign for it.`,
      });
    }
    await chain.direct("anvil_autoImpersonateAccount", true);
    expect(await signerOf({ from: STRANGER })).to.equal(STRANGER);
  });

  it("asks for a keystore's password once, and only to sign", async () => {
    let asked = 0;
    const options = { keystore: { file: keystore(), password: async () => (asked++, "open") } };
    expect([(await resolve(options)).address, asked]).to.deep.equal([SECOND.address, 0]);
    expect([await signerOf(options, PUBLIC_NODE), asked]).to.deep.equal([SECOND.address, 1]);
  });

  it("opens a keystore that states no address, as Foundry writes them", async () => {
    const file = keystore({ address: undefined });
    expect((await resolve({ keystore: { file, password: async () => "open" } })).address).to.equal(SECOND.address);
    expect((await failureOf(resolve({ keystore: { file, password: async () => "shut" } }))).message).to.include(
      "is wrong",
    );
  });

  it("signs with an ethers signer, or sends through one that cannot sign", async () => {
    expect(await signerOf({ signer: new Wallet(SECOND.privateKey) }, PUBLIC_NODE)).to.equal(SECOND.address);
    const signer = await chain.anvil.provider.getSigner(5);
    signer.signTransaction = () => Promise.reject(new Error("Method 'signTransaction' is not implemented"));
    expect(await signerOf({ signer })).to.equal(signer.address);
  });

  it("stops when the owner of a wallet declines, and asks no more", async () => {
    let asked = 0;
    const decline = () => (
      asked++,
      Promise.reject(Object.assign(new Error("User rejected the request."), { code: 4001 }))
    );
    for (const method of ["signTransaction", "sendTransaction"]) {
      const error = await failureOf(signerOf({ signer: { getAddress: async () => ACCOUNT, [method]: decline } }));
      expect(error.message).to.include("User rejected");
    }
    expect(asked).to.equal(2);
  });

  it("refuses bad keys without showing them", async () => {
    const bare = path.join(scratch(), "key.txt");
    fs.writeFileSync(bare, KEY.slice(2));
    const password = async () => "";
    for (const options of [
      { privateKeys: [KEY, KEY.slice(0, -1)] },
      { privateKeys: [`0x${"f".repeat(64)}`] },
      { mnemonic: { phrase: MNEMONIC.replace("junk", "junkk") } },
      { from: KEY },
      { keystore: { file: KEY, password } },
      { keystore: { file: bare, password } },
    ]) {
      const error = await failureOf(resolve(options));
      expect(error.kind).to.equal("input");
      expect(inspect(error)).not.to.match(/ac0974be|junk|ffffffff/);
    }
  });
});
