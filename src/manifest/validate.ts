import { core, type ZodObject } from "zod";
import { errorAt, type DiamondError } from "../common/errors";
import { didYouMean } from "../common/suggest";
import type { Document, Node } from "./document";
import { describePath, excerpt } from "./position";
import { manifestSchema, type Manifest, type NetworkEntry } from "./schema";
import type { Path } from "./types";
import { contractKey, Problem, readContract, readFileName, type Reader } from "./values";
import { ESCAPE_HINT, isMalformed } from "./variables";

const SECRET_KEY =
  /^(accounts?|keys?|pk|signers?|wallets?)$|(private|deployer|signer).?key|mnemonic|secret|seed|pass(word|phrase)|keystore/i;
const KEY_SOURCES =
  "Remove it, and replace any key that was committed. Keys come from the Hardhat config, " +
  "PRIVATE_KEY or MNEMONIC in the environment or .env, --keystore, or the node's unlocked accounts.";
/** What other tools call the same setting. */
const OTHER_NAMES = new Map([
  ["rpc", "url"],
  ["rpcUrl", "url"],
  ["gasPrice", "maxFeePerGas"],
  ["constructorArgs", "args"],
  ["arguments", "args"],
  ["functions", "selectors"],
  ["include", "selectors"],
  ["methodName", "function"],
  ["getter", "get"],
  ["setter", "set"],
]);

/** Checks all that needs no environment, for every network, and throws at the first fault. */
export function validate(document: Document): Manifest {
  // zod's issue lists the unknown keys, but only its error map sees the object's schema, and so the known ones.
  const knownKeys = new Map<string[], string[]>();
  const error: core.$ZodErrorMap = (issue) => {
    if (issue.code === "unrecognized_keys") knownKeys.set(issue.keys, Object.keys((issue.inst as ZodObject).shape));
  };
  // Compiling a parser for a single use costs more than it saves.
  const result = manifestSchema.safeParse(document.root.value, { jitless: true, error });
  if (!result.success) throw schemaError(document, result.error.issues, knownKeys);
  const manifest = result.data;
  checkTemplates(document, document.root, []);
  checkScope(document, manifest, []);
  checkKeys(document, ["networks"], (name) => {
    const checked = readFileName(name);
    // Names that differ only in case share a folder on Windows and macOS.
    return checked instanceof Problem ? checked : checked.toLowerCase();
  });
  for (const [name, network] of Object.entries(manifest.networks ?? {})) {
    checkScope(document, network, ["networks", name]);
    checkDroppedFacets(document, manifest, name);
    checkInitOverrides(document, manifest, name);
    if (network.chainId === undefined && network.init?.some(({ doneOn }) => doneOn))
      throw document.error(
        ["networks", name],
        "needs `chainId`, because an address in `doneOn` may exist on other chains too",
      );
  }
  return manifest;
}

function schemaError(document: Document, reported: core.$ZodIssue[], knownKeys: Map<string[], string[]>): DiamondError {
  const issues = reported.flatMap(innermost);
  // A misspelt key also leaves the right one missing, and the spelling is the cause.
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0]!;
  const path = issue.path as Path;
  if (issue.code === "unrecognized_keys")
    return unknownKeyError(document, path, issue.keys, knownKeys.get(issue.keys)!);
  if (!document.nodeAt(path)) return document.error(path.slice(0, -1), `needs \`${path.at(-1)}\``);
  return document.error(path, issue.message, issue.code === "custom" ? (issue.params?.hint as string) : undefined);
}

/** The issues of the one choice of a union that has the value's shape, if there is one. */
function innermost(issue: core.$ZodIssue): core.$ZodIssue[] {
  if (issue.code !== "invalid_union") return [issue];
  const choice = issue.errors.find((issues) => issues.some(({ path }) => path.length > 0));
  return choice?.flatMap((inner) => innermost({ ...inner, path: [...issue.path, ...inner.path] })) ?? [issue];
}

