import { errorAt } from "../common/errors";
import type { Selector } from "../common/hex";
import { didYouMean } from "../common/suggest";
import { listOf, quoted } from "../common/words";
import { parseFunctionReference, type FunctionReference } from "./function-reference";
import { excerpt } from "./position";
import type { Position } from "./types";

/** A contract's canonical signatures by selector. It must not change once it has been searched. */
export type FunctionTable = Readonly<Record<Selector, string>>;

/** For each table, its selectors by signature, by name and by selector; the three never look alike. */
const indexes = new WeakMap<FunctionTable, Map<string, Selector[]>>();

/** The one function of a contract that a manifest entry names. `owner` is what messages call the contract. */
export function findFunction(
  functions: FunctionTable,
  text: string,
  owner: string,
  position?: Position,
  hint = "Fix the entry. If the function is gone, `diamond sync` drops it from the selector lists.",
): Selector {
  const reference = parseFunctionReference(text, position);
  const matches = matchingFunctions(functions, reference);
  if (matches.length === 1) return matches[0]!;
  const shown = quoted(excerpt(position?.template?.() ?? spellingOf(reference)));
  if (matches.length === 0) {
    throw errorAt(position, `${owner} has no function ${shown}.${suggestion(functions, reference)}`, hint);
  }
  const overloads = listOf(matches.map((selector) => quoted(functions[selector]!)).sort(), 12);
  throw errorAt(position, `${shown} is ambiguous: ${owner} has ${overloads}.`, "Write the whole signature.");
}

/** Every function that a reference could mean: more than one only for an overloaded name. */
export function matchingFunctions(functions: FunctionTable, reference: FunctionReference): readonly Selector[] {
  return indexOf(functions).get(spellingOf(reference)) ?? [];
}

function spellingOf(reference: FunctionReference): string {
  if (reference.kind === "name") return reference.name;
  return reference.kind === "signature" ? reference.signature : reference.selector;
}

function nameOf(signature: string): string {
  return signature.split("(", 1)[0]!;
}

function indexOf(functions: FunctionTable): Map<string, Selector[]> {
  let index = indexes.get(functions);
  if (index) return index;
  indexes.set(functions, (index = new Map<string, Selector[]>()));
  for (const [selector, signature] of Object.entries(functions)) {
    for (const key of [selector, signature, nameOf(signature)]) index.set(key, [...(index.get(key) ?? []), selector]);
  }
  return index;
}

function suggestion(functions: FunctionTable, reference: FunctionReference): string {
  const signatures = Object.values(functions);
  if (reference.kind === "selector") return didYouMean(reference.selector, Object.keys(functions));
  if (reference.kind === "name") {
    // Compilers print selectors without their `0x`.
    const asHex = `0x${reference.name.toLowerCase()}`;
    return asHex in functions ? didYouMean(asHex, [asHex]) : didYouMean(reference.name, signatures.map(nameOf));
  }
  const namesakes = signatures.filter((signature) => nameOf(signature) === nameOf(reference.signature));
  if (namesakes.length === 0) return didYouMean(reference.signature, signatures);
  return ` Did you mean ${namesakes.map(quoted).join(" or ")}?`;
}
