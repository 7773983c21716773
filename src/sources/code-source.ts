import { cacheDirectory } from "../build/index";
import { digitsAt, finalTrailer } from "../build/output/metadata";
import { importedBy } from "../build/output/source-imports";
import type { DiamondError } from "../common/errors";
import type { Finding } from "../common/findings";
import { bytesOf, type Address, type Hex } from "../common/hex";
import { RecordStore } from "../record/store";
import type { Deployments, StoredInput } from "./deployed";
import { releaseOf } from "./solc";

/** Code on the chain that no build has matched. */
export interface Unmatched {
  address: Address;
  code: Hex;
}

/** A compiler input that may reproduce a contract. It counts only if its output matches the code on the chain. */
export interface SourceCandidate {
  /** The contract's name, or its address. */
  label: string;
  /** The solc release, such as `0.8.28`. */
  release: string;
  input: StoredInput;
  /** What progress calls the input, if not by its file. */
  title?: string;
  /** The source says that this is the contract's input, so a failure to compile it is reported. */
  isCertain: boolean;
}

/** Somewhere that the source code of a live contract can come from. */
export interface CodeSource {
  explorer?: ExplorerName;
  /** `position` ends a line of progress, such as " (3 of 40)". */
  inputsFor(contract: Unmatched, position: string): Promise<SourceCandidate[]>;
  /** Every input that it offered was tried, and none gave the contract's code. `failure` is the compiler's, if any. */
  refute?(contract: Unmatched, failure: DiamondError | undefined): void;
  /** What kept it from identifying the contracts that are unknown in the end. */
  findings?(isUnknown: (address: Address) => boolean): Finding[];
}

/** Where sources are compiled. */
export interface Workplace {
  /** The folder that paths in messages are relative to. */
  root: string;
  /** The folder that keeps what was fetched and compiled. */
  cache: string;
  progress: (text: string) => void;
}

export function workplaceOf({ root, progress }: Omit<Workplace, "cache">): Workplace {
  return { root, progress, cache: cacheDirectory(root) };
}

/** The key `solc` and the head of its three bytes, in a metadata trailer. */
const SOLC_ENTRY = /64736f6c6343([0-9a-f]{6})/;

/** hardhat-deploy's stored inputs. A replaced facet has lost its file, but its input is still there. */
export function deploymentFilesSource(deployments: readonly Deployments[]): CodeSource {
  const deployed = deployments.flatMap(({ contracts }) => contracts);
  return {
    inputsFor({ address, code }) {
      const own = deployed.find((contract) => contract.address === address);
      const release = releaseIn(code) ?? releaseOf(own?.solcVersion ?? "");
      const inputs = own?.input ? [own.input] : deployments.flatMap((one) => one.inputs);
      const about = { label: own?.name ?? address, isCertain: own?.input !== undefined };
      return Promise.resolve(release === undefined ? [] : inputs.map((input) => ({ ...about, release, input })));
    },
  };
}

/**
 * The compiler inputs of a record: first only what the contract imports, which is quicker to compile, then the whole.
 */
export function recordSource(store: RecordStore): CodeSource {
  return {
    inputsFor({ address }) {
      const { name = address, compiler } = store.readContract(address) ?? {};
      const release = releaseOf(compiler?.version ?? "");
      const whole = compiler && store.readInput(compiler.input);
      if (!whole || release === undefined) return Promise.resolve([]);
      const unit = compiler.contract.slice(0, compiler.contract.lastIndexOf(":"));
      const file = store.pathOf(`inputs/${compiler.input}.json`) ?? compiler.input;
      const inputs = [
        { file: `${file} (${unit})`, read: () => importedBy(unit, whole) },
        { file, read: () => whole },
      ];
      return Promise.resolve(inputs.map((input) => ({ label: name, release, input, isCertain: false })));
    },
  };
}

/** The release of solc that the code's own metadata names. */
export function releaseIn(code: Hex): string | undefined {
  const trailer = finalTrailer(code);
  const digits = trailer && SOLC_ENTRY.exec(digitsAt(code, trailer))?.[1];
  return digits && [...bytesOf(`0x${digits}`)].join(".");
}

export type ExplorerName = "sourcify" | "etherscan";
