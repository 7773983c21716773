import { inputError } from "../common/errors";
import { isObject } from "../common/objects";
import { refuseMisplacedSecret } from "../common/secrets";
import { didYouMean } from "../common/suggest";
import { quoted } from "../common/words";
import type * as Options from "./options";

/** What an option must be, as the end of a sentence, and the test of it. */
type Rule = [expected: string, test: (value: unknown) => boolean];

/** A rule for each option that a function takes. */
export type Rules<T> = Record<keyof T, Rule>;

export function hasMethod(value: unknown, name: string): boolean {
  return isObject(value) && typeof value[name] === "function";
}

const isText = (value: unknown): boolean => typeof value === "string" && value.trim() !== "";
const isListOf = (value: unknown, test: Rule[1]): boolean => Array.isArray(value) && value.every(test);
const isListByName = (value: unknown): boolean => isObject(value) && Object.values(value).every(Array.isArray);

const TEXT: Rule = ["text that is not empty", isText];
/** The options that errors repeat, and that so must hold neither a URL nor a key. */
const NAMES_AND_PATHS = [
  "manifest",
  "root",
  "network",
  "against",
  "safeFile",
  "deployments",
  "solc",
  "name",
  "function",
];
const FLAG: Rule = ["true or false", (value) => typeof value === "boolean"];
const CALLBACK: Rule = ["a function", (value) => typeof value === "function"];
const WEI: Rule = ["a bigint of wei", (value) => typeof value === "bigint" && value >= 0n];
const ADDRESS: Rule = [
  "an address, a contract or a signer",
  (value) => isText(value) || hasMethod(value, "getAddress"),
];
const atLeast = (least: number): Rule => [
  `a whole number of ${least} or more`,
  (value) => Number.isSafeInteger(value) && (value as number) >= least,
];

const PROJECT: Rules<Options.ProjectOptions> = {
  manifest: ["a file's path, or a manifest as an object", (value) => isText(value) || isObject(value)],
  root: TEXT,
  network: TEXT,
  compile: FLAG,
  onProgress: CALLBACK,
  onWarning: CALLBACK,
};

export const CONNECTION: Rules<Options.ConnectionOptions> = {
  ...PROJECT,
  rpcUrl: TEXT,
  provider: [
    "an EIP-1193 provider, or an ethers JsonRpcProvider",
    (value) => hasMethod(value, "request") || hasMethod(value, "send"),
  ],
  signer: ["an ethers 6 signer", (value) => hasMethod(value, "getAddress")],
  signerUrl: TEXT,
  from: ADDRESS,
};

export const DIAMOND: Rules<Options.DiamondOptions> = { ...CONNECTION, address: ADDRESS };

const SAFETY: Rules<Options.SafetyOptions> = {
  allow: [
    "a list of `{ rule, at, reason }`",
    (value) => isListOf(value, (entry) => isObject(entry) && [entry.rule, entry.at, entry.reason].every(isText)),
  ],
  unsafeAllow: ["a list of rules", (value) => isListOf(value, isText)],
  unsafeAllowRenames: FLAG,
  unsafeSkipStorageCheck: FLAG,
  strict: FLAG,
};

export const CALL: Rules<Options.Call> = { contract: TEXT, function: TEXT, args: ["a list", Array.isArray], id: TEXT };

const AMENDMENTS: Rules<Options.Amendments> = {
  constructorArgs: ["a list for each facet, such as `{ BoxFacet: [42] }`", isListByName],
  initArgs: ["a list for each init step's id", isListByName],
  call: ["`{ contract, function, args }`", isObject],
  owner: ADDRESS,
};

const TRANSACTION: Rules<Options.TransactionOptions> = {
  confirmations: atLeast(1),
  timeout: atLeast(0),
  pollingInterval: atLeast(1),
  maxFeePerGas: WEI,
  maxPriorityFeePerGas: WEI,
  confirm: CALLBACK,
};

