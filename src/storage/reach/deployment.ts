import type { AbiParameter } from "../../common/abi";
import { isImmutable, takesStorage, typeIdOf, type Node } from "./ast";
import { isBytes, shapeOf } from "./conversions";
import { describe } from "./describe";
import { evaluateAs } from "./expressions";
import type { FactSet } from "./facts";
import { rewrite } from "./fold";
import { Frame } from "./frame";
import { needsNoConstructor } from "./idioms";
import type { Scope } from "./scope";
import { runBody } from "./statements";
import { contains, isOwnAddress, RUNTIME, term, type Term } from "./terms";

/** Runs the initial values and the constructors of a contract, which also settles its immutables. */
export function deploy(scope: Scope, inputs: AbiParameter[]): FactSet {
  const { program, facts } = scope;
  const frame = new Frame(scope, scope.contract);
  const args = constructorArguments(frame, inputs);
  const step = (owner: Node, waiver: string, work: () => void): void => {
    frame.owner = owner;
    frame.flow.reachable = true;
    work();
    const writes = frame.writes.splice(0);
    const harmless = program.allows(owner, waiver) || needsNoConstructor(program, program.containerOf(owner)!);
    // A flag that keeps anyone from initializing the facet itself is meant for the facet's own storage.
    const lost = harmless ? [] : writes.filter(({ subject }) => !/^_*(is)?initiali[sz]ed$/i.test(subject ?? ""));
    for (const write of lost) frame.facts |= facts.hazard(write);
    scope.setImmutables(immutablesIn(frame));
  };
  for (const base of scope.bases.toReversed()) {
    for (const variable of base.nodes) {
      if (!variable.value || !(isImmutable(variable) || takesStorage(variable))) continue;
      step(variable, "state-variable-assignment", () => initialize(frame, variable));
    }
    const constructor = constructorOf(base);
    if (constructor) step(constructor, "constructor", () => runBody(frame, args.get(base) ?? []));
  }
  return frame.facts;
}

function initialize(frame: Frame, variable: Node): void {
  const value = evaluateAs(frame, variable.value!, variable);
  if (isImmutable(variable)) return frame.flow.set(variable.id, value);
  frame.facts |= frame.scope.facts.whole(frame.stateVariable(variable).field.type);
  frame.write(variable.name, value, variable.src);
}

function constructorOf(contract: Node): Node | undefined {
  return contract.nodes.find((node) => node.kind === "constructor");
}

/** The arguments of each base's constructor. They flow from the most derived contract to its bases. */
function constructorArguments(frame: Frame, inputs: AbiParameter[]): Map<Node, Term[]> {
  const { program, bases, contract } = frame.scope;
  const all = new Map([[contract, ownArguments(constructorOf(contract), inputs)]]);
  for (const base of bases) {
    const constructor = constructorOf(base);
    frame.owner = constructor ?? base;
    constructor?.parameters.parameters.forEach((parameter, index) =>
      frame.declare(parameter, all.get(base)?.[index] ?? RUNTIME),
    );
    for (const call of [...base.baseContracts, ...(constructor?.modifiers ?? [])]) {
      const target = program.find((call.baseName ?? call.modifierName).referencedDeclaration)!;
      if (target.nodeType !== "ContractDefinition" || !call.arguments?.length) continue;
      const { parameters } = constructorOf(target)!.parameters;
      all.set(
        target,
        call.arguments.map((arg, index) => evaluateAs(frame, arg, parameters[index]!)),
      );
    }
  }
  return all;
}

function ownArguments(constructor: Node | undefined, inputs: AbiParameter[]): Term[] {
  return (constructor?.parameters.parameters ?? []).map((node, position) => {
    const index = inputs.slice(0, position).reduce((total, input) => total + (staticSize(input) ?? 32), 0);
    const type = typeIdOf(node);
    if (isBytes(type)) return term("argument", [], { index, node });
    const isWord = shapeOf(type) !== undefined || type.startsWith("t_userDefinedValueType");
    return isWord ? term("argument", [], { index, node, size: 32 }) : term("unknown");
  });
}

/** The bytes that a parameter takes in the head of encoded arguments; `undefined` if it is dynamic. */
function staticSize({ type, components, name }: AbiParameter): number | undefined {
  const [, element, length] = /^(.*)\[(\d*)\]$/.exec(type) ?? [];
  const sizes = element ? [staticSize({ name, type: element, components })] : (components?.map(staticSize) ?? [32]);
  if (type === "string" || type === "bytes" || length === "" || sizes.includes(undefined)) return undefined;
  return sizes.reduce<number>((total, size) => total + size!, 0) * Number(length ?? 1);
}

function immutablesIn({ scope, flow }: Frame): Map<number, Term> {
  const values = new Map<number, Term>();
  for (const [id, assigned] of flow.state.variables) {
    const variable = typeof id === "number" ? scope.program.find(id) : undefined;
    if (!variable) continue;
    // While it is deployed, `this` is the facet and the sender is its deployer.
    const value = rewrite(assigned, ({ op }) => (op === "self" || op === "sender" ? RUNTIME : undefined));
    const constant = { name: scope.program.qualifiedName(variable), source: describe(value) };
    const source = contains(assigned, ({ op }) => op === "self") || isOwnAddress(assigned) ? "facet" : undefined;
    values.set(variable.id, {
      ...value,
      source,
      blank: undefined,
      key: undefined,
      constant: value.constant ?? constant,
    });
  }
  return values;
}
