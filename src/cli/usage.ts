import { nearest } from "../common/suggest";
import type { Command, Flag } from "./command";
import { COMMANDS } from "./commands";
import { acceptedFlags } from "./vet-flags";

export const NAMES: readonly string[] = [...COMMANDS.map(({ name }) => name), "completion", "help"];
export const flagsOf = (command?: Command): Flag[] => (command ? acceptedFlags(command) : []);
const spellings = (of?: Command): string[] => [
  ...flagsOf(of).flatMap(({ name }) => (of?.needless?.includes(name) ? [] : `--${name}`)),
  "--help",
  "--version",
];

/** Checks the flags as they were typed, because yargs also accepts `--json=false`, `--no-yes` and `--network.x`. */
export function checkFlags([...rest]: readonly string[], command?: Command): { mistake?: string; help?: boolean } {
  const found: ReturnType<typeof checkFlags> = {};
  for (let arg = rest.shift(); arg !== undefined && arg !== "--"; arg = rest.shift()) {
    const [typed = "", attached] = arg.split(/=(.*)/s);
    const flag = flagsOf(command).find(({ name, short }) => typed === `--${name}` || (short && typed === `-${short}`));
    const [value, choices] = [attached ?? (flag?.value && rest.shift()), flag?.choices];
    const isSwitch = flag ? !flag.value : spellings().includes(typed);
    if (flag?.value && value === undefined) return { mistake: `${typed} needs a value.` };
    if (choices && !choices.includes(value!)) return { mistake: `${typed} takes one of: ${choices.join(", ")}.` };
    if (arg === "--help" || arg === "-h") found.help = true;
    else if (isSwitch && attached !== undefined) found.mistake ??= `${typed} does not take a value.`;
    else if (!flag && /^-(?!(\d*\.?\d+)?$)/.test(arg)) found.mistake ??= unknownFlag(typed, spellings(command));
  }
  return found;
}

const WALLET = "Connect the wallet to Frame or Clef, and pass its URL as --signer-url.";
const PASSWORD = "The keystore's password is asked for, or read from KEYSTORE_PASSWORD.";
const SIGN_WITH_KEY = "Set PRIVATE_KEY or MNEMONIC in the environment or in .env, or pass --keystore.";

/** What takes the place of the flags that forge and cast have. */
const FORGE_FLAGS: Record<string, string> = {
  "--account": "For an account of `cast wallet import`, pass --keystore ~/.foundry/keystores/NAME.",
  "--ledger": WALLET,
  "--trezor": WALLET,
  "--password": PASSWORD,
  "--password-file": PASSWORD,
  "--private-key": SIGN_WITH_KEY,
  "--mnemonic": SIGN_WITH_KEY,
  "--sender": "Choose the account with --from.",
  "--fork-url": "Give the node with --rpc-url. `diamond fork` tries a cut on a fork of it.",
  "--broadcast": "`diamond cut` sends the transactions, and `diamond plan` only shows them.",
};

function unknownFlag(typed: string, names: readonly string[]): string {
  const instead = Object.hasOwn(FORGE_FLAGS, typed) && FORGE_FLAGS[typed];
  return instead ? `There is no flag ${typed}. ${instead}` : unknownName("flag", typed, names);
}

/** A mistyped argument may be a key or a URL with credentials, so only what looks like a name is repeated. */
export function unknownName(kind: string, typed: string, names: readonly string[]): string {
  const match = names.find((name) => typed.length > 2 && name.startsWith(typed)) ?? nearest(typed, names);
  const shown = /^(-[a-z]|(--)?[a-z][a-z-]{0,23})$/i.test(typed) ? `${kind} ${typed}` : `such ${kind}`;
  return `There is no ${shown}.${match ? ` Did you mean ${match}?` : ""}`;
}

/** What the last word of a command line may be. Where there is nothing to offer, the shell offers files. */
export function completions(words: readonly string[]): readonly string[] {
  const command = COMMANDS.find(({ name }) => name === words[1]);
  const previous = flagsOf(command).find(({ name }) => words.at(-2) === `--${name}`);
  if (previous?.value) return previous.choices ?? [];
  return words.at(-1)?.startsWith("-") ? spellings(command) : command && words.length > 2 ? [] : NAMES;
}
