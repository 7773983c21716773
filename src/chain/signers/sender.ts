import { getAddress, isAddress } from "ethers/address";
import { parseAddress } from "../../common/address";
import { environmentError, inputError } from "../../common/errors";
import { hashHex, toQuantity, type Address, type Hex } from "../../common/hex";
import { redactUrls } from "../../common/words";
import { encodeFees } from "../read/fees";
import { readHex } from "../read/snapshot";
import { HttpClientError, readRefusal, RpcError } from "../rpc/rpc-error";
import type { ExternalSigner, Rpc, Sendable, Sender } from "../types";
import type { ExternalOptions } from "./external-sender";
import {
  mnemonicAccounts,
  privateKeyAccounts,
  toEthersTransaction,
  type LocalAccount,
  type MnemonicOptions,
} from "./keys";
import { keystoreAccount, type KeystoreOptions } from "./keystore";

/** The part of an ethers 6 `Signer` that is used. */
export interface EthersSigner {
  getAddress(): Promise<string>;
  signTransaction?(transaction: object): Promise<string>;
  sendTransaction?(transaction: object): Promise<{ hash: string }>;
}

export interface SenderOptions {
  /** Picks one of the accounts below, or of the node's. */
  from?: string;
  signer?: EthersSigner;
  /** No other account is looked for beside it. */
  externalSigner?: ExternalSigner;
  keystore?: KeystoreOptions;
  privateKeys?: string[];
  mnemonic?: MnemonicOptions;
}

const IMPERSONATING_NODES = /anvil|hardhat|edr|ganache|tenderly/i;
const DECLINED = /user (rejected|denied|cancel)|denied by the user/i;
const CANNOT_SIGN =
  /not.?implemented|unsupported|not supported|not available|does not (exist|support)|method.{0,40}not found|cannot sign/i;

/** The first account of: the signer, the keystore, the keys, the mnemonic, the node. Undefined when there is none. */
export async function resolveSender(
  rpc: Rpc,
  options: SenderOptions,
  waiting: Omit<ExternalOptions, "from"> = {},
): Promise<Sender | undefined> {
  const from = options.from === undefined ? undefined : parseAddress(options.from, "The sender (`from`)");
  if (options.externalSigner) {
    const { externalSender } = require("./external-sender") as typeof import("./external-sender");
    return externalSender(rpc, options.externalSigner, { ...waiting, from });
  }
  const hasOwn = options.signer ?? options.keystore ?? options.privateKeys?.[0] ?? options.mnemonic;
  // Asked before the first `await`, to share a batch with the caller's other requests.
  const ask = (method: string): Promise<unknown> =>
    rpc.request(method, [], { failFast: true, mayTimeOut: true }).catch((error: unknown) => error);
  const accounts = from || !hasOwn ? ask("eth_accounts") : undefined;
  const client = from && ask("web3_clientVersion");

  for await (const sender of ownSenders(rpc, options)) {
    if (!from || sender.address === from) return sender;
  }
  const listed = await accounts;
  if (listed instanceof Error && !(listed instanceof RpcError || listed instanceof HttpClientError)) throw listed;
  const unlocked = (Array.isArray(listed) ? listed : []).filter(isAddress).map(getAddress);
  const address = from ?? unlocked[0];
  if (!address) return undefined;
  const version = await client;
  return nodeSender(
    rpc,
    address,
    unlocked.includes(address) || (typeof version === "string" && IMPERSONATING_NODES.test(version)),
  );
}

async function* ownSenders(
  rpc: Rpc,
  { signer, keystore, privateKeys = [], mnemonic }: SenderOptions,
): AsyncGenerator<Sender> {
  if (signer) yield signerSender(rpc, signer, getAddress(await signer.getAddress()));
  if (keystore) yield localSender(rpc, await keystoreAccount(keystore));
  for (const account of privateKeyAccounts(privateKeys)) yield localSender(rpc, account);
  for (const account of mnemonic ? mnemonicAccounts(mnemonic) : []) yield localSender(rpc, account);
}

function localSender(rpc: Rpc, account: LocalAccount): Sender {
  return {
    address: account.address,
    canSign: true,
    prepare: async (transaction) => signed(rpc, await account.sign(transaction)),
  };
}

function signed(rpc: Rpc, raw: Hex): Sendable {
  return { hash: hashHex(raw), send: () => readHex(rpc, "eth_sendRawTransaction", [raw]) };
}

function nodeSender(rpc: Rpc, address: Address, canSign: boolean): Sender {
  return {
    address,
    canSign,
    prepare({ chainId, nonce, to, data, value, gas, fees }) {
      const amounts = Object.entries({ chainId, nonce, value, gas }).map(
        ([name, amount]) => [name, toQuantity(amount)] as const,
      );
      const request = { from: address, ...(to && { to }), data, ...Object.fromEntries(amounts), ...encodeFees(fees) };
      // A copy each time, because Hardhat's provider edits what it is given.
      return Promise.resolve({ send: () => readHex(rpc, "eth_sendTransaction", [{ ...request }]) });
    },
  };
}

/** Signing apart from sending puts the hash in the journal first, so it is tried first. */
function signerSender(rpc: Rpc, signer: EthersSigner, address: Address): Sender {
  let signs = signer.signTransaction !== undefined;
  const inTurn = oneAtATime();
  const sendThroughSigner = async (request: object): Promise<Hex> => {
    try {
      return (await signer.sendTransaction!(request)).hash;
    } catch (error) {
      throw new RpcError("The signer", "the transaction", readRefusal(error, redactUrls));
    }
  };
  return {
    address,
    canSign: true,
    async prepare(transaction) {
      const request = toEthersTransaction(transaction);
      try {
        if (signs) return signed(rpc, await signer.signTransaction!(request));
      } catch (error) {
        const { reason, code } = readRefusal(error, redactUrls);
        const unsupported =
          code === -32601 || (error as { code?: unknown }).code === "UNSUPPORTED_OPERATION" || CANNOT_SIGN.test(reason);
        if (!unsupported)
          throw environmentError(`The signer did not sign: ${reason}`, "Run the same command again to continue.");
        signs = false;
      }
      if (!signer.sendTransaction)
        throw inputError("The signer can neither sign nor send a transaction.", "Pass an ethers 6 Signer.");
      return { send: () => inTurn(() => sendThroughSigner(request)) };
    },
  };
}

/**
 * Each send may be a question to a person, so they go one by one, and a "no" also answers those that wait behind it.
 */
function oneAtATime(): (send: () => Promise<Hex>) => Promise<Hex> {
  let last: Promise<Hex> | undefined;
  return (send) => {
    const unlessDeclined = (error: RpcError): Promise<Hex> =>
      DECLINED.test(error.reason) ? Promise.reject(error) : send();
    const sent: Promise<Hex> = (last ? last.then(send, unlessDeclined) : send()).finally(() => {
      if (last === sent) last = undefined;
    });
    return (last = sent);
  };
}
