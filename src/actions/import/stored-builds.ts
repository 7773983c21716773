import { createHash } from "node:crypto";
import path from "node:path";
import { statOf } from "../../build/disk";
import { cacheDirectory, readBuild, type CompilerInput } from "../../build/index";
import { DiamondError, environmentError } from "../../common/errors";
import { displayPath, writeFileAtomically } from "../../common/files";
import { createFinding, type Finding } from "../../common/findings";
import { listOf } from "../../common/words";
import { Catalog } from "../../project/catalog";
import type { Project } from "../../project/project";
import type { CodeSource, Unmatched } from "./code-source";
import { asObject, type StoredInput } from "./deployed";
import { compileWith, type Compilers } from "./solc";

const OUTPUT = ["abi", "evm.bytecode", "evm.deployedBytecode", "evm.methodIdentifiers", "metadata"];
/** Compiles the sources' inputs, for their ASTs, until all of the unmatched code is accounted for. */
export async function compileStoredInputs(
  project: Project,
  compilers: Compilers,
  sources: readonly CodeSource[],
  unmatched: readonly Unmatched[],
): Promise<{ catalogs: Catalog[]; findings: Finding[] }> {
  const catalogs: Catalog[] = [];
  const findings: Finding[] = [];
  const lacking = new Map<string, Set<string>>();
  const tried = new Set<string>();
  const offers = sources.flatMap((source) =>
    unmatched.map(async (contract) => (await source.inputsFor(contract)).map((one) => ({ ...one, contract }))),
  );
  const candidates = (await Promise.all(offers)).flat().sort((a, b) => Number(b.isCertain) - Number(a.isCertain));
  for (const { contract, label, release, input, isCertain } of candidates) {
    if (tried.has(release + input.file) || catalogs.some((one) => one.match(contract.code).length > 0)) continue;
    const compiler = compilers.find(release);
    if (compiler === undefined) {
      lacking.set(release, (lacking.get(release) ?? new Set<string>()).add(label));
      continue;
    }
    tried.add(release + input.file);
    try {
      catalogs.push(await buildOf(project, compiler, release, input));
    } catch (error) {
      if (!(error instanceof DiamondError)) throw error;
      if (isCertain) findings.push(notCompiled(label, displayPath(project.root, input.file), error));
    }
  }
  findings.push(...[...lacking].map(([release, labels]) => noCompiler(release, [...labels], compilers)));
  return { catalogs, findings };
}

/** The output is kept in the cache as a project that holds only a build, so that a second import compiles nothing. */
async function buildOf(project: Project, compiler: string, release: string, stored: StoredInput): Promise<Catalog> {
  const input = withAst(stored.read());
  const text = JSON.stringify(input);
  const id = createHash("sha256").update(release).update(text).digest("hex").slice(0, 32);
  const root = path.join(cacheDirectory(project.root), "imported", id);
  const file = path.join(root, "artifacts/build-info", `${id}.json`);
  if (!statOf(file)) {
    project.progress(`Compiling ${displayPath(project.root, stored.file)} with solc ${release}`);
    const output = checkedOutput(await compileWith(compiler, text));
    const isHardhat3 = Object.keys(input.sources).every((unit) => /^(project|npm)\//.test(unit));
    const _format = isHardhat3 ? "hh3-sol-build-info-1" : "hh-sol-build-info-1";
    writeFileAtomically(path.join(root, ".gitignore"), "*\n");
    writeFileAtomically(file, JSON.stringify({ id, _format, solcVersion: release, input, output }));
  }
  return new Catalog(readBuild(root));
}

/** Only the text of each source is passed on: a `urls` entry would have the compiler read other files. */
function withAst(stored: unknown): CompilerInput {
  const { sources, settings } = asObject(stored);
  const texts = Object.entries(asObject(sources)).map(([unit, source]) => [
    unit,
    { content: asObject(source).content },
  ]);
  return {
    language: "Solidity",
    sources: Object.fromEntries(texts) as CompilerInput["sources"],
    settings: { ...asObject(settings), outputSelection: { "*": { "*": OUTPUT, "": ["ast"] } } },
  };
}

function checkedOutput(text: string): unknown {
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

function noCompiler(release: string, labels: readonly string[], { given }: Compilers): Finding {
  const other = given ? ` The compiler given with --solc is ${given.release}.` : "";
  return createFinding("import-compiler", `solc ${release}`, {
    message: `To read the layout of ${listOf(labels)}, hardhat-deploy's compiler input has to be compiled with solc ${release}, which is not on this machine.${other}`,
    hint: `Run \`npm install --no-save solc-${release}@npm:solc@${release}\`, or pass --solc, and import again.`,
  });
}
