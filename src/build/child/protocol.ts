/** What is asked of a child that has loaded a project's Hardhat. */
export type Question =
  { ask: "paths" } | { ask: "compilers" } | { ask: "networks" } | { ask: "network"; name: string } | { ask: "serve" };

export interface HardhatRequest {
  question: Question;
  /** The folder of the `hardhat` package. */
  folder: string;
  major: number;
  config: string;
}

export interface Answers {
  paths: HardhatPaths;
  /** By build profile. Hardhat 2 has only `default`. */
  compilers: Record<string, CompilerProfile>;
  networks: string[];
  network: ToolchainNetwork | null;
  /** The chain's URL. */
  serve: string;
}

/** One line of JSON on `REPLY_DESCRIPTOR`. A failure's text never quotes the config. */
export type Reply<T> = Answered<T> | Failure;

export interface Answered<T> {
  answer: T;
  /** The paths that the answer depends on, besides the environment and the installed packages, where those are known. */
  inputs?: string[];
}

export interface Failure {
  failure: string;
  /** What to do, where the child knows. */
  hint?: string;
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
  /** Why the configured accounts could not be read. It matters only to a command that signs. */
  accountsProblem?: Failure;
}
