import { createCipheriv, createDecipheriv, createHash, randomBytes } from "node:crypto";
import path from "node:path";
import { readCache, writeCache } from "../cache";
import type { ToolchainNetwork } from "../child/protocol";
import { entriesOf, fingerprint, readText, statOf } from "../disk";
import { INSTALL_COMMANDS } from "../package-managers";
import { askHardhat, type HardhatSetup } from "./run";

const CIPHER = "aes-256-gcm";
/** A shell changes these from one command to the next. */
const SHELL_VARIABLE = /^(_|OLDPWD|SHLVL)$/;
const MOST_INPUTS = 500;
const LARGEST_INPUT = 2 ** 20;

interface Sealed {
  inputs: string[];
  salt: string;
  tag: string;
  data: string;
}

/**
 * A network of the Hardhat config. Loading that takes most of a run's time, so the answer is kept while the environment,
 * the installed packages and every file that the config read stay the same.
 *
 * The answer holds keys. It is kept only if each of them stands in those inputs, and is encrypted with the inputs' hash.
 * So whoever can open it has the keys already, and a change of any input leaves it unreadable.
 */
export async function readHardhatNetwork(setup: HardhatSetup, name: string): Promise<ToolchainNetwork | null> {
  const entry = `networks/${name}`;
  const sealed = readCache<Sealed>(setup.root, entry, setup.config);
  const known = sealed && unseal(sealed, setup);
  if (known !== undefined) return known;

  const startedAt = Date.now();
  const { answer, inputs } = await askHardhat(setup, { ask: "network", name });
  const isSettled = inputs?.every((file) => !statOf(file)?.isFile() || statOf(file)!.mtimeMs < startedAt);
  const contents = inputs && isSettled ? readInputs(inputs, setup) : undefined;
  if (contents !== undefined && secretsOf(answer).every((secret) => contents.includes(secret)))
    writeCache(setup.root, entry, setup.config, seal(answer, inputs!, contents));
  return answer;
}

/** Undefined if one of them cannot be read twice, as a pipe from a password manager cannot. */
function readInputs(inputs: readonly string[], { root, hardhat, env }: HardhatSetup): string | undefined {
  if (inputs.length > MOST_INPUTS) return undefined;
  const parts = inputs.map((file) => {
    const stats = statOf(file);
    if (!stats) return "absent";
    const listing = file.endsWith(path.sep) ? entriesOf(file).map(({ name }) => name) : [];
    if (stats.isDirectory()) return ["folder", ...listing].join("/");
    return stats.isFile() && stats.size <= LARGEST_INPUT ? `file ${readText(file)}` : undefined;
  });
  if (parts.includes(undefined)) return undefined;
  const variables = Object.entries(env).filter(([name]) => !SHELL_VARIABLE.test(name));
  const installed = ["package.json", "node_modules", ...Object.keys(INSTALL_COMMANDS)].map((file) =>
    path.join(root, file),
  );
  return [...parts, ...variables.sort().flat(), fingerprint([...installed, hardhat.cli])].join("\0");
}

/** A URL or a header may be put together from pieces, so each of its longer words counts on its own. */
function secretsOf(network: ToolchainNetwork | null): string[] {
  const { url = "", headers = {}, privateKeys = [], mnemonic } = network ?? {};
  const words = [url, ...Object.values(headers)].flatMap((text) => text.match(/[a-z0-9]{6,}/gi) ?? []);
  return [
    ...words,
    ...privateKeys.map((key) => key.slice(2)),
    ...(mnemonic ? [mnemonic.phrase, mnemonic.passphrase] : []),
  ];
}

function seal(network: ToolchainNetwork | null, inputs: string[], contents: string): Sealed {
  const salt = randomBytes(12);
  const cipher = createCipheriv(CIPHER, keyOf(salt, contents), salt);
  const data = cipher.update(JSON.stringify(network), "utf8", "hex") + cipher.final("hex");
  return { inputs, salt: salt.toString("hex"), tag: cipher.getAuthTag().toString("hex"), data };
}

function unseal(sealed: Sealed, setup: HardhatSetup): ToolchainNetwork | null | undefined {
  try {
    const [salt, contents] = [Buffer.from(sealed.salt, "hex"), readInputs(sealed.inputs, setup)];
    if (contents === undefined) return undefined;
    const cipher = createDecipheriv(CIPHER, keyOf(salt, contents), salt, { authTagLength: 16 });
    cipher.setAuthTag(Buffer.from(sealed.tag, "hex"));
    return JSON.parse(cipher.update(sealed.data, "hex", "utf8") + cipher.final("utf8")) as ToolchainNetwork | null;
  } catch {
    return undefined; // an input has changed
  }
}

function keyOf(salt: Buffer, contents: string): Buffer {
  return createHash("sha256").update(salt).update(contents).digest();
}
