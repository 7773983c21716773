// Loopback signers that follow the sources cited in src/chain/signers/signer-protocols.ts.
import { getAddress, Transaction, type BaseWallet } from "ethers";
import http from "node:http";
import type { AddressInfo } from "node:net";
import type { Anvil } from "./anvil";

export type SignerKind = "clef" | "frame" | "web3signer" | "wallet";

const failure = (code: number, message: string) => ({ error: { code, message } });

/** `wallet` is any other signer that only sends. */
export async function startSigner(kind: SignerKind, wallet: BaseWallet, chain: Anvil) {
  async function sign(request: any) {
    signer.prompts.push(request);
    if (!(await signer.approve(request))) return undefined;
    const { gas, ...rest } = request;
    const type = request.gasPrice ? 0 : 2;
    const fields = {
      ...rest,
      from: undefined,
      type,
      gasLimit: gas,
      nonce: Number(request.nonce),
      chainId: signer.chainId,
    };
    return signer.wallet.signTransaction({ ...fields, ...signer.edits });
  }

  async function clef({ method, params: [request] }: any) {
    if (method === "account_version") return { result: "6.1.0" };
    if (method === "account_list") return { result: [wallet.address.toLowerCase()] };
    if (method !== "account_signTransaction") return undefined;
    if (request.to && request.to !== getAddress(request.to))
      return failure(-32000, "validation failed: Invalid checksum on recipient address");
    if (Number(request.chainId) !== signer.chainId)
      return failure(
        -32000,
        `requested chainid ${Number(request.chainId)} does not match the configuration of the signer`,
      );
    if (signer.givesUp) return failure(-32002, "request timed out");
    const raw = await sign(request);
    return raw ? { result: { raw, tx: Transaction.from(raw).toJSON() } } : failure(-32000, "request denied");
  }

  async function others({ method, params: [request], chainId }: any) {
    if (method === "eth_accounts") return { result: [wallet.address.toLowerCase()] };
    if (method === "web3_clientVersion") return { result: kind === "frame" ? "Frame/v0.6.11" : "Geth/v1.16.0" };
    if (method !== (kind === "web3signer" ? "eth_signTransaction" : "eth_sendTransaction")) return undefined;
    if (kind === "frame" && (chainId ?? "0x1") !== request.chainId)
      return failure(-1, `Chain for transaction (${request.chainId}) does not match request target chain`);
    const raw = await sign(request);
    if (!raw) return failure(4001, signer.refusal);
    return { result: kind === "web3signer" ? raw : await signer.broadcast(raw) };
  }

  const server = http.createServer(async (request, response) => {
    const call = JSON.parse(Buffer.concat(await request.toArray()).toString());
    signer.log.push({ method: call.method, authorization: request.headers.authorization });
    const answer = await (kind === "clef" ? clef : others)(call).catch((error) => failure(-32603, error.message));
    const missing = failure(-32601, `the method ${call.method} does not exist/is not available`);
    response.end(JSON.stringify({ jsonrpc: "2.0", id: call.id, ...(answer ?? missing) }));
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const signer = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    wallet,
    chainId: Number((await chain.provider.getNetwork()).chainId),
    log: [] as { method: string; authorization?: string }[],
    /** The transactions that a person was asked about. */
    prompts: [] as any[],
    approve: (() => true) as (request: any) => boolean | Promise<boolean>,
    refusal: "User declined transaction",
    /** Clef's HTTP server answers by itself when nobody has approved in time. */
    givesUp: false,
    /** Laid over each transaction before it is signed. */
    edits: {} as object,
    broadcast: (raw: string): Promise<string> => chain.provider.send("eth_sendRawTransaction", [raw]),
    stop() {
      server.close();
      server.closeAllConnections();
    },
  };
  return signer;
}
