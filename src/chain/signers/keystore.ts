import { getAddress, isAddress } from "ethers/address";
import { keccak256, pbkdf2, scrypt } from "ethers/crypto";
import { createDecipheriv } from "node:crypto";
import fs from "node:fs";
import { inputError } from "../../common/errors";
import type { Address, Hex } from "../../common/hex";
import { parseJson } from "../../common/json";
import { once } from "../../common/once";
import { accountOf, type LocalAccount } from "./keys";

export interface KeystoreOptions {
  file: string;
  password: () => Promise<string>;
}

/** The fields of Web3 Secret Storage. geth reads their names in any case, so here they are all in lower case. */
interface Keystore {
  version: unknown;
  address?: string;
  crypto: {
    ciphertext: string;
    cipherparams: { iv: string };
    mac: string;
    kdf: string;
    kdfparams: { salt: string; dklen: number; n: number; r: number; p: number; c: number };
  };
}

const FORMAT_HINT = "Give the path of an encrypted JSON keystore, as `cast wallet import` or geth writes it.";

/** The password is asked for at the first signature, unless the file does not state its address. */
export async function keystoreAccount({ file, password }: KeystoreOptions): Promise<LocalAccount> {
  const { keystore, address } = readKeystore(file);
  const open = async (): Promise<LocalAccount> => {
    const account = await decrypt(file, keystore, await password());
    if (account.address === (address ?? account.address)) return account;
    throw inputError(
      `The keystore ${file} states the address ${address}, but holds the key of ${account.address}.`,
      "Correct its `address`, or remove that key.",
    );
  };
  const unlock = once(open);
  if (address === undefined) return unlock();
  return { address, sign: async (transaction) => (await unlock()).sign(transaction) };
}

function readKeystore(file: string): { keystore: Keystore; address?: Address } {
  // A key given in place of the path must not be shown.
  const name = /[0-9a-f]{64}|(\S+ ){11}/i.test(file) ? "The keystore" : `The keystore ${file}`;
  let json: string;
  try {
    json = fs.readFileSync(file, "utf8").replace(/^\uFEFF/, "");
  } catch (error) {
    throw inputError(`${name} cannot be read (${(error as NodeJS.ErrnoException).code}).`, FORMAT_HINT);
  }
  // No value that matters has a case: they are hex, numbers and the names of algorithms.
  const keystore = parseJson(json.toLowerCase()) as Keystore | undefined;
  if (!keystore || ![1, 3].includes(Number(keystore.version)))
    throw inputError(`${name} is not a version 3 keystore.`, FORMAT_HINT);
  const { address } = keystore;
  return { keystore, address: address && isAddress(address) ? getAddress(address) : undefined };
}

async function decrypt(file: string, keystore: Keystore, password: string): Promise<LocalAccount> {
  try {
    // geth and cast take the password's bytes as they are typed. ethers normalizes them first.
    for (const spelling of new Set([password, password.normalize("NFKC")])) {
      const key = await privateKeyIn(keystore, Buffer.from(spelling));
      if (key) return accountOf(key);
    }
  } catch {
    throw inputError(`The keystore ${file} is damaged.`, "Restore it from a backup.");
  }
  throw inputError(`The password of the keystore ${file} is wrong.`, "Try again.");
}

/** Undefined for a wrong password (ethereum/go-ethereum, accounts/keystore/passphrase.go). */
async function privateKeyIn({ version, crypto }: Keystore, password: Buffer): Promise<Hex | undefined> {
  const bytes = (digits: string): Buffer => Buffer.from(digits.replace(/^0x/, ""), "hex");
  const { salt, dklen, n, r, p, c } = crypto.kdfparams;
  // Node's own scrypt refuses the large `n` with a small `r` that geth accepts.
  const derived = bytes(
    crypto.kdf === "scrypt"
      ? await scrypt(password, bytes(salt), n, r, p, dklen)
      : pbkdf2(password, bytes(salt), c, dklen, "sha256"),
  );
  const [secret, iv] = [bytes(crypto.ciphertext), bytes(crypto.cipherparams.iv)];
  if (!bytes(keccak256(Buffer.concat([derived.subarray(16, 32), secret]))).equals(bytes(crypto.mac))) return undefined;
  const key = derived.subarray(0, 16);
  const cipher =
    Number(version) === 1
      ? createDecipheriv("aes-128-cbc", bytes(keccak256(key)).subarray(0, 16), iv)
      : createDecipheriv("aes-128-ctr", key, iv);
  // Early releases of geth left out a key's leading zeros.
  return `0x${Buffer.concat([cipher.update(secret), cipher.final()])
    .toString("hex")
    .padStart(64, "0")}`;
}
