import { randomUUID } from "node:crypto";
import http from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { RpcError, type Rpc } from "../../chain/index";
import { messageOf } from "../../common/errors";

/** What a fork needs to know of its chain. Nothing here signs, sends or changes a node. */
const READS = /^(eth_(get[A-Z]\w+|chainId|blockNumber|gasPrice|maxPriorityFeePerGas|feeHistory|call)|net_version)$/;
const [METHOD_NOT_FOUND, INTERNAL_ERROR] = [-32601, -32603];

interface Call {
  id?: unknown;
  method: string;
  params?: unknown[] | null;
}

/**
 * A loopback URL that passes reads on to `rpc`. A fork that is given this cannot change the real chain, and neither its
 * arguments nor its `anvil_nodeInfo` show the credentials in the real URL.
 */
export async function startRelay(rpc: Rpc): Promise<{ url: string; stop(): void }> {
  const answer = async ({ id, method, params }: Call): Promise<object> => {
    const reply = { jsonrpc: "2.0", id };
    if (!READS.test(method)) return { ...reply, error: { code: METHOD_NOT_FOUND, message: "Method not found" } };
    try {
      return { ...reply, result: (await rpc.request(method, params ?? [])) ?? null };
    } catch (error) {
      const code = (error instanceof RpcError ? error.code : undefined) ?? INTERNAL_ERROR;
      return { ...reply, error: { code, message: messageOf(error) } };
    }
  };
  // Keeps a web page, which can reach any local port, from spending the node's quota.
  const secret = `/${randomUUID()}`;
  const server = http.createServer((request, response) => {
    if (request.url !== secret) return void response.writeHead(404).end();
    json(request)
      .then(async (body) => (Array.isArray(body) ? Promise.all(body.map(answer)) : answer(body as Call)))
      .then((body) => response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(body)))
      .catch(() => response.writeHead(400).end());
  });
  // A test may pause for longer than the default, and then find its connection closed.
  server.keepAliveTimeout = 0;
  await new Promise<void>((resolve, reject) => server.on("error", reject).listen(0, "127.0.0.1", resolve));
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${secret}`,
    stop: () => server.close().closeAllConnections(),
  };
}
