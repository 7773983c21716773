import { expect } from "chai";
import { Interface } from "ethers";
import { createRpc } from "../../src/chain/rpc/rpc";
import { resolveSender } from "../../src/chain/signers/sender";
import type { SendContext } from "../../src/chain/types";
import { DiamondError } from "../../src/common/errors";
import type { SendOptions } from "../../src/common/send-options";
import { memoryJournal } from "../../src/record/journal";
import { startAnvil } from "../support/anvil";
import { startProxy, type Fault } from "../support/proxy";
import { compile, PREAMBLE } from "../support/solc";

/** The first account of anvil and Hardhat, whose keys are public. */
export const MNEMONIC = "test test test test test test test test test test test junk";
export const KEY = "0xac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80";
export const ACCOUNT = "0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266";

const SOURCE = `
contract Tally {
  error TooHigh(uint256 given, string note);
  uint256[] private marks;
  bool private closed;
  function mark(uint256 value) external { require(!closed, "closed"); marks.push(value); }
  function close() external { closed = true; }
  function all() external view returns (uint256[] memory) { return marks; }
  function custom() external pure { revert TooHigh(7, "seven"); }
  function say(string calldata text) external pure { revert(text); }
  function silent() external pure { revert(); }
  function divide(uint256 by) external pure returns (uint256) { return 1 / by; }
  function burn() external pure { while (true) {} }
}`;

export function contractOf(source: string, name: string) {
  const { abi, evm } = compile({ "Case.sol": PREAMBLE + source }, { settings: { evmVersion: "berlin" } }).output
    .contracts["Case.sol"][name];
  return {
    abi,
    coder: new Interface(abi),
    bytecode: `0x${evm.bytecode.object}`,
    runtime: `0x${evm.deployedBytecode.object}`,
  };
}

export const tally = contractOf(SOURCE, "Tally");
export const TALLY = "0x000000000000000000000000000000000000bEEF";

/** Transactions that each append their number to the tally, so that order and repeats show. */
export function marks(amount: number) {
  return Array.from({ length: amount }, (_, index) => ({
    label: `mark ${index}`,
    to: TALLY,
    data: tally.coder.encodeFunctionData("mark", [index]),
    note: index,
  }));
}

export type Chain = Awaited<ReturnType<typeof startChain>>;

/** anvil with the tally on it, behind a proxy. */
export async function startChain(...args: string[]) {
  const anvil = await startAnvil(...args);
  const proxy = await startProxy(anvil.url);
  const direct = (method: string, ...params: unknown[]) => anvil.provider.send(method, params);
  await direct("anvil_setCode", TALLY, tally.runtime);
  return {
    anvil,
    proxy,
    direct,
    async context(signing: "key" | "node", options: SendOptions = {}, fault: Fault = {}) {
      const rpc = createRpc({ url: proxy.url });
      const sender = await resolveSender(rpc, signing === "key" ? { privateKeys: [KEY] } : {});
      const progress: string[] = [];
      proxy.fault = fault;
      proxy.reset();
      const context: SendContext = { rpc, chainId: 31337, sender, options, onProgress: (text) => progress.push(text) };
      return { ...context, journal: memoryJournal(), progress };
    },
    async marked() {
      const data = await anvil.provider.call({ to: TALLY, data: tally.coder.encodeFunctionData("all") });
      return [...tally.coder.decodeFunctionResult("all", data)[0]].map(Number);
    },
    stop() {
      proxy.stop();
      anvil.stop();
    },
  };
}

/** The `DiamondError` that the work ends in. */
export async function failureOf(work: Promise<unknown> | (() => unknown)): Promise<DiamondError> {
  try {
    await (typeof work === "function" ? work() : work);
  } catch (error) {
    expect(error, String(error)).to.be.instanceOf(DiamondError);
    return error;
  }
  expect.fail("it did not fail");
}

type Stoppable = { stop(): void };
type Scenario = (own: <T extends Stoppable>(part: T) => T) => Promise<void>;

/**
 * Returns an `it` that starts up to `width` of the following tests early. They mostly wait for timers and other
 * processes, so they overlap well. What a test passes to `own` is stopped when it ends.
 */
export function concurrently(width: number) {
  const scenarios: Scenario[] = [];
  const runs: Promise<void>[] = [];
  const start = async (scenario: Scenario) => {
    const parts: Stoppable[] = [];
    try {
      await scenario((part) => (parts.push(part), part));
    } finally {
      parts.forEach((part) => part.stop());
    }
  };
  let next = 0;
  let ended = false;
  const lane = async () => {
    while (next < scenarios.length && !ended) {
      const index = next++;
      await (runs[index] ??= start(scenarios[index])).catch(() => undefined);
    }
  };
  after(async () => {
    ended = true;
    await Promise.allSettled(runs);
  });
  return (title: string, scenario: Scenario) => {
    const index = scenarios.push(scenario) - 1;
    it(title, () => {
      if (next === 0) {
        next = index;
        for (let lanes = 0; lanes < width; lanes++) void lane();
      }
      return (runs[index] ??= start(scenario));
    });
  };
}
