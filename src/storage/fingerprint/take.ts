import type { CompiledContract } from "../../build/types";
import { withoutUndefined } from "../../common/objects";
import { oncePerObject } from "../../common/once";
import { isCallable, isImmutable, takesStorage, type Node } from "../reach/ast";
import type { DeclaredTypes } from "../reach/declared-types";
import { findEntryPoints, findFallbacks } from "../reach/entries";
import type { Program } from "../reach/program";
import type { Scope } from "../reach/scope";
import { FINGERPRINT_SCHEME, type Fingerprint, type StoredDeclaration, type Traits } from "./format";
import { baseArguments, Parts, placeOf, storesFunction, type Part } from "./parts";

const partsOf = oncePerObject((program: Program) => oncePerObject((types: DeclaredTypes) => new Parts(program, types)));

/** Follows each function of a contract to all the source that it reaches. */
export function takeFingerprint(scope: Scope, selectors: CompiledContract["selectors"]): Fingerprint {
  const parts = partsOf(scope.program)(scope.types);
  const indexes = new Map<Part, number>();
  const indexOf = (part: Part): number => indexes.get(part) ?? indexes.set(part, indexes.size).size - 1;
  const starts = [
    ...findEntryPoints(scope, selectors),
    ...findFallbacks(scope).map((node) => [node.kind!, node] as const),
  ];
  const entries = starts.flatMap(([key, declared]) => {
    const extent = declared?.nodeType === "VariableDeclaration" ? "whole" : "code";
    return declared ? [[key, indexOf(parts.of({ extent, declared }))] as const] : [];
  });

  const files = new Map<string, string>();
  const declarations: StoredDeclaration[] = [];
  // A map's iterator reaches what is added to it.
  for (const part of indexes.keys()) {
    const { unit, path, start, length } = part.span;
    files.set(unit, path);
    const uses = usesOf(scope, parts, part).map(indexOf).join(" ");
    const stored = [part.name, part.digest, [...files.keys()].indexOf(unit), start, length, uses] as const;
    const traits = traitsOf(scope, part);
    declarations.push(Object.keys(traits).length > 0 ? [...stored, traits] : [...stored]);
  }
  return { scheme: FINGERPRINT_SCHEME, files: [...files], entries: Object.fromEntries(entries), declarations };
}

function usesOf(scope: Scope, parts: Parts, { node, references, isHeader }: Part): Part[] {
  const codeOf = (declared: Node): Part => parts.of({ extent: "code", declared });
  const uses = references.map((reference) =>
    reference.extent === "call" ? codeOf(scope.calleeOf(reference.at!, node)!) : parts.of(reference),
  );
  if (isHeader) return uses;
  if (isImmutable(node)) uses.push(...construction(scope.bases).map(codeOf));
  // The ABI coder decides which data is refused: that of the function's own file, and for its arguments the contract's.
  const coded = [
    isCallable(node) ? node : [],
    /^(public|external)$/.test(node.visibility) ? scope.contract : [],
  ].flat();
  const pragmas = coded.flatMap((one) => scope.program.coderPragmasOf(one)).map(codeOf);
  uses.push(...new Map(pragmas.map((part) => [part.digest, part])).values());
  if (storesFunction(node)) uses.push(parts.of({ extent: "contract", declared: scope.contract }));
  return uses;
}

/** The code that can give an immutable its value. Initial values count, in their order, once one is not a constant. */
function construction(bases: readonly Node[]): Node[] {
  const members = bases.flatMap(({ nodes }) => nodes);
  const initialized = members.filter(({ stateVariable, constant, value }) => stateVariable && !constant && value);
  return [
    ...members.filter(({ kind }) => kind === "constructor"),
    ...bases.flatMap(baseArguments),
    ...(initialized.every(({ value }) => value!.isPure) ? [] : initialized),
  ];
}

function traitsOf(scope: Scope, { node, place, selfCalls }: Part): Traits {
  const isLinked =
    node.nodeType === "FunctionDefinition" &&
    /^(public|external)$/.test(node.visibility) &&
    scope.program.containerOf(node)?.contractKind === "library";
  return withoutUndefined({
    place: takesStorage(node) ? placeOfVariable(scope, node) : place,
    kind: isImmutable(node) ? "immutable" : isLinked ? "linked" : undefined,
    selfCalls: selfCalls.length > 0 ? selfCalls : undefined,
  });
}

/** Undefined for the variable of another contract. */
function placeOfVariable({ variables }: Scope, { id }: Node): string | undefined {
  for (const { base, struct } of variables) {
    const field = struct.fields.find((one) => one.id === id);
    if (field) return placeOf({ ...field, slot: (base.value ?? 0n) + field.slot });
  }
  return undefined;
}
