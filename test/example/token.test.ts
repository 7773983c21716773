import { expect } from "chai";
import { parseEther, type JsonRpcSigner } from "ethers";
import path from "node:path";
import { exportAbi } from "../../src/actions/abi/export";
import { cut } from "../../src/actions/cut/cut";
import { filesInMemory } from "../../src/record/files";
import type { Token } from "../../typechain-types";
import { typeErrors } from "../abi/typecheck";
import { mined, useChain } from "../support/diamond";
import { inCheckout } from "../support/lock";
import { REPOSITORY } from "../support/solc";

describe("the example's token", () => {
  const chain = useChain();
  let token: Token, owner: JsonRpcSigner, alice: JsonRpcSigner, generated: string[];

  before(async () => {
    // What `diamond abi --out typechain-types/` does. Git ignores the folder.
    const out = path.join(REPOSITORY, "typechain-types/");
    ({ files: generated } = await inCheckout(() => exportAbi({ root: REPOSITORY, out })));
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- the module does not exist before this hook
    const { Token__factory } = require("../../typechain-types") as typeof import("../../typechain-types");
    const { address } = await cut({ root: REPOSITORY, rpcUrl: chain.url, records: filesInMemory() });
    [owner, alice] = await chain.provider.listAccounts();
    token = Token__factory.connect(address!, owner);
  });

  /** The name of the error that a call reverts with, by the diamond's merged ABI. */
  const errorOf = (call: Promise<unknown>) =>
    call.then(
      () => "no error",
      ({ data }: { data: string }) => token.interface.parseError(data)?.name,
    );

  it("is tested through generated types, against which strict tsc checks this file", () => {
    expect(typeErrors([__filename, ...generated])).to.eql([]);
  });

  it("starts with its whole supply at the owner", async () => {
    const balance: bigint = await token.balanceOf(owner);
    expect([await token.name(), await token.symbol(), await token.decimals()]).to.eql(["Rocket", "RKT", 18n]);
    expect([balance, await token.totalSupply()]).to.eql([parseEther("1000000"), balance]);
  });

  it("transfers, and logs it", async () => {
    await mined(token.transfer(alice, 5n));
    const [{ args }] = await token.queryFilter(token.filters.Transfer(owner, alice));
    expect([args.to, args.value, await token.balanceOf(alice)]).to.eql([alice.address, 5n, 5n]);
    expect(await errorOf(token.connect(alice).transfer(owner, 6n))).to.equal("ERC20InsufficientBalance");
  });

  it("mints for those who are granted the role", async () => {
    expect(await errorOf(token.connect(alice).mint(alice, 1n))).to.equal("AccessControlUnauthorizedAccount");
    await mined(token.grantRole(await token.MINTER_ROLE(), alice));
    await mined(token.connect(alice).mint(alice, 1n));
    expect(await token.balanceOf(alice)).to.equal(1n);
  });

  it("keeps what the owner, and nobody else, stores in the Box", async () => {
    await mined(token.store(42, "the answer"));
    const { value, label } = await token.retrieve();
    expect([value, label]).to.eql([42n, "the answer"]);
    expect(await errorOf(token.connect(alice).store(1, ""))).to.equal("OwnableUnauthorizedAccount");
  });

  it("stops the token and the Box with one pause", async () => {
    await mined(token.pause());
    expect(await errorOf(token.transfer(alice, 1n))).to.equal("EnforcedPause");
    expect(await errorOf(token.store(1, ""))).to.equal("EnforcedPause");
    await mined(token.unpause());
    expect(await token.transfer.staticCall(alice, 1n)).to.equal(true);
  });

  // tsc fails on each of these lines if the types let it pass.
  it("has no type for what the diamond would refuse", async () => {
    // @ts-expect-error only BoxFacetV2 has it
    expect(token.increment).to.equal(undefined);
    // @ts-expect-error the label is missing
    const refusal = await token.store(1).catch((error: Error) => error.message);
    expect(refusal).to.contain("no matching fragment");
  });
});
