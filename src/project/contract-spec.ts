import type { CoreName } from "../build/core";
import { functionsOf, signatureOf, type AbiEntry } from "../common/abi";
import { DiamondError, errorAt } from "../common/errors";
import type { Work } from "../common/gas";
import type { Address, Hex, Selector } from "../common/hex";
import { didYouMean } from "../common/suggest";
import { quoted } from "../common/words";
import {
  diamondsNamedIn,
  encodeArguments,
  facetsNamedIn,
  findFunction,
  usesUnsetVariable,
  type Argument,
  type DeploymentSpec,
  type DeployMethod,
  type InitSpec,
  type Placeholders,
  type Position,
  type Spec,
} from "../manifest/index";
import type { DiamondContract } from "../rules/diamond-contract";
import { dependsOnArguments } from "../storage/index";
import { contractName, coreArtifact, type Artifact, type Catalog } from "./catalog";

/** A contract that a plan needs on the chain. */
export interface ContractSpec {
  artifact: Artifact;
  kind: "facet" | "library" | "init" | "diamond";
  /** Undefined in an offline check, where they are left out, or use a variable or an address that is not known. */
  constructorArgs?: Hex;
  /** Libraries that the manifest gives by address, by `path:Name`. */
  pinned: Record<string, Address>;
  /** Set only where the manifest asks for one. */
  method?: DeployMethod;
  salt?: Hex;
  /** The contracts/Launcher.sol that creates it, in place of the CREATE2 factory. */
  launcher?: Address;
  /** What its constructor appends to the compiled code. */
  appendedCode?: Hex;
  /** What its constructor does, for one that cannot be estimated before other contracts are deployed. */
  constructorWork?: Work;
}

/** An init step with its function resolved. */
export interface StepSpec {
  id: string;
  /** The listed facet that the step calls, or a contract of its own. */
  target: { facet: string } | ContractSpec;
  selector: Selector;
  entry: AbiEntry;
  /** Undefined offline, as `constructorArgs`. */
  data?: Hex;
}

/** Turns the manifest's entries into contracts of the build, with their arguments encoded. */
export class ManifestReader {
  constructor(
    private readonly spec: Spec,
    private readonly catalog: Catalog,
    private readonly placeholders: Placeholders,
    private readonly offline = false,
  ) {}

  core(): ContractSpec {
    const core = this.spec.core!;
    // Its constructor needs facets that are not deployed yet, so it is measured once it has been run with them.
    return { ...this.contract(core.contract, core, ["core"], "args"), kind: "diamond", constructorWork: { gas: 0 } };
  }

  facet(key: string): ContractSpec {
    const facet = this.spec.facets[key]!;
    return {
      ...this.contract(key, facet, ["facets", key], "args"),
      kind: "facet",
      method: facet.deploy ?? this.spec.network.deploy,
    };
  }

  step(step: InitSpec): StepSpec {
    const path = ["init", this.spec.init.indexOf(step)];
    const artifact = this.find(step.contract, [...path, "contract"]);
    const { name, selectors, abi } = artifact.contract;
    const selector = findFunction(selectors, step.function, name, this.spec.locate([...path, "function"]));
    const entry = functionsOf(abi).find((candidate) => signatureOf(candidate) === selectors[selector]);
    // solc leaves a library's functions out of its ABI if they change state or take storage.
    if (!entry) {
      throw errorAt(
        this.spec.locate([...path, "contract"]),
        `${name} is a library, and its ABI lacks ${quoted(selectors[selector]!)}, so the call cannot be encoded or checked.`,
        `Declare it as \`contract ${name}\`, or name a contract whose function calls it.`,
      );
    }
    const args = this.encode(entry, step.args, `${name}.${entry.name}`, [...path, "args"]);

    const isSame = (key: string): boolean => contractName(key) === name && this.catalog.find(key) === artifact;
    const facet = step.constructorArgs.length === 0 ? Object.keys(this.spec.facets).find(isSame) : undefined;
    const deployment = { args: step.constructorArgs, libraries: step.libraries };
    const target: StepSpec["target"] =
      facet === undefined
        ? {
            ...this.contract(step.contract, deployment, path, "constructorArgs"),
            kind: "init",
            method: this.spec.network.deploy,
          }
        : { facet };
    return { id: step.id, target, selector, entry, data: args && selector + args.slice(2) };
  }

