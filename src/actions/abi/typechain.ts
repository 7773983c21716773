import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { filesBelow, readJson } from "../../build/disk";
import { signatureOf, type Abi, type AbiEntry, type AbiParameter } from "../../common/abi";
import { environmentError, inputError, messageOf } from "../../common/errors";
import { groupBy } from "../../common/group";
import { dimensionsOf, freeName, structKey, structsOf } from "./structs";

/** What ethers' contract object has already. A function of such a name is reached by its signature. */
const CONTRACT_MEMBERS = new Set(
  `addListener attach deploymentTransaction emit filters getAddress getDeployedCode getEvent getFunction interface
  listenerCount listeners off on once queryFilter queryTransaction removeAllListeners removeListener runner target then
  waitForDeployment`.split(/\s+/),
);

/** Solidity takes these as names, and TypeScript not as the labels of a tuple. */
const TYPESCRIPT_WORDS = new Set(
  `break case catch class const continue debugger default delete do else enum export extends false finally for function if
  import in instanceof new null return super switch this throw true try typeof var void while with`.split(/\s+/),
);

interface TypechainOptions {
  name: string;
  /** Where TypeChain is looked for first. */
  root: string;
  /** Where the files will be. */
  folder: string;
}

/** TypeChain's files for ethers 6, by their paths below the folder. */
export async function typechainFiles(
  abi: Abi,
  { name, root, folder }: TypechainOptions,
): Promise<{ files: Map<string, string>; leftOut: AbiEntry[] }> {
  const [typechain, target] = [installed("typechain", root), installed("@typechain/ethers-v6", root)];
  const leftOut = indistinctEvents(abi);
  const cwd = fs.mkdtempSync(path.join(os.tmpdir(), "diamond-typechain-"));
  try {
    const [input, outDir] = [path.join(cwd, `${name}.json`), path.join(cwd, "types")];
    fs.writeFileSync(input, JSON.stringify(forTypechain(abi.filter((entry) => !leftOut.includes(entry)))));
    const { runTypeChain, DEFAULT_FLAGS } = require(typechain) as typeof import("typechain");
    const flags = { ...DEFAULT_FLAGS, node16Modules: isInEsmPackage(folder) };
    await runTypeChain({ cwd, outDir, target, flags, allFiles: [input], filesToProcess: [input] }).catch((cause) => {
      const hint = "It needs typechain 8.3 and @typechain/ethers-v6 0.5. `--format viem` needs neither.";
      throw environmentError(`TypeChain failed: ${messageOf(cause).split("\n")[0]}`, hint, { cause });
    });
    const files = filesBelow(outDir, () => false).map(
      (file) => [path.relative(outDir, file), withOriginalAbi(fs.readFileSync(file, "utf8"), abi)] as const,
    );
    return { files: new Map(files), leftOut };
  } finally {
    fs.rmSync(cwd, { recursive: true, force: true });
  }
}

function installed(name: string, root: string): string {
  try {
    return require.resolve(name, { paths: [root, __dirname] });
  } catch (cause) {
    const hint = "Run `npm install --save-dev typechain @typechain/ethers-v6`.";
    throw inputError(`TypeChain types need the package ${name}, which is not installed.`, hint, { cause });
  }
}

/** An ES module must import `./common.js`, which ts-node cannot find in a CommonJS package. */
function isInEsmPackage(folder: string): boolean {
  const manifest = readJson<{ type?: string }>(path.join(folder, "package.json"));
  if (manifest) return manifest.type === "module";
  return path.dirname(folder) !== folder && isInEsmPackage(path.dirname(folder));
}

/** TypeChain calls every struct of an event `tuple`, and would declare these under one name. */
function indistinctEvents(abi: Abi): AbiEntry[] {
  const events = abi.filter(({ type }) => type === "event");
  const namesakes = groupBy(events, ({ name, inputs = [] }) => [name, ...inputs.map(({ type }) => type)].join());
  // Of forms that differ only in `indexed`, ethers decodes the first.
  return [...namesakes.values()].flatMap((same) => (new Set(same.map(signatureOf)).size > 1 ? same : same.slice(1)));
}

/** TypeChain takes structs of one name for one struct, and writes parameters' names into TypeScript as they are. */
function forTypechain(abi: Abi): Abi {
  const taken = new Set<string>();
  const names = new Map<string, string>();
  const folded = (name: string): string => name.replace(/(^|\.)[a-z]/g, (start) => start.toUpperCase());
  for (const [key, { scope, name }] of structsOf(abi)) {
    const free = freeName([scope ? `${scope}.${name}` : name], (candidate) => taken.has(folded(candidate)));
    taken.add(folded(free));
    names.set(key, free);
  }
  const retyped = (parameter: AbiParameter): AbiParameter => {
    if (!parameter.components) return parameter;
    const internalType = `struct ${names.get(structKey(parameter))}${dimensionsOf(parameter)}`;
    return { ...parameter, internalType, components: parameter.components.map(retyped) };
  };
  const relabelled = (parameter: AbiParameter): AbiParameter =>
    TYPESCRIPT_WORDS.has(parameter.name) ? { ...parameter, name: `${parameter.name}_` } : parameter;
  return abi.map((entry) => ({
    ...entry,
    inputs: (entry.type === "function" ? entry.inputs?.map(relabelled) : entry.inputs)?.map(retyped),
    outputs: entry.outputs?.map(retyped),
  }));
}

/** A file of TypeChain's with the true ABI in place of the tamed one, and no function over a member of ethers. */
function withOriginalAbi(text: string, abi: Abi): string {
  return text
    .replace(/^const _abi = [^]*? as const;$/m, () => `const _abi = ${JSON.stringify(abi, null, 2)} as const;`)
    .replace(/^ {2}(\w+)(?=: TypedContractMethod<)/gm, (line, name: string) => {
      const entry = CONTRACT_MEMBERS.has(name) && abi.find((one) => one.type === "function" && one.name === name);
      return entry ? `  "${signatureOf(entry)}"` : line;
    });
}
