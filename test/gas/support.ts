import { expect } from "chai";
import { toQuantity } from "ethers";
import type { Anvil } from "../support/anvil";
import { ChainProject } from "../support/diamond";
import { refusal, startProxy, type Fault, type Proxy } from "../support/proxy";

export const range = (length: number) => Array.from({ length }, (_, index) => index);

/** Facets of 40 functions each. `version` changes the code of all of them. */
export const wide = (facets: number, version = 0) =>
  range(facets)
    .map((facet) => {
      const functions = range(40).map((one) => `function f${facet}_${one}() external {}`);
      return `contract W${facet}Facet { ${functions.join(" ")} function v${facet}() external pure returns (uint256) { return ${version}; } }`;
    })
    .join("\n");

/** A facet of a little more than `bytes` of code. */
export const bulky = (bytes: number, id = 0) =>
  `contract Bulk${id}Facet { function bulk${id}(uint256) external pure returns (bytes memory) { return hex"${(id + 16).toString(16).repeat(bytes)}"; } }`;

export const SEED = `contract Seed {
  struct Rows { mapping(uint256 => uint256) rows; }
  function run(uint256 count) external {
    Rows storage table;
    bytes32 slot = keccak256("example.rows");
    assembly { table.slot := slot }
    for (uint256 i; i < count; ++i) table.rows[i] = 1;
  }
}`;

/** A manifest whose init step fills this many new slots. */
export const seeding = (slots: number) => ({
  init: [{ id: "seed", contract: "Seed", function: "run", args: [slots] }],
});

export function gasUsed({ transactions }): number {
  return transactions.reduce((sum, one) => sum + one.gasUsed, 0);
}

export function expectTrueQuote(result) {
  const used = gasUsed(result);
  expect(result.gas.total).to.be.within(0.85 * used, 1.15 * used);
}

/** Gives each test projects that reach the chain through a proxy of their own. */
export function useProxies(chain: Pick<Anvil, "url" | "provider">) {
  const proxies: Proxy[] = [];
  afterEach(() => proxies.splice(0).forEach((proxy) => proxy.stop()));
  return async (fault: Fault = {}) => {
    const proxy = await startProxy(chain.url, { fault });
    proxies.push(proxy);
    return Object.assign(new ChainProject({ url: proxy.url, provider: chain.provider }), { proxy });
  };
}

/**
 * geth's `--rpc.gascap`: a call silently gets no more, and an estimate that needs more is refused
 * (ethereum/go-ethereum, eth/gasestimator/gasestimator.go).
 */
export function gasCaps({ call, estimate }: { call?: number; estimate?: number }): Fault {
  return {
    async call(request, forward) {
      const [transaction, ...rest] = request.params ?? [];
      if (request.method === "eth_call" && call) {
        const gas = toQuantity(Math.min(call, Number(transaction.gas ?? call)));
        return forward({ ...request, params: [{ ...transaction, gas }, ...rest] });
      }
      const answer = await forward();
      const isOver = request.method === "eth_estimateGas" && "result" in answer && Number(answer.result) > estimate;
      return isOver ? refusal(`gas required exceeds allowance (${estimate})`) : answer;
    },
  };
}

export function setBalance({ provider, accounts }: Anvil, wei: bigint) {
  return provider.send("hardhat_setBalance", [accounts[0], toQuantity(wei)]);
}
