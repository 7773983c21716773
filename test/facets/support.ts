import { expect } from "chai";
import { AbiCoder, Contract, ContractFactory, dataSlice, Interface, toUtf8String, type JsonRpcSigner } from "ethers";
import { plan } from "../../src/actions/cut/plan";
import { startAnvil, type Anvil } from "../support/anvil";
import { TestProject } from "../support/project";
import { compile } from "../support/solc";
import { SOURCES } from "./sources";

let compiled: Record<string, any>;

/** Every contract by name. Compiled on first use, so that a run of other tests does not pay for it. */
function contracts() {
  return (compiled ??= Object.assign({}, ...Object.values<object>(compile(SOURCES).output.contracts)));
}

export const INIT = {
  roles: step("AccessControlInit", "initAccessControl", "${owner}"),
  pause: step("PausableInit", "initPausable", "${owner}"),
  twoStep: step("Ownable2StepInit", "initOwnable2Step"),
  erc20: step("ERC20Init", "initERC20", "Rocket", "RKT", "${owner}", 1000, "${owner}"),
  erc721: step("ERC721Init", "initERC721", "Planets", "PLN", "ipfs://planets/", "${owner}"),
  erc1155: step("ERC1155Init", "initERC1155", "ipfs://items/{id}", "${owner}"),
};

export function step(contract: string, name: string, ...args: unknown[]) {
  return { id: name, contract, function: name, args };
}

export function interfaceOf(...names: string[]) {
  const fragments = names.flatMap((name) => contracts()[name].abi).filter(({ type }) => type !== "constructor");
  return new Interface(fragments);
}

/** One chain for a suite. What `before` sets up is restored after each test. */
export function useChain() {
  const chain = {} as { anvil: Anvil; owner: JsonRpcSigner; alice: JsonRpcSigner; bob: JsonRpcSigner };
  let snapshot: string;
  before(async () => {
    chain.anvil = await startAnvil();
    [chain.owner, chain.alice, chain.bob] = await chain.anvil.provider.listAccounts();
  });
  beforeEach(async () => {
    snapshot = await chain.anvil.provider.send("evm_snapshot", []);
  });
  afterEach(() => chain.anvil.provider.send("evm_revert", [snapshot]));
  after(() => chain.anvil.stop());
  return chain;
}

type Chain = ReturnType<typeof useChain>;

/** A user's project whose facets are all listed with a plain `"*"`. */
export class FacetProject {
  private readonly project = new TestProject().build(SOURCES);
  private readonly facets: string[] = [];
  private readonly init: object[] = [];

  constructor(private readonly chain?: Chain) {}

  add(facets: string[], init: object[] = []) {
    this.facets.push(...facets);
    this.init.push(...init);
    const listed = Object.fromEntries(this.facets.map((name) => [name, { selectors: "*" }]));
    this.project.write("diamond.json", JSON.stringify({ name: "Ready", facets: listed, init: this.init }));
    return this;
  }

  check() {
    return this.project.run("check", "--json");
  }

  /** Each finding of a plan, as its rule and its place. */
  async findings() {
    const { findings } = await plan({ root: this.project.dir, rpcUrl: this.chain.anvil.url });
    return findings.map(({ rule, at }) => `${rule} ${at}`);
  }

  /** Runs `diamond cut`, and gives the diamond as its owner sees it. */
  async cut(): Promise<any> {
    const run = await this.project.run("cut", "--rpc-url", this.chain.anvil.url, "--yes", "--json");
    expect(run.code, run.output).to.equal(0);
    const abi = interfaceOf("Core", ...this.facets);
    return new Contract(run.json.address, abi, this.chain.owner);
  }
}

/** Deploys a contract on its own, outside any diamond. */
export async function deploy(name: string, signer: JsonRpcSigner, ...args: unknown[]): Promise<any> {
  const { abi, evm } = contracts()[name];
  const contract = await new ContractFactory(abi, evm.bytecode.object, signer).deploy(...args);
  await mined(contract.deploymentTransaction());
  return contract;
}

/** Waits for a transaction, and gives its events as `[name, ...args]`. */
export async function mined(sending: any) {
  const { provider, hash } = await sending;
  let receipt;
  // ethers' own wait polls for a new block, which it misses on a chain that mines at once and is then reverted.
  while (!receipt) receipt = await provider.getTransactionReceipt(hash);
  expect(receipt.status).to.equal(1);
  const events = interfaceOf("ERC20Facet", "ERC1155Facet", "AccessControlFacet", "PausableFacet", "Ownable2StepFacet");
  const nftEvents = interfaceOf("ERC721Facet");
  return receipt.logs.map((log) => {
    // ERC-20 and ERC-721 share the topics of Transfer and Approval, and differ in how much is indexed.
    const event = log.data === "0x" && nftEvents.getEvent(log.topics[0]) ? nftEvents : events;
    const parsed = event.parseLog(log) ?? nftEvents.parseLog(log);
    return parsed ? [parsed.name, ...parsed.args.toArray(true)] : [log.topics[0]];
  });
}

/** The name of the custom error, or the reason, with which a call reverts; "" if it gives none. */
export async function revertOf(call: Promise<unknown>) {
  const error = await call.then(
    () => expect.fail("the call did not revert"),
    (thrown) => thrown,
  );
  if (error.code !== "CALL_EXCEPTION") throw error;
  if (!error.data || error.data === "0x") return "";
  const known = Object.values<any>(contracts()).flatMap(({ abi }) => abi.filter(({ type }) => type === "error"));
  const errors = new Interface(known);
  const { name } = errors.parseError(error.data);
  if (name !== "Error") return name;
  // The reference core passes on whatever an init step reverts with as if it were a string.
  const [reason] = AbiCoder.defaultAbiCoder().decode(["bytes"], dataSlice(error.data, 4));
  return errors.parseError(reason)?.name ?? toUtf8String(reason);
}
