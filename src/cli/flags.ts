import type { CutOptions, PlanOptions } from "../actions/options";
import { inputError } from "../common/errors";
import type { Plan } from "../cut/types";
import type { NetworkOptions, ProjectOptions } from "../project/options";
import type { Context, Flag, Flags } from "./command";

/**
 * Every command accepts all of these, so that one list of flags serves a script. Each names those that it has no use
 * for.
 */
export const SHARED_FLAGS: readonly Flag[] = [
  { name: "manifest", value: "file", description: "the manifest (default: diamond.json)" },
  { name: "network", value: "name", description: "a network of the manifest, the Hardhat config or foundry.toml" },
  { name: "rpc-url", value: "url", description: "the node's URL, instead of the network's (or set ETH_RPC_URL)" },
  {
    name: "address",
    value: "address",
    description: "the diamond's address, instead of the manifest's or the record's",
  },
  { name: "from", value: "address", description: "which account sends (default: the first)" },
  { name: "json", description: "print one JSON object on stdout" },
  { name: "no-compile", description: "refuse a stale build instead of compiling it" },
];

export const KEYSTORE_FLAG: Flag = {
  name: "keystore",
  value: "file",
  description: "an encrypted key; its password is asked for, or read from KEYSTORE_PASSWORD",
};

export const SIGNER_URL_FLAG: Flag = {
  name: "signer-url",
  value: "url",
  description: "sign through Frame, Clef or Web3Signer at this URL",
  conflicts: ["keystore"],
};

export const DIAMONDS_FLAG: Flag = {
  name: "diamonds",
  value: "addresses",
  description: "comma-separated addresses of diamonds, or of a beacon's instances",
};

export const FACTORY_FLAG: Flag = {
  name: "factory",
  value: "address",
  description: "the diamonds' factory, instead of the manifest's or the record's",
};

export const DIFF_FLAG: Flag = {
  name: "diff",
  description: "show the source diff of the edited code, live against new",
};

export const STRICT_FLAG: Flag = { name: "strict", description: "refuse on a warning too" };

export const PLAN_FLAGS: readonly Flag[] = [
  {
    name: "against",
    value: "folder|ref",
    description: "a built checkout or a git ref with the source of live facets that are not in the record",
  },
  { name: "allow-split", description: "let an upgrade too large for one transaction go in several" },
  {
    name: "traffic",
    value: "count",
    description: "how many recent transactions to run under the new code (default: 10)",
  },
  {
    name: "new",
    description: "deploy another diamond, and leave any that exists as it is",
    conflicts: ["address", "diamonds", "factory", "prepare"],
  },
  STRICT_FLAG,
  KEYSTORE_FLAG,
  SIGNER_URL_FLAG,
];

export const SEND_FLAGS: readonly Flag[] = [
  { name: "yes", short: "y", description: "send without asking" },
  {
    name: "confirmations",
    value: "blocks",
    description: "how many blocks to wait for, counting the transaction's own (default: 1)",
  },
  { name: "timeout", value: "seconds", description: "how long to wait for one transaction; 0 waits forever" },
  { name: "polling-interval", value: "ms", description: "how often to poll for a receipt" },
  { name: "max-fee", value: "gwei", description: "the maximum fee per gas" },
  { name: "max-priority-fee", value: "gwei", description: "the maximum priority fee per gas" },
];

export function namesOf(flags: readonly Flag[]): string[] {
  return flags.map(({ name }) => name);
}

export function text(flags: Flags, key: string): string | undefined {
  const value = flags[key];
  return typeof value === "string" ? value : undefined;
}

export function commaList(flags: Flags, key: string): string[] | undefined {
  return text(flags, key)
    ?.split(",")
    .flatMap((entry) => entry.trim() || []);
}

/** The flags that pass to an action under their own names. */
export function texts<Key extends string>(flags: Flags, ...keys: Key[]): Partial<Record<Key, string>> {
  return Object.fromEntries(keys.map((key) => [key, text(flags, key)])) as Partial<Record<Key, string>>;
}

export function projectOptions(flags: Flags, { terminal, host }: Context): ProjectOptions {
  return {
    ...host,
    manifest: text(flags, "manifest") ?? host.manifest,
    network: text(flags, "network") ?? host.network,
    compile: flags.compile !== false && host.compile !== false,
    onProgress: (line) => terminal.progress(line),
  };
}

export function networkOptions(flags: Flags, context: Context): NetworkOptions {
  const keystore = text(flags, "keystore");
  const password = async (): Promise<string> =>
    process.env.KEYSTORE_PASSWORD ?? context.terminal.askSecret("Password of the keystore: ");
  const { rpcUrl, signerUrl } = texts(flags, "rpcUrl", "signerUrl");
  return {
    ...projectOptions(flags, context),
    ...(rpcUrl !== undefined && { rpcUrl, provider: undefined }),
    address: text(flags, "address"),
    from: text(flags, "from") ?? context.host.from,
    externalSigner: signerUrl === undefined ? undefined : { url: signerUrl },
    keystore: keystore === undefined ? undefined : { file: keystore, password },
  };
}

export function planOptions(flags: Flags, context: Context): PlanOptions {
  return {
    ...networkOptions(flags, context),
    ...texts(flags, "against", "factory"),
    allowSplit: flags.allowSplit === true,
    diff: flags.diff === true,
    traffic: wholeNumber(flags, "traffic", "--traffic", 0),
    new: flags.new === true,
    strict: flags.strict === true,
    diamonds: text(flags, "diamonds")
      ?.trim()
      .split(/\s*,\s*|\s+/),
  };
}

/** For a command that shows a plan, asks, and sends. */
export function sendOptions(flags: Flags, context: Context, describe: (plan: Plan) => string): CutOptions {
  const seconds = wholeNumber(flags, "timeout", "--timeout", 0);
  return {
    ...planOptions(flags, context),
    confirmations: wholeNumber(flags, "confirmations", "--confirmations", 1),
    timeout: seconds === undefined ? undefined : seconds * 1000,
    pollingInterval: wholeNumber(flags, "pollingInterval", "--polling-interval", 1),
    maxFeePerGas: gweiInWei(flags, "maxFee", "--max-fee"),
    maxPriorityFeePerGas: gweiInWei(flags, "maxPriorityFee", "--max-priority-fee"),
    onPlan: (plan) => context.show(describe(plan)),
    confirm: flags.yes === true ? undefined : () => context.terminal.confirm("Send the transactions?"),
  };
}

export function wholeNumber(flags: Flags, key: string, flag: string, least: number): number | undefined {
  const value = text(flags, key);
  if (value === undefined) return undefined;
  if (/^\d{1,15}$/.test(value) && Number(value) >= least) return Number(value);
  throw inputError(`${flag} takes a whole number of ${least} or more.`, "Correct the flag.");
}

function gweiInWei(flags: Flags, key: string, flag: string): bigint | undefined {
  const value = text(flags, key);
  if (value === undefined) return undefined;
  const [, whole, fraction = ""] = /^(\d+)(?:\.(\d{1,9}))?\s*(?:gwei)?$/i.exec(value) ?? [];
  if (whole === undefined)
    throw inputError(`${flag} takes an amount in gwei, such as 30 or 0.05.`, "Correct the flag.");
  return BigInt(whole + fraction.padEnd(9, "0"));
}
