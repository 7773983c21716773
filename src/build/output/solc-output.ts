import { functionsOf, signatureOf, type Abi } from "../../common/abi";
import { selectorOf, type Selector } from "../../common/hex";
import type { Bytecode, ByteRange, CompiledContract } from "../types";
import { digitsAt, finalTrailer, trailerCandidates } from "./metadata";

/** The parts of solc's standard JSON output that are read. */
export interface SolcContract {
  abi?: Abi;
  metadata?: unknown;
  evm?: { bytecode?: SolcBytecode; deployedBytecode?: SolcBytecode; methodIdentifiers?: Record<string, string> };
}

interface SolcBytecode {
  object?: string;
  linkReferences?: Record<string, Record<string, ByteRange[]>>;
  immutableReferences?: Record<string, ByteRange[]>;
}

export interface SolcSourceUnit {
  nodes?: {
    nodeType: string;
    name: string;
    absolutePath: string;
    contractKind: "contract" | "library" | "interface";
    abstract?: boolean;
    fullyImplemented?: boolean;
  }[];
}

export type ContractKind = CompiledContract["kind"];
export type ContractCode = Pick<CompiledContract, "abi" | "selectors" | "creation" | "runtime">;

/** A library's runtime code opens with `PUSH20 <its own address>`, which guards it against plain calls. */
const LIBRARY_GUARD = `0x73${"00".repeat(20)}`;

/** What a source imports and which contracts it declares. */
export function outlineOf({ nodes = [] }: SolcSourceUnit): { imports: string[]; kinds: Map<string, ContractKind> } {
  const imports = nodes.filter((node) => node.nodeType === "ImportDirective").map((node) => node.absolutePath);
  const kinds = new Map<string, ContractKind>();
  for (const { nodeType, name, contractKind, abstract, fullyImplemented } of nodes) {
    if (nodeType !== "ContractDefinition") continue;
    // Before solc 0.6 there was no `abstract` keyword.
    const isAbstract = contractKind === "contract" && (abstract === true || fullyImplemented === false);
    kinds.set(name, isAbstract ? "abstract" : contractKind);
  }
  return { imports, kinds };
}

/** Nothing, if the compiler was not asked for the ABI and both bytecodes. Links are keyed `sourceUnit:Name`. */
export function codeOf({ abi, evm }: SolcContract): ContractCode | undefined {
  if (!abi || evm?.bytecode?.object === undefined || evm.deployedBytecode?.object === undefined) return undefined;
  const runtime = bytecodeOf(evm.deployedBytecode);
  if (runtime.object.startsWith(LIBRARY_GUARD)) runtime.immutables.unshift({ start: 1, length: 20 });
  return { abi, selectors: selectorsOf(abi, evm.methodIdentifiers), creation: bytecodeOf(evm.bytecode), runtime };
}

/** The compiler's long version, which forge gives only inside each contract's metadata. */
export function compilerVersionOf({ metadata }: SolcContract): string | undefined {
  if (metadata === undefined) return undefined;
  const text = typeof metadata === "string" ? metadata : JSON.stringify(metadata);
  return /"compiler":\s*\{\s*"version":\s*"([^"]+)"/.exec(text)?.[1];
}

/**
 * Fills in `metadata`. A constant can look just like a trailer, so one counts only if it ends the runtime code of a
 * contract that this one could create: one from a source that it imports.
 */
export function markMetadata(
  contracts: readonly (ContractCode & { sourceUnit: string })[],
  importedBy: (unit: string) => ReadonlySet<string>,
): void {
  const owners = new Map<string, Set<string>>();
  for (const { runtime, sourceUnit } of contracts) {
    const trailer = finalTrailer(runtime.object);
    if (!trailer) continue;
    const digits = digitsAt(runtime.object, trailer);
    owners.set(digits, (owners.get(digits) ?? new Set<string>()).add(sourceUnit));
  }
  for (const { creation, runtime, sourceUnit } of contracts) {
    for (const bytecode of [creation, runtime]) {
      bytecode.metadata = trailerCandidates(bytecode.object).filter((range) => {
        const units = owners.get(digitsAt(bytecode.object, range));
        return units && (units.has(sourceUnit) || [...importedBy(sourceUnit)].some((unit) => units.has(unit)));
      });
    }
  }
}

function bytecodeOf({ object = "", linkReferences = {}, immutableReferences = {} }: SolcBytecode): Bytecode {
  const digits = object.replace(/^0x/, "").replaceAll(/__.{36}__/g, "0".repeat(40));
  if (digits.length % 2 !== 0 || /[^0-9a-f]/i.test(digits)) throw new SyntaxError("A bytecode is not hex");
  const links: Bytecode["links"] = {};
  for (const [unit, libraries] of Object.entries(linkReferences)) {
    for (const [name, ranges] of Object.entries(libraries)) links[`${unit}:${name}`] = ranges.map(({ start }) => start);
  }
  const immutables = Object.values(immutableReferences)
    .flat()
    .map(({ start, length }) => ({ start, length }))
    .sort((a, b) => a.start - b.start);
  return { object: `0x${digits.toLowerCase()}`, links, immutables, metadata: [] };
}

function selectorsOf(abi: Abi, identifiers: Record<string, string> | undefined): Record<Selector, string> {
  const pairs = identifiers
    ? Object.entries(identifiers).map(([signature, digits]) => [`0x${digits}`, signature] as const)
    : functionsOf(abi)
        .map(signatureOf)
        .map((signature) => [selectorOf(signature), signature] as const);
  return Object.fromEntries(pairs);
}
