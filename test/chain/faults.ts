import { setTimeout as sleep } from "node:timers/promises";
import { keccak256, toQuantity, Transaction } from "ethers";
import { isSend, refusal, type Fault, type RpcAnswer, type RpcCall, type TripAnswer } from "../support/proxy";

/** A fault that counts how often it struck, so that a test can tell that it was not idle. */
export type Counted = Fault & { struck: number };

type Direct = (method: string, ...params: unknown[]) => Promise<any>;

function counted(make: (strike: () => number) => Fault): Counted {
  const fault: Counted = { ...make(() => ++fault.struck), struck: 0 };
  return fault;
}

function offerOf({ method, params }: RpcCall) {
  return method === "eth_sendTransaction" ? params[0] : Transaction.from(params[0]);
}

export function nonceOf(call: RpcCall) {
  return Number(offerOf(call).nonce);
}

function priceOf(call: RpcCall) {
  const { maxFeePerGas, gasPrice } = offerOf(call);
  return BigInt(maxFeePerGas ?? gasPrice);
}

/** Every `period`th trip gets `answer`, and does not reach the node. */
export function failingTrips(period: number, answer: TripAnswer) {
  let trips = 0;
  return counted((strike) => ({ trip: (_, forward) => (++trips % period === 0 ? (strike(), answer) : forward()) }));
}

/** Each send reaches the node, and the first reply to it does not come back. */
export function lostReplies(answer: TripAnswer = "reset") {
  const seen = new Set<number>();
  return counted((strike) => ({
    async trip({ calls }, forward) {
      const fresh = calls
        .filter(isSend)
        .map(nonceOf)
        .filter((nonce) => !seen.has(nonce));
      fresh.forEach((nonce) => seen.add(nonce));
      const reply = await forward();
      return fresh.length > 0 ? (strike(), answer) : reply;
    },
  }));
}

export function batchLimit(limit: number, answer: (calls: RpcCall[]) => TripAnswer) {
  return counted((strike) => ({
    trip: ({ calls, isBatch }, forward) => (isBatch && calls.length > limit ? (strike(), answer(calls)) : forward()),
  }));
}

/** Batch replies come back reversed, and without the one to the last call. */
export function jumbledReplies() {
  return counted((strike) => ({
    async trip({ isBatch }, forward) {
      const { body } = await forward();
      return { body: isBatch ? (strike(), body.reverse().slice(1)) : body };
    },
  }));
}

/** Every `period`th call is refused inside an otherwise good reply. */
export function refusedCalls(period: number, answer: RpcAnswer) {
  let calls = 0;
  return counted((strike) => ({ call: (_, forward) => (++calls % period === 0 ? (strike(), answer) : forward()) }));
}

/** Every other trip is served by a node that is one block behind. */
export function laggingNode(direct: Direct, { hidesFirstReceipt = false } = {}) {
  let trips = 0;
  let behindAt: number | undefined;
  return counted((strike) => ({
    async trip(_, forward) {
      const head = Number(await direct("eth_blockNumber"));
      behindAt = ++trips % 2 === 0 && head > 0 ? head - 1 : undefined;
      return forward();
    },
    async call(call, forward) {
      const head = behindAt;
      // Every second trip alone can miss all the reads of a short run.
      if (hidesFirstReceipt && call.method === "eth_getTransactionReceipt") {
        const answer = await forward();
        if (!("result" in answer) || !answer.result) return answer;
        hidesFirstReceipt = false;
        strike();
        return { result: null };
      }
      if (head === undefined || isSend(call)) return forward();
      const { method } = call;
      const params = call.params.map((param) => (param === "latest" || param === "pending" ? toQuantity(head) : param));
      if (method === "eth_getTransactionReceipt" || method === "eth_getTransactionByHash") {
        const answer = await forward();
        return "result" in answer && Number(answer.result?.blockNumber) > head ? (strike(), { result: null }) : answer;
      }
      const tag = params[{ eth_getBlockByNumber: 0, eth_getStorageAt: 2 }[method] ?? 1];
      if (!(Number(tag) > head)) return forward({ ...call, params });
      strike();
      return method === "eth_getBlockByNumber" ? { result: null } : refusal("header not found");
    },
  }));
}

