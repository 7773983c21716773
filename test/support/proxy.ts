import http from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

export interface RpcCall {
  id?: number;
  method: string;
  params: any[];
}

export type RpcAnswer = { result: any } | { error: { code: number; message: string; data?: unknown } };

/** One HTTP request. */
export interface Trip {
  calls: RpcCall[];
  isBatch: boolean;
  request: http.IncomingMessage;
}

/** A body that is not a string or a buffer is sent as JSON. "hang" never answers; "reset" drops the connection. */
export type TripAnswer = { status?: number; headers?: Record<string, string>; body?: any } | "hang" | "reset";

/** Stands between the client and the node. A hook that never calls `forward` keeps the request from the node. */
export interface Fault {
  trip?(trip: Trip, forward: () => Promise<{ body: any }>): TripAnswer | Promise<TripAnswer>;
  /** With this hook, the calls of a batch reach the node one by one. */
  call?(call: RpcCall, forward: (changed?: RpcCall) => Promise<RpcAnswer>): RpcAnswer | Promise<RpcAnswer>;
}

export type Proxy = Awaited<ReturnType<typeof startProxy>>;

/** A loopback JSON-RPC proxy that counts round trips, adds `delay` milliseconds to each, and injects `fault`. */
export async function startProxy(target: string, options: { delay?: number; fault?: Fault } = {}) {
  const agent = new http.Agent({ keepAlive: true });
  const ask = (payload: unknown) =>
    new Promise<any>((resolve, reject) => {
      const headers = { "content-type": "application/json" };
      const request = http.request(target, { method: "POST", agent, headers }, (response) =>
        resolve(readJson(response)),
      );
      request.on("error", reject).end(JSON.stringify(payload));
    });

  async function forward({ calls, isBatch }: Trip, fault: Fault) {
    if (!fault.call) return { body: await ask(isBatch ? calls : calls[0]) };
    const replies = [];
    for (const call of calls) {
      const answer = await fault.call(call, (changed = call) => ask({ jsonrpc: "2.0", id: 1, ...changed }));
      replies.push({ ...answer, jsonrpc: "2.0", id: call.id });
    }
    return { body: isBatch ? replies : replies[0] };
  }

  async function untilMined(replies: RpcAnswer[]) {
    for (const reply of replies) {
      if (!("result" in reply)) continue;
      const receipt = { jsonrpc: "2.0", id: 1, method: "eth_getTransactionReceipt", params: [reply.result] };
      while (!(await ask(receipt)).result) await sleep(5);
    }
  }

  async function serve(request: http.IncomingMessage, response: http.ServerResponse) {
    const payload = await readJson(request);
    const trip = { calls: [payload].flat(), isBatch: Array.isArray(payload), request };
    const { fault, delay } = proxy;
    proxy.trips++;
    proxy.log.push(trip.calls.map((call) => call.method));
    if (delay > 0) await sleep(delay);
    const answer: TripAnswer = await (fault.trip ? fault.trip(trip, () => forward(trip, fault)) : forward(trip, fault));
    if (answer === "hang") return;
    if (answer === "reset") return void request.socket.destroy();
    const { status = 200, headers, body = "" } = answer;
    if (proxy.answersOnceMined && trip.calls.every(isSend)) await untilMined([body].flat());
    response.writeHead(status, { "content-type": "application/json", ...headers });
    response.end(typeof body === "string" || Buffer.isBuffer(body) ? body : JSON.stringify(body));
  }

  const server = http.createServer((request, response) => {
    serve(request, response).catch((error) => response.writeHead(502).end(String(error)));
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const proxy = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    delay: options.delay ?? 0,
    fault: options.fault ?? {},
    /**
     * For tests that count the round trips of a cut. anvil answers a send before it has mined it, so on a busy machine
     * the client would have to ask for the receipt twice.
     */
    answersOnceMined: false,
    /** HTTP requests since the last `reset`. */
    trips: 0,
    /** The methods of each of them. */
    log: [] as string[][],
    reset() {
      proxy.trips = 0;
      proxy.log = [];
    },
    stop() {
      server.close();
      server.closeAllConnections();
      agent.destroy();
    },
  };
  return proxy;
}

export function isSend({ method }: { method: string }) {
  return method === "eth_sendTransaction" || method === "eth_sendRawTransaction";
}

export function refusal(message: string, code = -32000, data?: unknown): RpcAnswer {
  return { error: { code, message, data } };
}

async function readJson(stream: http.IncomingMessage) {
  return JSON.parse(Buffer.concat(await stream.toArray()).toString());
}
