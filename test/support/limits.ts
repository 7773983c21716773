import { refusal, type Fault } from "./proxy";

const LOG_BLOCKS = 1_000;
const RESULT_BYTES = 100_000;
const STATE_BLOCKS = 128;
const GAS_CAP = 50_000_000;

/** Where each method that reads state has its block. */
const BLOCK_PARAMETER: Record<string, number> = {
  eth_call: 1,
  eth_createAccessList: 1,
  eth_getBalance: 1,
  eth_getCode: 1,
  eth_getStorageAt: 2,
  eth_getTransactionCount: 1,
};

/** A node without the `debug` and `trace` namespaces, which no client opens by default. */
export const standardOnly: Fault = {
  call: ({ method }, forward) =>
    /^(debug|trace)_/.test(method)
      ? refusal(`the method ${method} does not exist/is not available`, -32601)
      : forward(),
};

/**
 * The defaults of Erigon, bor, reth, geth and Nethermind at once. The node has dropped the blocks before `firstKept`, and
 * silently lacks the receipts of the ten after that.
 */
export function everyLimit(firstKept: number): Fault {
  return {
    async call(call, forward) {
      const { method, params } = call;
      if (method === "eth_getLogs") {
        const [from, to] = [Number(params[0].fromBlock), Number(params[0].toBlock)];
        if (from < firstKept) return refusal("pruned history unavailable", 4444);
        if (to - from > LOG_BLOCKS)
          return refusal(`query block range exceeds server limit, narrow your filter: ${LOG_BLOCKS}`, -32602);
        const answer = await forward();
        const isKept = ({ blockNumber }: any) => Number(blockNumber) >= firstKept + 10;
        return "result" in answer ? { result: answer.result.filter(isKept) } : answer;
      }
      const block = Number(params?.[BLOCK_PARAMETER[method]!]);
      if (block >= 0) {
        const head: any = await forward({ method: "eth_blockNumber", params: [] });
        if (block < Number(head.result) - STATE_BLOCKS) return refusal("No state available for block");
      }
      if (
        method === "eth_simulateV1" &&
        params[0].blockStateCalls.some((one: any) => one.blockOverrides.gasLimit > GAS_CAP)
      )
        return refusal("Client adjustable limit reached", -38026);
      const answer = await standardOnly.call!(call, forward);
      const bytes = method === "eth_call" && "result" in answer ? answer.result.length / 2 - 1 : 0;
      return bytes > RESULT_BYTES
        ? refusal(`call returned result of length ${bytes} exceeding limit ${RESULT_BYTES}`)
        : answer;
    },
  };
}
