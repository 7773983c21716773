import { getAddress } from "ethers/address";
import { createHash } from "node:crypto";
import fs from "node:fs";
import { inputError, messageOf, type DiamondError } from "../../common/errors";
import { displayPath } from "../../common/files";
import type { Address } from "../../common/hex";
import { hashContent, statOf } from "../disk";
import type { Bytecode, CompiledContract, CompilerInput } from "../types";
import { JsonWalker, type Span } from "./json-spans";
import {
  codeOf,
  compilerVersionOf,
  markMetadata,
  outlineOf,
  type ContractCode,
  type ContractKind,
  type SolcContract,
  type SolcSourceUnit,
} from "./solc-output";
import { importClosure, isTestOrScript, sourcePath } from "./source-names";

/** A build-info without its ASTs and source texts, which are read from the file when they are wanted. */
export interface Digest {
  id: string;
  solcVersion: string;
  settings: CompilerInput["settings"];
  /** Where the compiler's input lies in the build-info. */
  input?: Span;
  /** By source unit. Empty for another language, and for the stub that forge writes without `--build-info`. */
  sources: Record<string, DigestedSource>;
}

export interface DigestedSource {
  path: string;
  hash: string;
  imports: string[];
  /** Where its entry of `output.sources` lies; absent if the compiler was not asked for the AST. */
  ast?: Span;
  /** Absent if the compiler was not asked for their code. */
  contracts?: DigestedContract[];
}

export type DigestedContract = Omit<CompiledContract, "foreign" | "compilation">;

/** The files of one build-info. Hardhat 3 keeps the output in a second one. */
export interface BuildInfoFiles {
  input: string;
  output: string;
}

/** What a pass over the files gathers. */
interface Gathered {
  header: Record<string, unknown>;
  input?: { value: CompilerInput; span: Span };
  hasOutput: boolean;
  outlines: Map<string, ReturnType<typeof outlineOf> & { span: Span }>;
  code: Map<string, ContractCode>;
  longVersion?: string;
}

/** The most that Node reads into one buffer. */
const LARGEST_FILE = 2 ** 31 - 1;
const REBUILD = "Delete the build (`hardhat clean` or `forge clean`) and compile again.";
const TOO_LARGE = "Compile fewer sources at once, or ask the compiler for less output.";

export function digestBuildInfo(root: string, files: BuildInfoFiles): Digest {
  const gathered: Gathered = { header: {}, hasOutput: false, outlines: new Map(), code: new Map() };
  for (const file of new Set([files.input, files.output])) {
    const bytes = readBytes(root, file);
    naming(displayPath(root, file), bytes, () => gather(new JsonWalker(bytes), gathered));
  }
  return naming(displayPath(root, files.input), Buffer.alloc(0), () => assemble(gathered));
}

function readBytes(root: string, file: string): Buffer {
  const name = displayPath(root, file);
  if ((statOf(file)?.size ?? 0) > LARGEST_FILE) {
    throw inputError(`The build-info ${name} is larger than the limit of 2 GiB.`, TOO_LARGE, { file: name });
  }
  try {
    return fs.readFileSync(file);
  } catch (cause) {
    const code = (cause as NodeJS.ErrnoException).code ?? messageOf(cause);
    throw inputError(`The build-info ${name} cannot be read (${code}).`, REBUILD, { file: name, cause });
  }
}

/** Any failure to make sense of the data, a value of the wrong type included, is the file's fault. */
function naming<T>(file: string, bytes: Buffer, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    throw damage(file, bytes, cause);
  }
}

function damage(file: string, bytes: Buffer, cause: unknown): DiamondError {
  const details = { file, cause };
  if ((cause as NodeJS.ErrnoException).code === "ERR_STRING_TOO_LONG") {
    return inputError(`One source's output in the build-info ${file} is too large to read.`, TOO_LARGE, details);
  }
  if (bytes.subarray(0, 7).toString() === "<<<<<<<" || bytes.includes("\n<<<<<<<")) {
    return inputError(`The build-info ${file} has an unresolved merge conflict.`, REBUILD, details);
  }
  const fault =
    cause instanceof SyntaxError ? "is truncated or damaged" : "does not hold a compiler's input and output";
  return inputError(`The build-info ${file} ${fault}.`, REBUILD, details);
}

function gather(json: JsonWalker, gathered: Gathered): void {
  json.members((key) => {
    if (key === "input") gathered.input = json.value();
    else if (key === "output") gatherOutput(json, gathered);
    else gathered.header[key] = json.value().value;
  });
  json.expectEnd();
}

