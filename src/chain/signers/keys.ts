import { createECDH } from "node:crypto";
import { bytesOf, toWord, type Address, type Hex } from "../../common/hex";

import { getAddress } from "ethers/address";
import { keccak256, SigningKey } from "ethers/crypto";
import { inputError } from "../../common/errors";
import type { UnsignedTransaction } from "../types";

export interface MnemonicOptions {
  phrase: string;
  /** The path without its last index, as in a Hardhat config. */
  path?: string;
  initialIndex?: number;
  count?: number;
  passphrase?: string;
}

/** An account whose key this process holds, or can unlock. */
export interface LocalAccount {
  address: Address;
  /** Resolves to the signed transaction. */
  sign(transaction: UnsignedTransaction): Promise<Hex>;
}

const CURVE_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;
const loadWallet = (): typeof import("ethers/wallet") => require("ethers/wallet") as typeof import("ethers/wallet");
const loadTransaction = (): typeof import("ethers/transaction") =>
  require("ethers/transaction") as typeof import("ethers/transaction");

/** Every key is checked at once; an address is derived only when its turn comes. */
export function* privateKeyAccounts(keys: readonly string[]): Generator<LocalAccount> {
  const checked = keys.map((key, index) => {
    const digits = /^(?:0x)?([0-9a-f]{64})$/i.exec(key.trim())?.[1];
    const value = BigInt(`0x${digits ?? 0}`);
    if (value > 0n && value < CURVE_ORDER) return `0x${digits}`;
    throw inputError(
      `${keys.length > 1 ? `Private key ${index + 1} of ${keys.length}` : "The private key"} is not valid.`,
      "A private key is 64 hex digits, with or without 0x.",
    );
  });
  for (const key of checked) yield accountOf(key);
}

export function* mnemonicAccounts(options: MnemonicOptions): Generator<LocalAccount> {
  const { phrase, path = "m/44'/60'/0'/0", initialIndex = 0, count = 20, passphrase } = options;
  const { HDNodeWallet, Mnemonic } = loadWallet();
  const words = phrase.trim().toLowerCase().split(/\s+/).join(" ");
  if (!Mnemonic.isValidMnemonic(words)) {
    throw inputError(
      "The mnemonic is not valid.",
      "It is 12 to 24 words of the English BIP-39 list. Check their spelling and order.",
    );
  }
  if (!/^m(\/\d{1,9}'?)*\/?$/.test(path))
    throw inputError("The mnemonic's derivation path is not valid.", "Write it as m/44'/60'/0'/0.");
  const parent = HDNodeWallet.fromPhrase(words, passphrase, path.replace(/\/$/, ""));
  for (let index = initialIndex; index < initialIndex + count; index++)
    yield accountOf(parent.deriveChild(index).privateKey);
}

export function accountOf(privateKey: Hex): LocalAccount {
  const key = new SigningKey(privateKey);
  return {
    address: addressOf(privateKey),
    sign(unsigned) {
      const transaction = loadTransaction().Transaction.from(toEthersTransaction(unsigned));
      transaction.signature = key.sign(transaction.unsignedHash);
      return Promise.resolve(transaction.serialized);
    },
  };
}

/** Builds the curve's table, which the first signature would wait for. */
export function prepareSigning(): void {
  loadTransaction();
  SigningKey.computePublicKey(toWord(2));
}

/** Through Node's own curve: ethers first builds a table, which a run that signs nothing would pay for too. */
function addressOf(privateKey: Hex): Address {
  const curve = createECDH("secp256k1");
  curve.setPrivateKey(bytesOf(privateKey));
  return getAddress(`0x${keccak256(curve.getPublicKey().subarray(1)).slice(-40)}`);
}

export function toEthersTransaction({ gas, fees, ...rest }: UnsignedTransaction): object {
  return { ...rest, ...fees, gasLimit: gas, type: "gasPrice" in fees ? 0 : 2 };
}
