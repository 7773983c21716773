import type { Build } from "../build/index";
import type { BuildContext } from "../build/types";
import type { Eip1193Provider, EthersSigner, ExternalSigner } from "../chain/index";
import type { Waiver } from "../common/findings";
import type { SendOptions } from "../common/send-options";
import type { Manifest, Spec } from "../manifest/index";
import type { RecordFiles } from "../record/files";

export interface ProjectOptions {
  /** A file's path, or the manifest itself. `diamond.json` by default. */
  manifest?: string | Manifest;
  /**
   * The folder that holds the build and `.diamond/`. By default the manifest's, or the nearest above it with a build.
   */
  root?: string;
  /** A network of the manifest, the Hardhat config or foundry.toml. */
  network?: string;
  /** Whether to run the toolchain's compile when a source differs from the build. True by default. */
  compile?: boolean;
  /** The build is of sources that a coverage run has rewritten, so it is taken as it is. */
  instrumented?: boolean;
  /** The folder's `diamond.json`, if it has one, is that of another diamond. */
  withoutManifest?: boolean;
  /** Where records are kept, instead of the project's `.diamond/`. */
  records?: RecordFiles;
  /** A host's own network, for which it builds, and what it has learned of its toolchain. */
  toolchain?: Pick<BuildContext, "network" | "memo">;
  /** A folder of build-info files that stands for the whole project. */
  keptBuild?: string;
  /** The builds that one run has loaded, so that its manifests share them. */
  builds?: Map<string, Promise<Build>>;
  /** Lays a caller's own settings over the manifest's. */
  amend?: (spec: Spec) => Spec;
  /** `amend` replaces arguments, so a variable in the manifest's is needed only once they are encoded. */
  replacesArguments?: boolean;
  onProgress?: (text: string) => void;
}

export interface NetworkOptions extends ProjectOptions, SendOptions {
  rpcUrl?: string;
  provider?: Eip1193Provider;
  /** The diamond, instead of the one that the manifest or the record names. */
  address?: string;
  /** Which of the available accounts sends. */
  from?: string;
  signer?: EthersSigner;
  externalSigner?: ExternalSigner;
  keystore?: { file: string; password: () => Promise<string> };
  /** The run has other networks too, for any of which ETH_RPC_URL may be meant. */
  needsOwnUrl?: boolean;
  /** The chain is a development one, whatever its id. */
  development?: boolean;
}

export interface SessionOptions extends NetworkOptions {
  /** A run that names no network gets a fresh chain of the project's toolchain. */
  throwaway?: boolean;
  /** The run only looks: it needs no key, and the variables of the manifest's arguments need not be set. */
  namesOnly?: boolean;
}

export interface WaiverOptions {
  /** Added to the manifest's `allow`. */
  allow?: Waiver[];
  /** Rules to waive wherever they occur, each with its reason. */
  allowEverywhere?: Record<string, string>;
  /** A warning refuses too. */
  strict?: boolean;
}
