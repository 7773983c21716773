import fs from "node:fs";
import { inputError } from "./errors";

const WITH_SCHEME = /[a-z]{2}:\/\//i;
const WITHOUT_SCHEME = /^(\S+:\S+@)?([\w-]+\.)+[a-z]{2,}(:\d+)?\/\S|^\S+:\S+@[\w.-]+/i;
const PRIVATE_KEY = /^(0x)?[0-9a-f]{64}$/i;
const MNEMONIC = /^([a-z]{3,8}\s+){11,23}[a-z]{3,8}$/i;

/** Refuses a URL or a key that was given where a name, a path or an address belongs, since errors repeat those. */
export function refuseMisplacedSecret(value: string, what: string): void {
  const text = value.trim();
  const isUrl = WITH_SCHEME.test(text) || WITHOUT_SCHEME.test(text);
  const kind = isUrl ? "a URL" : PRIVATE_KEY.test(text) ? "a private key" : MNEMONIC.test(text) && "a mnemonic";
  if (!kind || fs.existsSync(value)) return;
  throw inputError(
    `${what} was given what looks like ${kind}. It is not shown here, in case it is secret.`,
    isUrl
      ? "A node's URL belongs in --rpc-url, in the library's `rpcUrl`, or in the network's `url`."
      : "A key belongs in the variable PRIVATE_KEY or MNEMONIC, or in a keystore.",
  );
}