function gatherOutput(json: JsonWalker, gathered: Gathered): void {
  gathered.hasOutput = true;
  const gatherSource = (unit: string): void => {
    const { value, span } = json.value<{ ast?: SolcSourceUnit | null }>();
    if (value.ast?.nodes) gathered.outlines.set(unit, { ...outlineOf(value.ast), span });
  };
  const gatherContract = (unit: string, name: string): void => {
    const { value } = json.value<SolcContract>();
    const code = codeOf(value);
    if (code) gathered.code.set(`${unit}:${name}`, code);
    gathered.longVersion ??= compilerVersionOf(value);
  };
  json.members((key) => {
    if (key === "sources") json.members(gatherSource);
    else if (key === "contracts") json.members((unit) => json.members((name) => gatherContract(unit, name)));
    else json.value();
  });
}

function assemble(gathered: Gathered): Digest {
  const { header, input } = gathered;
  const isStub = !input && "source_id_to_path" in header;
  if (isStub || (input && input.value.language !== "Solidity" && input.value.language !== undefined)) {
    return { id: "", solcVersion: "", settings: {}, sources: {} };
  }
  if (!input || !gathered.hasOutput) throw new TypeError("No input or no output");

  const { settings = {} } = input.value;
  const sources = assembleSources(gathered, input.value);
  // Without metadata, a constant at the end of the code could pass for a trailer.
  if ((settings.metadata as { appendCBOR?: boolean } | undefined)?.appendCBOR !== false) {
    const contracts = Object.values(sources).flatMap((source) => source.contracts ?? []);
    markMetadata(contracts, (unit) => importClosure(sources, [unit]));
  }
  // Test contracts embed all that they test, and would make up most of the digest.
  for (const [unit, source] of Object.entries(sources)) if (isTestOrScript(unit)) source.contracts = [];
  const solcVersion = versionOf(gathered);
  const id = createHash("sha256")
    .update(JSON.stringify([solcVersion, settings, input.value.sources]))
    .digest("hex")
    .slice(0, 32);
  return { id, solcVersion, settings, input: input.span, sources };
}

function versionOf({ header, longVersion }: Gathered): string {
  const versions = [header.solcLongVersion, longVersion, header.solcVersion].filter((text) => typeof text === "string");
  const long = versions.map((version) => /^.*\+commit\.[0-9a-f]+/.exec(version)?.[0]).find(Boolean);
  return long ?? versions[0] ?? "unknown";
}

function assembleSources({ header, outlines, code }: Gathered, input: CompilerInput): Digest["sources"] {
  const prefixed = typeof header._format === "string" && header._format.startsWith("hh3-");
  const relink = (bytecode: Bytecode): Bytecode => {
    const links = Object.entries(bytecode.links).map(([id, starts]) => [sourcePath(id, prefixed), starts] as const);
    return { ...bytecode, links: Object.fromEntries(links) };
  };
  const libraries = [...outlines].flatMap(([unit, { kinds }]) =>
    [...kinds].flatMap(([name, kind]) => (kind === "library" ? [{ unit, name }] : [])),
  );
  const fixed = libraries.flatMap(({ unit, name }): [string, Address][] => {
    const address = linkedAddress(input.settings, unit, name);
    return address ? [[`${sourcePath(unit, prefixed)}:${name}`, address]] : [];
  });
  const contractOf = (sourceUnit: string, name: string, kind: ContractKind): DigestedContract | undefined => {
    const found = code.get(`${sourceUnit}:${name}`);
    if (!found) return undefined;
    const source = sourcePath(sourceUnit, prefixed);
    const [creation, runtime] = [relink(found.creation), relink(found.runtime)];
    const held = fixed.filter(([, address]) => creation.object.includes(`73${address.slice(2).toLowerCase()}`));
    const prelinked = held.length > 0 ? { prelinked: Object.fromEntries(held) } : {};
    return { id: `${source}:${name}`, name, source, sourceUnit, kind, ...found, creation, runtime, ...prelinked };
  };

  const sources: Digest["sources"] = {};
  for (const [unit, { content }] of Object.entries(input.sources)) {
    const outline = outlines.get(unit);
    const contracts = outline && [...outline.kinds].map(([name, kind]) => contractOf(unit, name, kind));
    sources[unit] = {
      path: sourcePath(unit, prefixed),
      hash: hashContent(content),
      imports: outline?.imports ?? [],
      ast: outline?.span,
      contracts: contracts?.every((contract) => contract !== undefined) ? contracts : undefined,
    };
  }
  return sources;
}

/** solc before 0.8.1 also takes a library's name without its file. */
function linkedAddress(
  { libraries = {} }: CompilerInput["settings"] = {},
  unit: string,
  name: string,
): Address | undefined {
  const byUnit = libraries as Record<string, Record<string, unknown> | undefined>;
  const address = byUnit[unit]?.[name] ?? byUnit[""]?.[name];
  return typeof address === "string" && /^0x[0-9a-f]{40}$/i.test(address)
    ? getAddress(address.toLowerCase())
    : undefined;
}