  private contract(
    reference: string,
    deployment: DeploymentSpec,
    path: (string | number)[],
    argsKey: string,
  ): Omit<ContractSpec, "kind"> {
    const artifact = this.find(reference, path);
    const constructor = artifact.contract.abi.find((entry) => entry.type === "constructor");
    const what = `the constructor of ${artifact.contract.name}`;
    const isOmitted = this.offline && deployment.args.length === 0 && !!constructor?.inputs?.length;
    if (isOmitted && artifact.facts().analysis.roots.some(dependsOnArguments)) {
      throw errorAt(
        this.spec.locate(path),
        `${artifact.contract.name} takes a storage slot from its constructor's arguments, so it cannot be checked without them.`,
        `Give it \`${argsKey}\`.`,
      );
    }
    return {
      artifact,
      constructorArgs: isOmitted ? undefined : this.encode(constructor, deployment.args, what, [...path, argsKey]),
      pinned: pinnedLibraries(artifact, deployment.libraries, this.spec.locate([...path, "libraries"])),
    };
  }

  private find(reference: string, path: (string | number)[]): Artifact {
    return findDeployable(this.catalog, reference, this.spec.locate(path));
  }

  private encode(
    entry: AbiEntry | undefined,
    args: Argument[],
    what: string,
    path: (string | number)[],
  ): Hex | undefined {
    return encodeWhereKnown(
      { spec: this.spec, placeholders: this.placeholders, offline: this.offline },
      { entry, args, what, path },
    );
  }
}

export function findDeployable(catalog: Catalog, reference: string, position: Position): Artifact {
  let artifact: Artifact;
  try {
    artifact = catalog.find(reference);
  } catch (error) {
    throw error instanceof DiamondError ? errorAt(position, error.message, error.hint) : error;
  }
  const { name, kind } = artifact.contract;
  if (kind === "contract" || kind === "library") return artifact;
  const what = kind === "interface" ? "an interface" : "an abstract contract";
  throw errorAt(
    position,
    `${quoted(name)} is ${what}, so it has no code to deploy.`,
    "Name the contract that implements it.",
  );
}

/** A contract that needs nothing from the manifest. */
export function specWithoutArgs(artifact: Artifact, kind: ContractSpec["kind"], method?: DeployMethod): ContractSpec {
  return { artifact, kind, constructorArgs: "0x", pinned: {}, method };
}

/** One of the contracts that this package ships. */
export function coreSpec(name: CoreName, kind: ContractSpec["kind"], method?: DeployMethod): ContractSpec {
  return specWithoutArgs(coreArtifact(name), kind, method);
}

/** The libraries that are deployed for a contract, by `path:Name`. The addresses that it pins hold for theirs too. */
export function librarySpecs({ artifact, pinned, method }: ContractSpec): [string, ContractSpec][] {
  return [...artifact.libraries()]
    .filter(([id]) => !(id in pinned))
    .map(([id, library]) => {
      const needed = Object.entries(pinned).filter(([other]) => allLibraries(library).has(other));
      return [id, { ...specWithoutArgs(library, "library", method), pinned: Object.fromEntries(needed) }];
    });
}

/** Every library that a contract links, directly or through another. */
export function allLibraries(artifact: Artifact, found = new Map<string, Artifact>()): Map<string, Artifact> {
  for (const [id, library] of artifact.libraries()) {
    if (!found.has(id)) allLibraries(library, found.set(id, library));
  }
  return found;
}

