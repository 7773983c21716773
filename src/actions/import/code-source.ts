import { digitsAt, finalTrailer } from "../../build/metadata";
import { bytesOf, type Address, type Hex } from "../../common/hex";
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
  /** The source says that this is the contract's input, so a failure to compile it is reported. */
  isCertain: boolean;
}

/** Somewhere that the source code of a live contract can come from. */
export interface CodeSource {
  inputsFor(contract: Unmatched): Promise<SourceCandidate[]>;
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

function releaseIn(code: Hex): string | undefined {
  const trailer = finalTrailer(code);
  const digits = trailer && SOLC_ENTRY.exec(digitsAt(code, trailer))?.[1];
  return digits && [...bytesOf(`0x${digits}`)].join(".");
}