export const CHECK: Rules<Options.CheckOptions> = {
  ...PROJECT,
  ...SAFETY,
  ...AMENDMENTS,
  against: TEXT,
  address: ADDRESS,
};
export const PLAN: Rules<Options.PlanOptions> = { ...CHECK, ...DIAMOND, allowSplit: FLAG, traffic: atLeast(0) };
export const UPGRADE: Rules<Options.UpgradeOptions> = { ...PLAN, ...TRANSACTION };
export const DEPLOY: Rules<Options.DeployOptions> = {
  ...CONNECTION,
  ...SAFETY,
  ...AMENDMENTS,
  ...TRANSACTION,
  new: FLAG,
};
const PROPOSAL: Rules<Options.ProposalOptions> = { safeFile: TEXT, title: TEXT, proposer: ADDRESS, executor: ADDRESS };
export const PROPOSE: Rules<Options.ProposeOptions> = { ...UPGRADE, ...PROPOSAL };
export const MIGRATE: Rules<Options.MigrateOptions> = {
  ...DIAMOND,
  ...SAFETY,
  ...TRANSACTION,
  constructorArgs: AMENDMENTS.constructorArgs,
  initArgs: AMENDMENTS.initArgs,
  call: AMENDMENTS.call,
  against: TEXT,
  initialOwner: ADDRESS,
};
export const PROPOSE_MIGRATION: Rules<Options.ProposeMigrationOptions> = { ...MIGRATE, ...PROPOSAL };
const FACTORY: Rules<Options.FactoryOptions> = { ...CONNECTION, ...SAFETY, ...TRANSACTION, factory: ADDRESS };
export const CREATE: Rules<Options.CreateOptions> = {
  ...FACTORY,
  salts: ["a list of texts", (value) => isListOf(value, isText)],
  initialOwner: ADDRESS,
  initArgs: AMENDMENTS.initArgs,
};
export const FLEET: Rules<Options.FleetOptions> = {
  ...FACTORY,
  diamonds: ["a list of addresses or contracts", (value) => isListOf(value, ADDRESS[1])],
  against: TEXT,
};
export const VERIFY: Rules<Options.VerifyOptions> = {
  ...DIAMOND,
  timeout: TRANSACTION.timeout,
  pollingInterval: TRANSACTION.pollingInterval,
  services: ["a list of services", (value) => isListOf(value, isText)],
  urls: ["a URL for each service", isObject],
  allSources: FLAG,
  rateLimit: atLeast(1),
};
export const TRANSFER: Rules<Options.TransferOptions> = { ...DIAMOND, ...SAFETY, ...TRANSACTION, to: ADDRESS };
export const ROLLBACK: Rules<Options.RollbackOptions> = { ...TRANSFER, to: atLeast(1) };
export const LOUPE: Rules<Options.LoupeOptions> = {
  ...DIAMOND,
  sourcifyUrl: TEXT,
  etherscanUrl: TEXT,
  explorers: FLAG,
  rateLimit: atLeast(1),
  solc: TEXT,
  downloadSolc: ["true, false or a function", (value) => FLAG[1](value) || CALLBACK[1](value)],
};
export const IMPORT: Rules<Options.ImportOptions> = { ...LOUPE, against: TEXT, deployments: TEXT, name: TEXT };
export const FACET: Rules<Options.FacetOptions> = { ...DIAMOND, function: TEXT };

/** A mistyped option must not be passed over: without its `address`, a call would go to another diamond. */
export function validateOptions(
  given: unknown,
  rules: Record<string, Rule>,
  required: readonly string[] = [],
  prefix = "",
): void {
  requireOptionsObject(given);
  for (const [key, value] of Object.entries(given)) {
    const name = quoted(prefix + key);
    if (!Object.hasOwn(rules, key)) {
      const known = Object.keys(rules);
      throw inputError(`There is no option ${name} here.${didYouMean(key, known)}`, `It takes ${known.join(", ")}.`);
    }
    // The value is not shown: it may be a key in the wrong place.
    const [expected, test] = rules[key]!;
    if (value !== undefined && !test(value)) throw inputError(`The option ${name} must be ${expected}.`);
    if (typeof value === "string" && NAMES_AND_PATHS.includes(key)) refuseMisplacedSecret(value, `The option ${name}`);
  }
  const missing = required.find((key) => given[key] === undefined);
  if (missing) throw inputError(`The option ${quoted(prefix + missing)} is required.`);
}

export function requireOptionsObject(given: unknown): asserts given is Record<string, unknown> {
  if (isObject(given) && !hasMethod(given, "getAddress")) return;
  throw inputError(
    "This function takes one object of options.",
    "Name the diamond as `{ address }`, and a manifest as `{ manifest }`.",
  );
}
