import { createHash } from "node:crypto";
import path from "node:path";
import { ignoreInGit } from "../build/cache";
import { readJson } from "../build/disk";
import type { Build, CompilerInput } from "../build/index";
import { readBuildInfos } from "../build/output/build-info";
import { DiamondError, environmentError } from "../common/errors";
import { displayPath, writeFileAtomically } from "../common/files";
import { createFinding, type Finding } from "../common/findings";
import { groupBy } from "../common/group";
import { asObject } from "../common/objects";
import { listOf } from "../common/words";
import { Catalog } from "../project/catalog";
import { releaseIn, type CodeSource, type SourceCandidate, type Unmatched, type Workplace } from "./code-source";
import { NOT_ON_NPM, solcPackage } from "./npm-solc";
import { compileWith, type Compilers } from "./solc";

const OUTPUT = ["abi", "evm.bytecode", "evm.deployedBytecode", "evm.methodIdentifiers", "metadata"];

type Offer = SourceCandidate & { contract: Unmatched };

/**
 * Compiles the sources' inputs, for their ASTs, until all of the unmatched code is accounted for. A source is asked
 * only about the code that neither `known` nor the sources before it match.
 */
export async function compileStoredInputs(
  workplace: Workplace,
  compilers: Compilers,
  sources: readonly CodeSource[],
  unmatched: readonly Unmatched[],
  known: readonly Catalog[] = [],
): Promise<{ catalogs: Catalog[]; origins: Map<Catalog, CodeSource>; findings: Finding[] }> {
  const origins = new Map<Catalog, CodeSource>();
  const isOpen = ({ code }: Unmatched): boolean => [...known, ...origins.keys()].every((one) => !one.match(code)[0]);
  const lacking: Offer[] = [];
  // Their source is at hand, and any other would need the same missing compiler.
  const waiting = new Set<Unmatched>();
  const broken: [Offer, DiamondError][] = [];
  const tried = new Set<string>();

  for (const source of sources) {
    const open = unmatched.filter((contract) => isOpen(contract) && !waiting.has(contract));
    const positionOf = (contract: Unmatched): string =>
      open.length > 1 ? ` (${open.indexOf(contract) + 1} of ${open.length})` : "";
    const offers: Offer[] = [];
    for (const contract of open)
      offers.push(...(await source.inputsFor(contract, positionOf(contract))).map((one) => ({ ...one, contract })));
    await compilers.obtain(offers.map(({ release }) => release));

    const failures = new Map<Unmatched, DiamondError>();
    for (const offer of offers.toSorted((a, b) => Number(b.isCertain) - Number(a.isCertain))) {
      const { contract, release, input } = offer;
      if (tried.has(release + input.file) || !isOpen(contract)) continue;
      const compiler = compilers.find(release);
      if (compiler === undefined) {
        lacking.push(offer);
        if (source.explorer && release === releaseIn(contract.code)) waiting.add(contract);
        continue;
      }
      tried.add(release + input.file);
      try {
        origins.set(await compileCandidate(workplace, compiler, offer, positionOf(contract)), source);
      } catch (error) {
        if (!(error instanceof DiamondError)) throw error;
        failures.set(contract, error);
        if (offer.isCertain) broken.push([offer, error]);
      }
    }
    for (const [contract, own] of groupBy(offers, (offer) => offer.contract)) {
      if (isOpen(contract) && !own.some((offer) => lacking.includes(offer)))
        source.refute?.(contract, failures.get(contract));
    }
  }

  const unmet = groupBy(
    lacking.filter(({ contract }) => isOpen(contract)),
    ({ release }) => release,
  );
  const findings = [
    ...broken
      .filter(([{ contract }]) => isOpen(contract))
      .map(([{ label, input }, error]) => notCompiled(label, displayPath(workplace.root, input.file), error)),
    ...[...unmet].map(([release, offers]) => noCompiler(release, offers, compilers)),
  ];
  return { catalogs: [...origins.keys()], origins, findings };
}

