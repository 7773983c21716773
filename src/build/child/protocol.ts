/** What is asked of a child that has loaded a project's Hardhat. */
export type Question = { ask: "config" } | { ask: "network" } | { ask: "serve" };

export interface HardhatRequest {
  question: Question;
  /** The network that is named on Hardhat's command line, if any. */
  network?: string;
  /** The script behind the `hardhat` command. */
  cli: string;
  /** The folder of the `hardhat` package. */
  folder: string;
  major: number;
  config: string;
}

export interface Answers {
  config: HardhatConfig;
  network: ToolchainNetwork | null;
  /** The chain's URL. */
  serve: string;
}

/** What Hardhat has made of a project's config. */
export interface HardhatConfig {
  paths: HardhatPaths;
  /** By build profile. Hardhat 2 has only `default`. */
  compilers: Record<string, CompilerProfile>;
  /** The names of those that have a URL. */
  networks: string[];
  /** The network that was named. Hardhat 3 is asked for it separately, since it may want a password. */
  network?: ToolchainNetwork | null;
}

/** One line of JSON on `REPLY_DESCRIPTOR`. A failure's text never quotes the config. */
export type Reply<T> = { answer: T } | Failure;

export interface Failure {
  failure: string;
  /** What to do, where the child knows. */
  hint?: string;
  /** The configuration variable of Hardhat 3 that is not set. */
  variable?: string;
  /** The config has no network of the name that was given. */
  lacksNetwork?: true;
}

/** A pipe of its own, since a config can print anything and the reply can hold keys. */
export const REPLY_DESCRIPTOR = 3;

export interface HardhatPaths {
  sources: string[];
  artifacts: string;
  cache: string;
}

export interface CompilerProfile {
  compilers: CompilerConfig[];
  overrides?: Record<string, CompilerConfig>;
}

export interface CompilerConfig {
  version: string;
  settings?: Record<string, unknown>;
}

/** A network as the Hardhat config or foundry.toml defines it. */
export interface ToolchainNetwork {
  url?: string;
  headers?: Record<string, string>;
  chainId?: number;
  privateKeys?: string[];
  mnemonic?: { phrase: string; path: string; initialIndex: number; count: number; passphrase: string };
  from?: string;
  /** Its settings that shape Hardhat's transactions, and not ours. */
  unused?: string[];
  /** Why the configured accounts could not be read. It matters only to a command that signs. */
  accountsProblem?: Failure;
}
