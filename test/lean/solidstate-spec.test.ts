// Runs the ERC-2535 behaviour tests of @solidstate/spec as they are published. They are written for Hardhat with chai 4
// and Waffle, so this file supplies those few matchers and the mock, and runs them on anvil.
import fs from "node:fs";
import path from "node:path";
import { compileFunction } from "node:vm";
import { expect } from "chai";
import * as ethers from "ethers";
import { startAnvil, type Anvil } from "../support/anvil";
import { mined } from "../support/diamond";
import { REPOSITORY } from "../support/solc";
import { CORE_GROUPS, deployCores, deployHelper, deployShipped, DIAMOND } from "./support";

/** ERC-2535 says when a cut reverts, and not with what. The lean core has the reference's reasons. */
const REASONS: Record<string, RegExp> = {
  Proxy__ImplementationIsNotContract: /^Diamond: Function does not exist/,
  Ownable__NotOwner: /Must be contract owner/,
  DiamondWritable__TargetHasNoCode: /Add facet can't be address\(0\)|_init address has no code/,
  DiamondWritable__SelectorAlreadyAdded: /already exists/,
  DiamondWritable__SelectorNotFound: /doesn't exist/,
  DiamondWritable__SelectorIsImmutable: /immutable function/,
  DiamondWritable__ReplaceTargetIsIdentical: /same function/,
  DiamondWritable__RemoveTargetNotZeroAddress: /must be address\(0\)/,
  DiamondWritable__SelectorNotSpecified: /No selectors/,
  DiamondWritable__InvalidInitializationParameters: /but_calldata is not empty|_calldata is empty/,
};
/** ERC-2535 does not forbid adding a function under the diamond's own address, and the reference allows it. */
const BEYOND_THE_STANDARD = "target facet is diamond itself";
const IMMUTABLE = "0x12345678";
const FUNCTIONS = Array.from({ length: 24 }, (_, index) => ethers.id(`fn${index}()`).slice(0, 10));

const failureOf = (call: Promise<unknown>) =>
  call.then(
    () => expect.fail("It did not revert."),
    (error) => error,
  );

function expectWithMatchers(subject) {
  if (!(subject instanceof Promise)) return expect(subject);
  const be = {
    // The reference wraps the revert data of an init call in an `Error(string)` of its own, and so does the lean core.
    revertedWith: async (reason) =>
      expect((await failureOf(subject)).data).to.include(Buffer.from(reason).toString("hex")),
    revertedWithCustomError: async (_, name) => expect((await failureOf(subject)).reason).to.match(REASONS[name]!),
    revertedWithoutReason: async () => expect((await failureOf(subject)).data).to.equal("0x"),
  };
  const emit = (_, name) => ({
    async withArgs(...args) {
      const events = (await subject).logs.map((log) => DIAMOND.parseLog(log)!);
      expect(events.map((event) => [event.name, event.args.toArray(true)])).to.eql([[name, args]]);
    },
  });
  return { to: { be, emit }, not: { to: { be: { reverted: subject } } } };
}

describe("the lean core under @solidstate/spec", () => {
  let chain: Anvil;
  let cores, echo, runner;
  const facetCuts: object[] = [];
  const hardhat = { ethers: { ...ethers } as any };
  const modules = {
    hardhat,
    chai: { expect: expectWithMatchers },
    "@solidstate/library": {
      describeFilter: () => describe,
      deployMockContract: async (signer, abi: string[]) => ({
        ...Object.fromEntries(abi.map((entry) => [entry.replace("function ", ""), entry])),
        address: await (await deployHelper(signer, "Mock")).getAddress(),
      }),
    },
  };

  function load(file: string) {
    const exports = {} as any;
    const source = fs.readFileSync(
      path.join(REPOSITORY, `node_modules/@solidstate/spec/dist/${file}.behavior.js`),
      "utf8",
    );
    const provide = (name: string) => modules[name] ?? load("introspection/ERC165Base");
    const only = (title, test) => title === BEYOND_THE_STANDARD || it(title, test);
    compileFunction(source, ["exports", "require", "it"])(exports, provide, only);
    return exports;
  }

  /** Solidstate names the fields of a `FacetCut` differently, and its chain mines before a call returns. */
  function connected(address: string, signer) {
    const contract = new ethers.Contract(address, DIAMOND, signer) as any;
    const diamondCut = (cuts, ...init) =>
      mined(
        contract.diamondCut(
          cuts.map(({ target, action, selectors }) => [target, action, selectors]),
          ...init,
        ),
      );
    // The spec expects a facet's selectors in the order in which they were added. ERC-2535 sets no order.
    const sorted = async () => (await contract.facets()).toArray(true).map(([facet, list]) => [facet, list.sort()]);
    const own = { diamondCut, facets: { staticCall: sorted }, connect: (other) => connected(address, other) };
    return new Proxy(
      {},
      { get: (_, key) => own[key] ?? (key === "getAddress" ? () => address : contract[key]) },
    ) as any;
  }

  // Half of the spec's functions are in the directory, so that both kinds of route are tested.
  async function deploy(isImmutableToo = false) {
    const address = await cores.lean([...CORE_GROUPS, FUNCTIONS.slice(0, 12)]);
    const diamond = connected(address, await chain.provider.getSigner(0));
    const declare = new ethers.Interface([
      "function declareAndRunSteps(bytes4[], bytes4[], (string, address, bytes)[])",
    ]);
    const data = declare.encodeFunctionData("declareAndRunSteps", [["0x01ffc9a7", "0x1f931c1c", "0x48e2b093"], [], []]);
    const immutable = isImmutableToo ? [{ target: address, action: 0, selectors: [IMMUTABLE] }] : [];
    await diamond.diamondCut([facetCuts.at(-1), ...immutable], runner, data);
    return diamond;
  }

  before(async () => {
    chain = await startAnvil();
    hardhat.ethers.provider = chain.provider;
    const signer = await chain.provider.getSigner(0);
    cores = await deployCores(signer);
    runner = await deployShipped(signer, "InitRunner");
    echo = await (await deployHelper(signer, "Echo")).getAddress();
    const cuts = [...cores.leanCuts, [echo, 0, [ethers.id("echo()").slice(0, 10)]]];
    facetCuts.push(...cuts.map(([target, action, selectors]) => ({ target, action, selectors: selectors.toSorted() })));
  });
  after(() => chain.stop());

  const base = { facetFunction: "echo()", facetFunctionArgs: [] };
  load("proxy/diamond/base/DiamondBase").describeBehaviorOfDiamondBase(deploy, base);
  load("proxy/diamond/readable/DiamondReadable").describeBehaviorOfDiamondReadable(deploy, { facetCuts });
  load("proxy/diamond/writable/DiamondWritable").describeBehaviorOfDiamondWritable(() => deploy(true), {
    getOwner: () => chain.provider.getSigner(0),
    getNonOwner: () => chain.provider.getSigner(1),
    immutableSelectors: [IMMUTABLE],
  });
});