/** The node acknowledges the first send with this nonce, and loses it. */
export function droppedSend(nonce: number) {
  const fault = counted((strike) => ({
    call(call, forward) {
      if (!isSend(call) || nonceOf(call) !== nonce || fault.struck > 0) return forward();
      strike();
      return { result: keccak256(call.method === "eth_sendRawTransaction" ? call.params[0] : "0x01") };
    },
  }));
  return fault;
}

/** The node wants half as much again as the first offer that it sees. */
export function priceFloor(message = "transaction underpriced") {
  let floor: bigint;
  return counted((strike) => ({
    call(call, forward) {
      if (!isSend(call)) return forward();
      floor ??= (priceOf(call) * 3n) / 2n;
      return priceOf(call) < floor ? (strike(), refusal(message)) : forward();
    },
  }));
}

/** Blocks have no room for the first offer, which stays in the node's pool until a higher one comes. */
export function crowdedBlocks(direct: Direct, first?: bigint) {
  let crowded = true;
  return counted((strike) => ({
    async trip({ calls }, forward) {
      const reply = await forward();
      const offers = calls.filter(isSend).map(priceOf);
      first ??= offers[0];
      if (crowded && offers.some((offer) => offer > first)) crowded = (strike(), false);
      if (first === undefined) return reply;
      await direct("evm_setBlockGasLimit", crowded ? "0x5208" : "0x1c9c380");
      await direct("evm_mine");
      await direct("evm_setBlockGasLimit", "0x1c9c380");
      return reply;
    },
  }));
}

/** A wallet with the same key wins the nonce: with the same call at a higher fee, or with an empty transfer. */
export function replacedSend(direct: Direct, nonce: number, by: "same call" | "another call") {
  const fault = counted((strike) => ({
    async call(call, forward) {
      if (!isSend(call) || nonceOf(call) !== nonce || fault.struck > 0) return forward();
      strike();
      const raw = call.method === "eth_sendRawTransaction";
      const { from, to, data, gas, gasLimit } = offerOf(call);
      const rival = by === "same call" ? { to, data, gas: gas ?? toQuantity(gasLimit) } : { to: from };
      const fees = { maxFeePerGas: toQuantity(priceOf(call) * 2n), maxPriorityFeePerGas: toQuantity(priceOf(call)) };
      await direct("eth_sendTransaction", { from, nonce: toQuantity(nonce), ...rival, ...fees });
      return { result: keccak256(raw ? call.params[0] : "0x01") };
    },
  }));
  return fault;
}

/** Blocks come one per poll, and the one that holds the send with this nonce is orphaned after its receipt was seen. */
export function reorg(direct: Direct, nonce: number) {
  let checkpoint: string | undefined;
  let receiptSeen = false;
  const fault = counted((strike) => ({
    async trip({ calls }, forward) {
      if (fault.struck === 0 && calls.some((call) => isSend(call) && nonceOf(call) === nonce)) {
        checkpoint ??= await direct("evm_snapshot");
      }
      const polls = calls.some(({ method }) => method === "eth_getTransactionReceipt");
      if (receiptSeen && fault.struck === 0) {
        strike();
        await direct("evm_revert", checkpoint);
      }
      const reply = await forward();
      receiptSeen ||= checkpoint !== undefined && [reply.body].flat().some((answer) => answer.result?.transactionIndex);
      if (polls) await direct("evm_mine");
      return reply;
    },
  }));
  return fault;
}

/** A chain from before EIP-1559: no base fee, and no typed transactions. It strikes when it takes a legacy one. */
export function legacyFees() {
  return counted((strike) => ({
    async call(call, forward) {
      if (call.method === "eth_maxPriorityFeePerGas") return refusal("method not found", -32601);
      if (isSend(call) && offerOf(call).maxFeePerGas) return refusal("cannot decode the transaction");
      if (isSend(call)) strike();
      const answer = await forward();
      if ("result" in answer) delete answer.result?.baseFeePerGas;
      return answer;
    },
  }));
}

/** Refuses log queries over more than `blocks` blocks. */
export function logRangeLimit(blocks: number, message: string) {
  return counted((strike) => ({
    call({ method, params }, forward) {
      const tooWide = method === "eth_getLogs" && Number(params[0].toBlock) - Number(params[0].fromBlock) >= blocks;
      return tooWide ? (strike(), refusal(message, -32005)) : forward();
    },
  }));
}

export async function until(holds: () => unknown) {
  while (!(await holds())) await sleep(10);
}
