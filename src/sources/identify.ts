import { linkedAddresses, type CompiledContract, type CompilerInput } from "../build/index";
import { importedBy } from "../build/output/source-imports";
import { filterAsync } from "../common/concurrency";
import { DiamondError } from "../common/errors";
import { createFinding, type Finding } from "../common/findings";
import type { Address } from "../common/hex";
import type { Inspector } from "../live/inspector";
import type { Artifact, Catalog } from "../project/catalog";
import type { CodeSource, ExplorerName, Unmatched, Workplace } from "./code-source";
import { isSameDeclaration } from "./same-declaration";
import { releaseOf, type Compilers } from "./solc";
import { compileCandidate, compileStoredInputs } from "./stored-builds";

export interface SourceSearch {
  workplace: Workplace;
  compilers: Compilers;
  /** In the order in which they are asked. */
  codeSources: readonly CodeSource[];
}

export interface Identification {
  /** It knows `catalogs` too. */
  inspector: Inspector;
  catalogs: Catalog[];
  /** The contracts that an explorer's source reproduced. */
  fromExplorers: Map<Address, ExplorerName>;
  /** Why the others stay unknown, where there is more to say than that no source was found. */
  findings: Finding[];
}

/** Finds and compiles the sources of unknown contracts, and of the libraries that they turn out to link. */
export async function identifyFromSources(
  first: Inspector,
  addresses: readonly Address[],
  search: SourceSearch,
): Promise<Identification> {
  const { workplace, compilers, codeSources } = search;
  const origins = new Map<Catalog, CodeSource>();
  const wanted = new Set<Address>();
  const findings: Finding[] = [];
  let inspector = first;
  const learn = (found: Iterable<[Catalog, CodeSource]>): void => {
    const entries = [...found];
    for (const [catalog, source] of entries) origins.set(catalog, source);
    inspector = inspector.with(entries.map(([catalog]) => catalog));
  };

  async function resolve(some: readonly Address[]): Promise<void> {
    const fresh = [...new Set(some)].filter((address) => !wanted.has(address));
    fresh.forEach((address) => wanted.add(address));
    const unknown = await filterAsync(fresh, async (address) => !(await inspector.identify(address)));
    const read = await Promise.all(unknown.map(async (address) => ({ address, code: await first.code(address) })));
    const unmatched = read.filter(({ code }) => code !== "0x");
    if (unmatched.length === 0) return;
    const compiled = await compileStoredInputs(workplace, compilers, codeSources, unmatched, [...origins.keys()]);
    learn(compiled.origins);
    findings.push(...compiled.findings);

    // Code that matches and is still not identified links a library that is not the one in its source.
    const open = await filterAsync(unmatched, async ({ address }) => !(await inspector.identify(address)));
    const linking = open.flatMap((contract) => {
      const [catalog, source] = [...origins].find(([one]) => one.match(contract.code).length > 0) ?? [];
      return catalog && source ? [{ contract, source, artifact: catalog.match(contract.code)[0]! }] : [];
    });
    await resolve(linking.flatMap(({ contract, artifact }) => linksOf(artifact, contract).map((one) => one.address)));
    for (const { contract, artifact, source } of linking) {
      if (await inspector.identify(contract.address)) continue;
      const links = linksOf(artifact, contract);
      const [stranger] = await filterAsync(links, async (link) => !(await hasSameSource(inspector, link)));
      const relinked = stranger ? undefined : await relink(artifact.contract, links, search);
      if (relinked) learn([[relinked, source]]);
      else if (stranger) findings.push(otherLibrary(contract.address, artifact, stranger));
    }
  }

  await resolve(addresses);
  const fromExplorers = new Map<Address, ExplorerName>();
  const unknown = new Set<Address>();
  await Promise.all(
    [...wanted].map(async (address) => {
      const found = await inspector.identify(address);
      if (!found) unknown.add(address);
      const contract = found?.artifact?.contract;
      const [, source] = [...origins].find(([{ build }]) => contract && build.contracts.includes(contract)) ?? [];
      if (source?.explorer) fromExplorers.set(address, source.explorer);
    }),
  );
  findings.push(...codeSources.flatMap((source) => source.findings?.((address) => unknown.has(address)) ?? []));
  return { inspector, catalogs: [...origins.keys()], fromExplorers, findings };
}

/** A library as a contract's source has it, and the address that the contract's code calls for it. */
interface Link {
  library: CompiledContract;
  address: Address;
}

function linksOf(artifact: Artifact, { code }: Unmatched): Link[] {
  const addresses = Object.entries(linkedAddresses(artifact.contract.runtime, code));
  return addresses.map(([id, address]) => ({ library: artifact.libraries().get(id)!.contract, address }));
}

/**
 * A library often predates its callers, and so was built by another compiler. The storage check follows the caller's
 * copy of its source, which is sound if that is the text from which the library's own code was reproduced.
 */
async function hasSameSource(inspector: Inspector, { library, address }: Link): Promise<boolean> {
  const { facts, artifact, recorded } = (await inspector.identify(address)) ?? {};
  if (facts?.name !== library.name) return false;
  const reference = recorded?.compiler;
  const stored = reference && inspector.store.readInput(reference.input);
  const own = artifact
    ? closureOf(artifact.contract)
    : stored && importedBy(reference.contract.slice(0, reference.contract.lastIndexOf(":")), stored);
  return own !== undefined && isSameDeclaration(library.name, own, closureOf(library));
}

function closureOf({ sourceUnit, compilation }: CompiledContract): CompilerInput {
  return importedBy(sourceUnit, compilation.input());
}

/** The contract with its libraries' addresses in the compiler's settings, so that no identity is asked of them. */
async function relink(
  { name, compilation }: CompiledContract,
  links: readonly Link[],
  { workplace, compilers }: SourceSearch,
): Promise<Catalog | undefined> {
  const release = releaseOf(compilation.solcVersion)!;
  const compiler = compilers.find(release)!;
  const whole = compilation.input();
  const libraries = new Map(Object.entries((whole.settings.libraries ?? {}) as Record<string, object>));
  for (const { library, address } of links)
    libraries.set(library.sourceUnit, { ...libraries.get(library.sourceUnit), [library.name]: address });
  const linked = { ...whole, settings: { ...whole.settings, libraries: Object.fromEntries(libraries) } };
  const title = `${name} with its libraries' addresses`;
  const candidate = { label: name, release, title, input: { file: title, read: () => linked }, isCertain: false };
  return compileCandidate(workplace, compiler, candidate).catch((error: unknown) => {
    if (error instanceof DiamondError) return undefined;
    throw error;
  });
}

function otherLibrary(address: Address, { contract }: Artifact, link: Link): Finding {
  return createFinding("import-source", address, {
    message: `The source of ${contract.name} reproduces the code at ${address}, but was not used: that code calls ${link.address}, which could not be shown to be the library ${link.library.name} of that source.`,
    hint: "Verify the library on an explorer, or run `diamond import --against` with the folder or the git ref that both were deployed from.",
  });
}
