import type { Abi } from "../common/abi";
import type { Address, Hex, Selector } from "../common/hex";

export type Toolchain = "hardhat2" | "hardhat3" | "foundry" | "none";

/** What toolchains have answered during one run. */
export type ToolchainMemo = Map<string, unknown>;

/** What the manifest says of its build. */
export interface BuildChoice {
  toolchain?: "hardhat" | "foundry";
  /** A profile of foundry.toml, or a build profile of Hardhat 3. */
  profile?: string;
}

/** How a run has its project built. */
export interface BuildContext extends BuildChoice {
  /** A Hardhat config may depend on the network that is named, and so may its build. */
  network?: string;
  /** The variables that a Hardhat config sees, instead of this process's. */
  env?: NodeJS.ProcessEnv;
  memo?: ToolchainMemo;
  /** A folder of build-info files, which is all that there is of the project. */
  kept?: string;
}

/** The current output of a project's compiler, whichever toolchain ran it. */
export interface Build {
  root: string;
  toolchain: Toolchain;
  /** Each contract once, as it was last compiled. Interfaces and abstract contracts have empty bytecode. */
  contracts: CompiledContract[];
}

export interface CompiledContract {
  /** `contracts/Box.sol:BoxFacet`: the source's path and the name, the same in every toolchain. */
  id: string;
  name: string;
  /** Relative to the project, or a package's import path; without any prefix of the toolchain. */
  source: string;
  /** The source's key in `compilation`, as the compiler knows it. */
  sourceUnit: string;
  kind: "contract" | "library" | "interface" | "abstract";
  /** Whether the source belongs to a dependency, a test or a script rather than to the project's own contracts. */
  foreign: boolean;
  abi: Abi;
  /** The signature of each external function. */
  selectors: Record<Selector, string>;
  creation: Bytecode;
  runtime: Bytecode;
  /**
   * The libraries that the compiler's settings linked at a fixed address, by their `id`. The code holds those
   * addresses.
   */
  prelinked?: Record<string, Address>;
  compilation: Compilation;
  /** Set on the contracts of a project's own build. */
  builtBy?: { toolchain: Toolchain; profile?: string };
}

/** A run of bytes in a bytecode. */
export interface ByteRange {
  start: number;
  length: number;
}

export interface Bytecode {
  /** With zeros where libraries and immutables go. */
  object: Hex;
  /** The byte offsets at which each library's address goes, by the library's `CompiledContract.id`. */
  links: Record<string, number[]>;
  /** What deployment fills in: immutables, and a library's own address. Empty in creation code. */
  immutables: ByteRange[];
  /** The compiler's metadata trailers: the contract's own and those of the contracts that it creates. */
  metadata: ByteRange[];
}

/** One run of the compiler. AST ids mean something only within one. Both methods may read a large file. */
export interface Compilation {
  /** Differs whenever the compiler's input or version does, so that results can be cached under it. */
  id: string;
  /** The long form, such as `0.8.37+commit.12345678`. */
  solcVersion: string;
  input(): CompilerInput;
  /** By source unit name. Returns the same object on every call. */
  sources(): Record<string, CompiledSource>;
}

export interface CompiledSource {
  /** As in `CompiledContract.source`; what findings show. */
  path: string;
  content: string;
  /** solc's compact JSON AST of the source unit. */
  ast: unknown;
}

/** solc's standard JSON input. */
export interface CompilerInput {
  language: string;
  sources: Record<string, { content: string }>;
  settings: Record<string, unknown>;
}