/** A library whose address is given, so that the code there may be other than the build's. */
export interface FixedLibrary {
  address: Address;
  library: Artifact;
  givenBy: "manifest" | "compiler";
}

/** Each library that these contracts reach at an address which the manifest or the compiler's settings give. */
export function fixedLibraries(contracts: readonly Pick<ContractSpec, "artifact" | "pinned">[]): FixedLibrary[] {
  const found = new Map<string, FixedLibrary>();
  const add = (one: FixedLibrary): void => void found.set(one.library.contract.id + one.address, one);
  for (const { artifact, pinned } of contracts) {
    const linked = allLibraries(artifact);
    for (const [id, address] of Object.entries(pinned)) add({ address, library: linked.get(id)!, givenBy: "manifest" });
    // A set's iterator reaches what is added to it, and so the libraries of libraries.
    const users = new Set([artifact, ...linked.values()]);
    for (const user of users) {
      for (const [address, library] of user.prelinked()) {
        add({ address, library, givenBy: "compiler" });
        users.add(library);
      }
    }
  }
  return [...found.values()];
}

function pinnedLibraries(
  artifact: Artifact,
  given: Record<string, Address>,
  position: Position,
): Record<string, Address> {
  const ids = [...allLibraries(artifact).keys()];
  const entries = Object.entries(given).map(([reference, address]): [string, Address] => {
    const matches = ids.filter((id) => id === reference.replaceAll("\\", "/") || contractName(id) === reference);
    if (matches.length === 1) return [matches[0]!, address];
    const { name } = artifact.contract;
    throw matches.length === 0
      ? errorAt(
          position,
          `${name} links no library ${quoted(reference)}.${didYouMean(reference, ids.map(contractName))}`,
          "Correct it, or remove it from `libraries`.",
        )
      : errorAt(
          position,
          `${name} links several libraries named ${quoted(reference)}.`,
          `Name it with its path, such as ${quoted(matches[0]!)}.`,
        );
  });
  return Object.fromEntries(entries);
}

export function memberOf(
  { artifact, constructorArgs, kind }: ContractSpec,
  address: Address,
  selectors: Selector[] = [],
): DiamondContract {
  const facts = artifact.facts(constructorArgs);
  return { address, name: facts.name, kind: kind === "library" ? "facet" : kind, selectors, facts };
}

export interface Encoding {
  spec: Spec;
  placeholders: Placeholders;
  offline?: boolean;
}

/** Throws for arguments that do not fit. Offline, it is undefined where they depend on a value that is not known. */
export function encodeWhereKnown(
  { spec, placeholders: known, offline }: Encoding,
  {
    entry,
    args,
    what,
    path,
    position = spec.locate(path),
  }: { entry?: AbiEntry; args: Argument[]; what: string; path: (string | number)[]; position?: Position },
): Hex | undefined {
  if (offline && usesUnsetVariable(args)) return undefined;
  const encode = (placeholders: Placeholders): Hex =>
    encodeArguments(entry?.inputs ?? [], args, { ...placeholders, chainId: spec.chainId }, what, position);
  if (!offline) return encode(known);
  // Any address serves to check the arguments; two tell whether the result depends on one that is not known.
  const [first, second] = ["1", "2"].map((digit) => {
    const any = `0x${digit.repeat(40)}`;
    const names = [
      "owner",
      "deployer",
      "diamond",
      ...facetsNamedIn(args).map((name) => `facet:${name}` as const),
    ] as const;
    const { cuts = path[0] === "core" ? [{ address: any, selectors: [] }] : undefined } = known;
    const standIn = { address: any, source: "salt" as const };
    const diamonds = new Map(diamondsNamedIn(args).map((name) => [name, known.diamonds?.get(name) ?? standIn]));
    const addresses = Object.fromEntries(names.map((name) => [name, known[name] ?? any]));
    return encode({ ...addresses, cuts, diamonds });
  });
  return first === second ? first : undefined;
}
