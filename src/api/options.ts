import type { FleetPlan } from "../actions/fleet/types";
import type { ImportSources } from "../actions/import/index";
import type { Eip1193Provider, EthersSigner } from "../chain/index";
import type { Finding, Waiver } from "../common/findings";
import type { SendOptions } from "../common/send-options";
import type { Plan } from "../cut/types";
import type { Manifest } from "../manifest/index";
import type { ExplorerOptions } from "../sources/explorers/open";
import type { ServiceOptions } from "../sources/services/types";

/** An address, or something that has one: an ethers contract or signer. */
export type AddressLike = string | { getAddress(): Promise<string> };

/** An EIP-1193 provider, or an ethers provider that speaks JSON-RPC. */
export type ProviderLike = Eip1193Provider | { send(method: string, params: unknown[]): Promise<unknown> };

/** An ethers 6 `Signer`. */
export interface SignerLike extends EthersSigner {
  provider?: unknown;
}

export interface ProjectOptions {
  /** A file's path, or the manifest itself. `diamond.json` by default. */
  manifest?: string | Manifest;
  /** The folder that holds the build and `.diamond/`. By default it is found from the manifest's. */
  root?: string;
  /** Chooses the manifest's overrides and the record's folder and, without a provider, the node. */
  network?: string;
  /** False refuses a stale build instead of compiling it. */
  compile?: boolean;
  onProgress?: (text: string) => void;
  /** Takes each warning, which is then not printed. */
  onWarning?: (finding: Finding) => void;
}

export interface ConnectionOptions extends ProjectOptions {
  rpcUrl?: string;
  provider?: ProviderLike;
  /** Sends the transactions. Its provider is used where no other is given. */
  signer?: SignerLike;
  /** The URL of Frame, Clef or Web3Signer, which signs in place of `signer`. */
  signerUrl?: string;
  /** Which of the available accounts sends; the first by default. */
  from?: AddressLike;
}

export interface DiamondOptions extends ConnectionOptions {
  /** The diamond, instead of the one that the manifest or the record names. */
  address?: AddressLike;
}

export interface AddressOptions extends ConnectionOptions {
  address: AddressLike;
}

export interface SafetyOptions {
  /** Added to the manifest's `allow`: each entry waives one rule at one place. */
  allow?: Waiver[];
  /** Rules to waive wherever they occur, such as `constructor-state`. */
  unsafeAllow?: string[];
  /** Waives `storage-renamed` wherever it occurs. */
  unsafeAllowRenames?: boolean;
  /** Waives every storage error. It always prints what it let through. */
  unsafeSkipStorageCheck?: boolean;
  /** A warning refuses too, as with `--strict`. */
  strict?: boolean;
}

/** A function that runs on the diamond's storage, in the cut's transaction, after the manifest's init steps. */
export interface Call {
  /** A facet or an init contract, by name or `path:Name`. */
  contract: string;
  /** A signature, a unique name or four bytes of hex. */
  function: string;
  args?: readonly unknown[];
  /** The diamond runs each id once. By default it follows from the contract, the function and the arguments. */
  id?: string;
}

/** What a call lays over the manifest. */
export interface Amendments {
  /** Each facet's constructor arguments, by its name in the manifest. */
  constructorArgs?: Record<string, readonly unknown[]>;
  /** Arguments in place of the manifest's, by the id of an init step. */
  initArgs?: Record<string, readonly unknown[]>;
  call?: Call;
  /** Who is to own the diamond afterwards, instead of the network's `owner`. */
  owner?: AddressLike;
}

export interface TransactionOptions<P = Plan> extends Omit<SendOptions, "maxPending"> {
  /** Sees the plan before the first transaction, and cancels it by returning false. */
  confirm?: (plan: P) => boolean | Promise<boolean>;
}

export interface CheckOptions extends ProjectOptions, SafetyOptions, Amendments {
  /** Another built checkout or a git ref, taken as what is live. */
  against?: string;
  /** Which of the network's recorded diamonds to compare with. */
  address?: AddressLike;
}

export interface PlanOptions extends DiamondOptions, SafetyOptions, Amendments {
  /** A built checkout or a git ref that describes live facets which the record does not. */
  against?: string;
  /** Lets an upgrade that is too large for one transaction go in several. */
  allowSplit?: boolean;
  /** How many of the diamond's recent transactions to run under the new code. The default is 10, and 0 turns that off. */
  traffic?: number;
}

export interface UpgradeOptions extends PlanOptions, TransactionOptions {}

export interface DeployOptions extends ConnectionOptions, SafetyOptions, Amendments, TransactionOptions {
  /** Deploys another diamond on a network that has one. A development chain needs no such word. */
  new?: boolean;
}

export interface ProposalOptions {
  /** Where the Safe Transaction Builder file goes; by default beside the record. */
  safeFile?: string;
  /** The title that signers see in that file. */
  title?: string;
  /** Who schedules on a timelock, instead of the accounts that its role events name. */
  proposer?: AddressLike;
  /** Who makes the cut, where roles gate the diamond. */
  executor?: AddressLike;
}

export interface ProposeOptions extends UpgradeOptions, ProposalOptions {}

export interface MigrateOptions extends AddressOptions, SafetyOptions, Omit<Amendments, "owner">, TransactionOptions {
  /** The built checkout or the git ref of the proxy's implementation. */
  against?: string;
  /** By default the network's `owner`, else whoever may upgrade the proxy. */
  initialOwner?: AddressLike;
}

export interface ProposeMigrationOptions extends MigrateOptions, ProposalOptions {}

export interface FactoryOptions extends ConnectionOptions, SafetyOptions, TransactionOptions<FleetPlan> {
  /** Instead of the network's. */
  factory?: AddressLike;
}

export interface CreateOptions extends FactoryOptions {
  /** One for each diamond: 32 bytes of hex, or any other text, which is hashed. */
  salts: string[];
  /** Of each new diamond. By default the network's `owner`, else the factory's. */
  initialOwner?: AddressLike;
  /** Arguments in place of the manifest's, by the id of an init step. */
  initArgs?: Record<string, readonly unknown[]>;
}

export interface FleetOptions extends FactoryOptions {
  /** Instead of the network's. */
  diamonds?: AddressLike[];
  /** A built checkout or a git ref that describes live facets which the record does not. */
  against?: string;
}

export interface VerifyOptions
  extends DiamondOptions, ServiceOptions, Pick<SendOptions, "timeout" | "pollingInterval"> {}

export interface TransferOptions extends DiamondOptions, SafetyOptions, TransactionOptions {
  to: AddressLike;
}

export interface RollbackOptions extends DiamondOptions, SafetyOptions, TransactionOptions {
  /** A state's number in `history`. By default, one step back. */
  to?: number;
}

export interface LoupeOptions extends DiamondOptions, ExplorerOptions {}

export interface ImportOptions extends DiamondOptions, ImportSources {}

export interface FacetOptions extends DiamondOptions {
  /** A signature, a unique name or four bytes of hex. */
  function: string;
}