/** The output is kept in the cache, so that a second import compiles nothing. */
export async function compileCandidate(
  { root, cache, progress }: Workplace,
  compiler: string,
  { label, release, title, input: stored }: SourceCandidate,
  position = "",
): Promise<Catalog> {
  const input = withOutput(stored.read(), OUTPUT);
  const text = JSON.stringify(input);
  const id = createHash("sha256").update(release).update(text).digest("hex").slice(0, 32);
  const folder = path.join(cache, "imported", id);
  const file = path.join(folder, "artifacts/build-info", `${id}.json`);
  // An entry that is damaged reads as none.
  if (!readJson(file)) {
    progress(`Compiling ${title ?? displayPath(root, stored.file)} with solc ${release}${position}`);
    const output = checkedOutput(await compileWith(compiler, text));
    const isHardhat3 = Object.keys(input.sources).every((unit) => /^(project|npm)\//.test(unit));
    const _format = isHardhat3 ? "hh3-sol-build-info-1" : "hh-sol-build-info-1";
    ignoreInGit(cache);
    writeFileAtomically(file, JSON.stringify({ id, _format, solcVersion: release, input, output }));
  }
  return new Catalog(buildIn(folder, path.dirname(file), label));
}

/**
 * Unlike `readBuild`, this never takes a source's name for a path on this machine. Of several contracts with the same
 * code, the one called `name` comes first.
 */
function buildIn(root: string, folder: string, name: string): Build {
  const contracts = readBuildInfos(root, folder).flatMap(({ sources, compilation }) =>
    Object.values(sources)
      .flatMap((source) => source.contracts ?? [])
      .map((contract) => ({ ...contract, foreign: contract.name !== name, compilation })),
  );
  return { root, toolchain: "none", contracts };
}

/** Only the text of each source is passed on: a `urls` entry would have the compiler read other files. */
export function withOutput(stored: unknown, ofContracts: readonly string[]): CompilerInput {
  const { sources, settings } = asObject(stored);
  const texts = Object.entries(asObject(sources)).map(([unit, source]) => [
    unit,
    { content: asObject(source).content },
  ]);
  return {
    language: "Solidity",
    sources: Object.fromEntries(texts) as CompilerInput["sources"],
    settings: { ...asObject(settings), outputSelection: { "*": { "*": ofContracts, "": ["ast"] } } },
  };
}

export function checkedOutput(text: string): unknown {
  let output: { errors?: { severity: string; message: string }[] };
  try {
    output = JSON.parse(text) as typeof output;
  } catch {
    throw environmentError("The compiler's output is not JSON.");
  }
  const error = output.errors?.find(({ severity }) => severity === "error");
  if (error) throw environmentError(error.message);
  return output;
}

function notCompiled(label: string, file: string, error: DiamondError): Finding {
  return createFinding("import-compiler", label, {
    message: `The compiler input that was kept for ${label} does not compile. ${error.message}`,
    hint: "Restore the file, or build the checkout that it was deployed from and name it with --against.",
    file,
  });
}

function noCompiler(release: string, offers: readonly Offer[], { given, failures }: Compilers): Finding {
  const labels = listOf([...new Set(offers.map(({ label }) => label))]);
  const other = given ? ` The compiler given with --solc is ${given.release}.` : "";
  const failure = failures.get(release);
  const install = `run \`npm install --no-save solc-${release}@npm:${solcPackage(release)}\``;
  return createFinding("import-compiler", `solc ${release}`, {
    message: `The source of ${labels} has to be compiled with solc ${release}, which is not on this machine.${other}${failure ? ` ${failure}` : ""}`,
    hint: NOT_ON_NPM.has(release)
      ? `npm's package of that version holds another release. Download solc ${release} from the Solidity project, and name it with --solc.`
      : failure
        ? `Check npm's registry and the network, or name that compiler with --solc. Then run the command again.`
        : `Run the command again with --yes, to fetch it from npm. Or ${install}, or name it with --solc.`,
  });
}
