import { identityOf } from "../build/index";
import type { Compilation, CompiledContract, CompiledSource } from "../build/types";
import { inputError } from "../common/errors";
import { toWord, ZERO_ADDRESS, type Hex } from "../common/hex";
import { withoutUndefined } from "../common/objects";
import type { Fingerprint } from "./fingerprint/format";
import { takeFingerprint } from "./fingerprint/take";
import { enumsOf } from "./reach/abi-enums";
import { assemble, isTiedToCode } from "./reach/assemble";
import type { Node } from "./reach/ast";
import { deploy } from "./reach/deployment";
import { describe, labelOf } from "./reach/describe";
import { findEntryPoints, findFallbacks, reachOf, type Reach } from "./reach/entries";
import type { FactSet, RootFact } from "./reach/facts";
import { Program } from "./reach/program";
import { Scope, Workspace, type Variables } from "./reach/scope";
import type { Analysis } from "./types";

/** A pure cache: a library that many facets share is evaluated once for each compilation. */
const workspaces = new WeakMap<Record<string, CompiledSource>, Workspace>();

/** Finds the storage and the hazards that each selector of a contract reaches. */
export function analyzeContract(contract: CompiledContract): Analysis {
  const scope = scopeOf(contract);
  const inputs = contract.abi.find((entry) => entry.type === "constructor")?.inputs ?? [];
  const unplaced = scope.variables.filter(({ base }) => base.value === undefined);
  const deployment = unplaced.reduce(
    (facts, { struct }) => facts | unproven(scope, struct.name),
    deploy(scope, inputs),
  );

  const reaches = new Map<string, Reach>([["deployment", { facts: deployment }]]);
  const entryPoints = findEntryPoints(scope, contract.selectors);
  for (const [selector, entry] of entryPoints) {
    const signature = contract.selectors[selector];
    reaches.set(selector, entry ? reachOf(scope, entry, signature) : { facts: unproven(scope) });
  }
  const fallback = findFallbacks(scope).reduce((facts, entry) => facts | reachOf(scope, entry).facts, 0n);
  reaches.set("fallback", { facts: fallback });
  const analysis = assemble(
    scope.facts,
    reaches,
    scope.variables.map((variables) => variablesRoot(scope, variables)),
  );
  const code = isTiedToCode(analysis) ? unlinkedIdentityOf(contract) : undefined;
  const receives = findFallbacks(scope).some(isBusyReceive) || undefined;
  return withoutUndefined({ ...analysis, code, receives, enums: enumsOf(scope, entryPoints.values()) });
}

/** What it takes to find a contract's source. */
type Located = Pick<CompiledContract, "id" | "name" | "sourceUnit"> & { compilation: Pick<Compilation, "sources"> };

export function fingerprintOf(contract: Located & Pick<CompiledContract, "selectors">): Fingerprint {
  return takeFingerprint(scopeOf(contract), contract.selectors);
}

function isBusyReceive({ kind, body, modifiers = [] }: Node): boolean {
  return kind === "receive" && (body!.statements.length > 0 || modifiers.length > 0);
}

function unlinkedIdentityOf(contract: CompiledContract): Hex {
  const libraries = Object.fromEntries(Object.keys(contract.creation.links).map((id) => [id, ZERO_ADDRESS]));
  return identityOf(contract, libraries, "0x");
}

function scopeOf({ compilation, sourceUnit, name, id }: Located): Scope {
  const sources = compilation.sources();
  let workspace = workspaces.get(sources);
  if (!workspace) workspaces.set(sources, (workspace = new Workspace(new Program(sources))));
  const definition = workspace.program.contract(sourceUnit, name);
  if (!definition) {
    throw inputError(
      `The build has no AST for ${id}, so its storage cannot be checked.`,
      "Compile again with the AST in the compiler's output (`ast = true` and `build_info = true` in Foundry).",
    );
  }
  return new Scope(workspace, definition);
}

function variablesRoot({ program, contract }: Scope, { space, base, struct }: Variables): RootFact {
  const layout = space === "storage" ? contract.storageLayout?.baseSlotExpression : undefined;
  const { file, line } = layout ? program.site(layout.src) : struct.fields[0]!;
  const slot = base.value === undefined ? "unknown" : toWord(base.value);
  const expression = layout && !base.constant ? program.textOf(layout) : describe(base);
  const root = withoutUndefined({
    name: struct.name,
    kind: "variables" as const,
    space,
    slot,
    expression,
    label: labelOf(base),
    file,
    line,
  });
  return { kind: "root", root, type: struct, written: false };
}

function unproven({ facts, program, contract }: Scope, subject?: string): FactSet {
  return facts.hazard({ kind: "unproven", within: contract.name, subject, ...program.site(contract.src) });
}
