import { expect } from "chai";
import { computeAddress, getBytes, keccak256, scryptSync, toBeArray } from "ethers";
import { createCipheriv, pbkdf2Sync } from "node:crypto";
import { keystoreAccount } from "../../src/chain/signers/keystore";
import { TestProject } from "../support/project";
import { failureOf } from "./support";

const KEY = `0x0000${"5a".repeat(30)}`;
const [SALT, IV] = [Buffer.alloc(32, 1), Buffer.alloc(16, 2)];

/** Web3 Secret Storage as geth writes it: from the password's bytes as they are. */
function encrypt(password: string, { kdf = "scrypt", version = 3 as number | string, key = getBytes(KEY) } = {}) {
  const typed = Buffer.from(password);
  const derived = Buffer.from(
    kdf === "scrypt" ? getBytes(scryptSync(typed, SALT, 2, 1, 1, 32)) : pbkdf2Sync(typed, SALT, 2, 32, "sha256"),
  );
  const half = derived.subarray(0, 16);
  const cipher =
    version === 3
      ? createCipheriv("aes-128-ctr", half, IV)
      : createCipheriv("aes-128-cbc", getBytes(keccak256(half)).subarray(0, 16), IV);
  const ciphertext = Buffer.concat([cipher.update(key), cipher.final()]);
  const crypto = {
    ciphertext: ciphertext.toString("hex"),
    cipherparams: { iv: IV.toString("hex") },
    kdf,
    kdfparams: { salt: SALT.toString("hex"), dklen: 32, n: 2, r: 1, p: 1, c: 2, prf: "hmac-sha256" },
    mac: keccak256(Buffer.concat([derived.subarray(16), ciphertext])).slice(2),
  };
  return { version, crypto };
}

function open(keystore: object, password: string) {
  const file = new TestProject().write("key.json", JSON.stringify(keystore)).path("key.json");
  return keystoreAccount({ file, password: async () => password });
}

describe("a keystore", () => {
  for (const [title, password, options] of [
    ["a password that Unicode would normalize", "e\u0301te\u0301 \u2460", {}],
    ["an empty password", "", {}],
    ["PBKDF2", "open", { kdf: "pbkdf2" }],
    ["version 1", "open", { version: "1" }],
    ["a key without its leading zeros", "open", { key: toBeArray(KEY) }],
  ] as const) {
    it(`opens with ${title}, and not with another password`, async () => {
      const keystore = encrypt(password, options);
      expect((await open(keystore, password)).address).to.equal(computeAddress(KEY));
      expect((await failureOf(open(keystore, `${password}x`))).message).to.include("is wrong");
    });
  }
});
