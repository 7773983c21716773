import type { FilePosition } from "../common/errors";
import type { Waiver } from "../common/findings";
import type { GasSettings } from "../common/gas";
import type { Address, Hex } from "../common/hex";
import type { SendOptions } from "../common/send-options";

/** An argument as written. Integers that a double cannot hold arrive as bigints. */
export type Argument = string | number | bigint | boolean | Argument[] | { [key: string]: Argument };

/** Where a value stands in the manifest. All undefined for a manifest given as an object. */
export interface Position extends FilePosition {
  /** The place of a member of this value, so that an error can point at one argument of a list. */
  child?(key: string | number): Position;
  /** The text as written, if it holds a variable. Messages show this, never what it expands to. */
  template?(): string | undefined;
}

/** Environment variables by name. */
export type Environment = Readonly<Record<string, string | undefined>>;

/** The keys and indexes that lead from the manifest's top to a value. */
export type Path = readonly (string | number)[];

/** The manifest as it applies to one network: overrides merged, defaults filled, environment variables expanded. */
export interface Spec {
  name: string;
  /** Undefined for a core of this package. */
  core?: CoreSpec;
  /** `core` is "lean". */
  isLean?: true;
  /** By the key as written, with forward slashes: a contract's name, or `path:Name`. */
  facets: Record<string, FacetSpec>;
  init: InitSpec[];
  settings: SettingSpec[];
  allow: Waiver[];
  probes: ProbeSpec[];
  frozen: boolean;
  beacon: boolean;
  /** How a cut is sent. Where it is absent, the presets are recognized from the chain. */
  upgrade?: UpgradeSpec;
  /** Empty when no network is named, or the manifest does not list it. */
  network: NetworkSpec;
  /** The chain whose prefix an address among the arguments may have, once that is known. */
  chainId?: number;
  /** The manifest on that chain. Throws if an address that is no argument has the prefix of another. */
  onChain(this: Spec, chainId: number): Spec;
  /** The place of a key, such as `["facets", "BoxFacet", "selectors", 2]`, following a network's override. */
  locate(path: readonly (string | number)[]): Position;
}

export interface DeploymentSpec {
  /** May still hold `${owner}`, `${deployer}` and `${diamond}`, which only a plan can fill. */
  args: Argument[];
  /** Libraries that are already deployed, by name or `path:Name`. */
  libraries: Record<string, Address>;
}

/** The project's own diamond contract. Its arguments may still hold a variable that is not set. */
export interface CoreSpec extends DeploymentSpec {
  contract: string;
}

export interface FacetSpec extends DeploymentSpec {
  selectors: "*" | string[];
  exclude: string[];
  /** The list that wins where both name a function: set when a network overrides that one and inherits the other. */
  prevails?: "selectors" | "exclude";
  address?: Address;
  deploy?: DeployMethod;
  freezable?: boolean;
}

export const PRESETS = ["erc2535", "venus", "connext", "zksync", "erc8153"] as const;
export type PresetName = (typeof PRESETS)[number];

export interface UpgradeSpec {
  value: PresetName | UpgradeDescription;
  position?: Position;
}

/** How a diamond takes a cut. docs/dialects.md explains each key. */
export interface UpgradeDescription {
  sender?: string;
  steps: UpgradeStep[];
  event?: string;
  initReturns?: string;
}

/** Has either a `call` or a `wait`. */
export interface UpgradeStep {
  call?: string;
  args?: Argument[] | Record<string, Argument>;
  to?: string;
  from?: string;
  wait?: string | number | bigint;
  readyAt?: string;
}

export interface InitSpec {
  id: string;
  contract: string;
  function: string;
  /** The function's arguments; placeholders as in `DeploymentSpec.args`. */
  args: Argument[];
  constructorArgs: Argument[];
  libraries: Record<string, Address>;
  /** The diamonds on which another tool ran it. Those of the run's own network have no `chainId`. */
  doneOn?: { chainId?: number; address: Address }[];
}

/** What `${diamond:Name}` stands for on a chain and who says so, or why it stands for nothing. */
export type OtherDiamond =
  { address: Address; source: "manifest" | "record" | "salt" } | { problem: string; hint?: string };

/** By `Name`. */
export type OtherDiamonds = ReadonlyMap<string, OtherDiamond>;

/** One entry of `settings`. A network's may leave out what it takes from the top-level entry of the same place. */
export interface SettingSpec {
  path: Path;
  isOverride: boolean;
  skip: boolean;
  get: string;
  keys: Argument[];
  set?: string;
  value?: Argument;
  args?: Argument[];
  from?: Argument;
}

export interface ProbeSpec {
  function: string;
  args: Argument[];
}

export type DeployMethod = "create2" | "create";

export interface NetworkSpec extends SendOptions, GasSettings {
  chainId?: number;
  /** A function, so that offline commands and `--rpc-url` do not need the URL's variables to be set. */
  url?: () => string;
  address?: Address;
  diamonds?: Address[];
  factory?: Address;
  owner?: Address;
  /** 32 bytes. Any other text in the manifest is hashed. */
  salt?: Hex;
  deploy?: DeployMethod;
}
