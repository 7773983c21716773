import { getAddress, isAddress } from "ethers/address";
import { setTimeout as sleep } from "node:timers/promises";
import { environmentError, inputError, refusalError } from "../../common/errors";
import { hashHex, toQuantity, type Address, type Hex } from "../../common/hex";
import { isObject } from "../../common/objects";
import { once } from "../../common/once";
import { encodeFees } from "../read/fees";
import { readForkedChain, readHex } from "../read/snapshot";
import { RpcError, WrongSendError } from "../rpc/rpc-error";
import type { ExternalSigner, Rpc, Sendable, Sender } from "../types";
import { sentDifferences, signedDifferences, type Asked } from "./signer-checks";
import { connectToSigner, type SignerConnection } from "./signer-connection";
import { detectProtocol, type Protocol } from "./signer-protocols";

const DEFAULT_TIMEOUT = 300_000;
const METHOD_NOT_FOUND = -32601;
/** The pauses in which a transaction may travel from the signer's node to ours. */
const PROPAGATION = [0, 250, 750, 2_000];

export interface ExternalOptions {
  from?: Address;
  /** Milliseconds to wait for an answer, which may be a person's. */
  timeout?: number;
  onProgress?: (text: string) => void;
}

interface Opened {
  connection: SignerConnection;
  protocol: Protocol;
  /** The account that signs unless `from` names one. */
  firstAccount: () => Promise<Address>;
}

/** A run may connect to nodes several times, and a person has to approve each listing of Clef's accounts. */
const opened = new WeakMap<ExternalSigner, Promise<Opened>>();

/** The account of a signer that is reached over JSON-RPC. Everything but signing still goes to `rpc`. */
export async function externalSender(rpc: Rpc, signer: ExternalSigner, options: ExternalOptions): Promise<Sender> {
  const { from, timeout = DEFAULT_TIMEOUT, onProgress } = options;
  if (!opened.has(signer)) opened.set(signer, open(signer, timeout, onProgress));
  const { connection, protocol, firstAccount } = await opened.get(signer)!;
  const { label } = connection;
  const address = from ?? (await firstAccount());
  const ask = (method: string, asked: Asked): Promise<unknown> => {
    onProgress?.("waiting for the signer");
    const chainId = protocol.namesChain && toQuantity(asked.chainId);
    return connection.ask({ method, params: [requestOf(asked)], timeout, chainId });
  };

  const forkedChain = once(() => readForkedChain(rpc));
  const sendThrough = async (asked: Asked): Promise<Sendable> => {
    if ((await forkedChain()) === asked.chainId) {
      throw inputError(
        `${label} sends through a node of its own, but ${rpc.label} is a fork, so the transaction could reach the real chain.`,
        "On a fork, leave the signer out and impersonate the account with --from. Nothing was sent.",
      );
    }
    // However often the send is repeated, the person is asked once.
    const sent = once(() => ask("eth_sendTransaction", asked));
    return { send: async () => confirmSent(rpc, label, asked, await sent()) };
  };
  let { sign } = protocol;
  return {
    address,
    canSign: true,
    mayAskPerson: true,
    async prepare(transaction) {
      const asked = { ...transaction, from: address };
      if (!sign) return sendThrough(asked);
      try {
        const raw = checkSigned(label, asked, await ask(sign, asked));
        return { hash: hashHex(raw), send: () => readHex(rpc, "eth_sendRawTransaction", [raw]) };
      } catch (error) {
        if (!(error instanceof RpcError)) throw error;
        if (error.code !== METHOD_NOT_FOUND) {
          throw environmentError(
            `${label} did not sign: ${error.reason}`,
            `${error.code === protocol.givesUp?.code ? protocol.givesUp?.advice : protocol.advice} That transaction was not sent. Run the same command again to continue.`,
          );
        }
        sign = undefined;
        return sendThrough(asked);
      }
    },
  };
}

async function open({ url }: ExternalSigner, timeout: number, onProgress?: (text: string) => void): Promise<Opened> {
  const connection = connectToSigner(url);
  const protocol = await detectProtocol(connection);
  const firstAccount = once(async (): Promise<Address> => {
    onProgress?.("asking the signer for its accounts");
    const listed = await connection.ask({ method: protocol.list, timeout }).catch((error: unknown) => {
      if (!(error instanceof RpcError)) throw error;
      throw environmentError(error.message, "Approve the request in the signer, or name the account with --from.");
    });
    const first = (Array.isArray(listed) ? listed : []).find(isAddress);
    if (first) return getAddress(first);
    throw inputError(`${connection.label} lists no account.`, "Load or unlock a key in it, or name one with --from.");
  });
  return { connection, protocol, firstAccount };
}

/** Clef warns about a recipient without its checksum (ethereum/go-ethereum, signer/fourbyte/validation.go). */
function requestOf({ from, to, data, chainId, nonce, value, gas, fees }: Asked): object {
  const amounts = Object.entries({ chainId, nonce, value, gas }).map(([key, one]) => [key, toQuantity(one)] as const);
  return { from, ...(to && { to: getAddress(to) }), data, ...Object.fromEntries(amounts), ...encodeFees(fees) };
}

/** The signed bytes, once they are known to be the transaction that was asked for. */
function checkSigned(label: string, asked: Asked, result: unknown): Hex {
  const raw = isObject(result) ? result.raw : result;
  const differences = typeof raw === "string" ? signedDifferences(asked, raw) : undefined;
  if (!differences)
    throw environmentError(`${label} did not return a signed transaction.`, "Check that the URL is a signer's.");
  if (differences.length === 0) return raw as Hex;
  throw refusalError(
    `${label} signed another transaction than it was asked to: ${differences.join(", and ")}.`,
    "It was not sent. Check that the signer is set up for this chain and account, and approve requests without editing them.",
  );
}

/** A hash is only the signer's claim. Where the node cannot show it, the transaction is found by its nonce instead. */
async function confirmSent(rpc: Rpc, label: string, asked: Asked, hash: unknown): Promise<Hex | undefined> {
  if (typeof hash !== "string" || !/^0x[0-9a-f]{64}$/i.test(hash)) return undefined;
  for (const pause of PROPAGATION) {
    await sleep(pause);
    const sent = await rpc.request("eth_getTransactionByHash", [hash]).catch(() => undefined);
    if (!sent) continue;
    const differences = sentDifferences(asked, sent);
    if (differences.length === 0) return hash.toLowerCase();
    throw new WrongSendError(
      "refused",
      `${label} has sent another transaction than it was asked to, ${hash}: ${differences.join(", and ")}.`,
      { hint: "Look at what that transaction does, and run `diamond plan` before you go on." },
    );
  }
  return undefined;
}