function unknownKeyError(document: Document, path: Path, keys: string[], known: string[]): DiamondError {
  const secret = keys.find((key) => SECRET_KEY.test(key));
  const key = secret ?? keys[0]!;
  const position = document.locateKey([...path, key]);
  if (secret)
    return errorAt(
      position,
      `\`${excerpt(key)}\` does not belong in the manifest: it must not contain private keys.`,
      KEY_SOURCES,
    );
  const where = path.length === 0 ? "" : ` in ${describePath(path)}`;
  const suggestion = didYouMean(OTHER_NAMES.get(key) ?? key, known);
  return errorAt(
    position,
    `Unknown key \`${excerpt(key)}\`${where}.${suggestion}`,
    `The keys here are ${known.join(", ")}.`,
  );
}

function checkTemplates(document: Document, node: Node, path: Path): void {
  if (typeof node.value === "string" && isMalformed(node.value)) {
    throw document.error(path, "has a `${` that is not a valid variable", ESCAPE_HINT);
  }
  for (const [key, child] of node.children ?? []) checkTemplates(document, child, [...path, key]);
}

/** What the top level and a network have in common. */
function checkScope(document: Document, scope: Pick<NetworkEntry, "facets" | "init">, path: Path): void {
  checkKeys(document, [...path, "facets"], readContract);
  for (const key of Object.keys(scope.facets ?? {})) {
    checkKeys(document, [...path, "facets", key, "libraries"], readContract);
  }
  const ids = new Set<string>();
  for (const [index, { id }] of (scope.init ?? []).entries()) {
    checkKeys(document, [...path, "init", index, "libraries"], readContract);
    if (ids.has(id.trim())) throw duplicateIdError(document, [...path, "init", index, "id"]);
    ids.add(id.trim());
  }
}

export function duplicateIdError(document: Document, path: Path): DiamondError {
  const id = excerpt(String(document.nodeAt(path)?.value));
  return document.error(path, `repeats the id \`${id}\``, "A diamond runs each id once. Give each step its own.");
}

/** Refuses a key that is not valid, or that is another spelling of an earlier one. */
function checkKeys(document: Document, path: Path, read: Reader<string>): void {
  const seen = new Map<string, string>();
  for (const key of document.nodeAt(path)?.children?.keys() ?? []) {
    const normal = read(key);
    const fail = (predicate: string, hint?: string): DiamondError =>
      errorAt(document.locateKey([...path, key]), `The key \`${excerpt(String(key))}\` ${predicate}.`, hint);
    if (normal instanceof Problem) throw fail(normal.text, normal.hint);
    if (seen.has(normal)) throw fail(`is a duplicate of \`${excerpt(seen.get(normal)!)}\``, "Keep one of the two.");
    seen.set(normal, String(key));
  }
}

function checkDroppedFacets(document: Document, manifest: Manifest, network: string): void {
  const known = new Set(Object.keys(manifest.facets).map(contractKey));
  for (const [key, override] of Object.entries(manifest.networks![network]!.facets ?? {})) {
    if (override !== null || known.has(contractKey(key))) continue;
    const message = `\`${network}\` drops \`${excerpt(key)}\`, which is not in \`facets\`.${didYouMean(key, known)}`;
    throw errorAt(document.locateKey(["networks", network, "facets", key]), message);
  }
}

function checkInitOverrides(document: Document, manifest: Manifest, network: string): void {
  const known = new Set(manifest.init?.map(({ id }) => id.trim()));
  for (const [index, step] of (manifest.networks![network]!.init ?? []).entries()) {
    if (known.has(step.id.trim()) || (!step.skip && step.contract && step.function)) continue;
    const fault = step.skip ? "there is nothing to skip" : "it needs `contract` and `function`";
    const message = `No top-level init step has the id \`${excerpt(step.id)}\`, so ${fault}.`;
    throw errorAt(document.locate(["networks", network, "init", index, "id"]), message + didYouMean(step.id, known));
  }
}
