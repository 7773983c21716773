import { distribute, rootOf } from "./assignments";
import { refersToStorage, typeIdOf, walk, type Node } from "./ast";
import { callWith } from "./calls";
import { anyValue, isBytes, shapeOf } from "./conversions";
import { evaluate, received } from "./expressions";
import type { Change, Changes } from "./flow";
import type { Frame } from "./frame";
import { ONE, RUNTIME, term, text, UNSET, type Term } from "./terms";
import { YulInterpreter } from "./yul";
import { isSmall, noteChange, noteYulChanges, readAssembly } from "./yul-references";

/** Runs the frame's function, modifier or constructor on `args`, and returns its result. */
export function runBody(frame: Frame, args: Term[]): Term {
  const { owner, flow, scope } = frame;
  const results = owner.returnParameters?.parameters ?? [];
  owner.parameters.parameters.forEach((parameter, index) => frame.declare(parameter, args[index] ?? RUNTIME));
  for (const result of results) frame.declare(result, initialValue(result));
  for (const { modifierName, arguments: given, src } of owner.modifiers ?? []) {
    const modifier = scope.calleeOf(modifierName, owner);
    if (modifier) callWith(frame, modifier, given ?? [], src);
  }
  flow.routine(() => execute(frame, owner.body));
  const values = results.map(({ id }) => flow.get(id)!);
  return values.length === 1 ? values[0]! : term("tuple", values);
}

function execute(frame: Frame, node: Node | null | undefined): void {
  const { flow } = frame;
  if (!node || !flow.reachable) return;
  switch (node.nodeType) {
    case "Block":
    case "UncheckedBlock":
      return node.statements.forEach((statement) => execute(frame, statement));
    case "ExpressionStatement":
      return void evaluate(frame, node.expression);
    case "EmitStatement":
      return void evaluate(frame, node.eventCall);
    case "VariableDeclarationStatement":
      if (node.initialValue) return declareAll(frame, node.declarations, node.initialValue);
      return node.declarations.forEach((variable) => frame.declare(variable!, initialValue(variable!)));
    case "IfStatement":
      return frame.branch(
        () => evaluate(frame, node.condition),
        () => execute(frame, node.trueBody),
        () => execute(frame, node.falseBody),
      );
    case "ForStatement":
    case "WhileStatement":
    case "DoWhileStatement":
      return loop(frame, node);
    case "Return":
      if (node.expression) declareAll(frame, frame.owner.returnParameters?.parameters ?? [], node.expression);
      return flow.exit("return");
    case "RevertStatement":
      evaluate(frame, node.errorCall);
      return frame.revert();
    case "Break":
      return flow.exit("break");
    case "Continue":
      return flow.exit("continue");
    case "TryStatement":
      evaluate(frame, node.externalCall);
      return anyClause(frame, node.clauses);
    case "InlineAssembly":
      return new YulInterpreter(frame, node).run();
  }
}

function declareAll(frame: Frame, variables: (Node | null)[], source: Node): void {
  const [values, inputs] = frame.refusals.trace(() => evaluate(frame, source));
  distribute(variables, values, source, (variable, value, type) => {
    frame.refusals.assign(variable.id, inputs);
    if (source.indexExpression && refersToStorage(source))
      frame.copiedFrom.set(variable.id, frame.scope.program.textOf(source.indexExpression));
    frame.declare(variable, received(frame, value, type, variable));
  });
}

function initialValue(variable: Node): Term {
  const type = typeIdOf(variable);
  if (isBytes(type)) return text(Buffer.alloc(0));
  return shapeOf(type) || /^t_(function|userDefinedValueType)/.test(type) ? UNSET : RUNTIME;
}

function loop(frame: Frame, node: Node): void {
  execute(frame, node.initializationExpression);

  frame.flow.loop(
    changesIn(node),
    () => (node.condition ? evaluate(frame, node.condition) : ONE),
    () => execute(frame, node.body),
    () => execute(frame, node.loopExpression),
  );
}

function anyClause(frame: Frame, [first, ...rest]: Node[]): void {
  const enter = (): void => {
    for (const variable of first!.parameters?.parameters ?? []) frame.declare(variable, anyValue(typeIdOf(variable)));
    execute(frame, first!.block);
  };
  if (rest.length === 0) enter();
  else frame.flow.branch(RUNTIME, enter, () => anyClause(frame, rest));
}

function changeBy({ operator, rightHandSide }: Node): Change {
  if (operator !== "+=" && operator !== "-=") return "replaced";
  return isSmall(/^t_rational_(\d+)_by_1$/.exec(typeIdOf(rightHandSide))?.[1]) ? "counted" : "stepped";
}

/** The variables that differ from one round of a loop to the next. */
function changesIn(loopNode: Node): Changes {
  const changes: Changes = new Map();
  const note = (target: Node | null, change: Change): void => {
    if (target?.nodeType === "TupleExpression") return target.components.forEach((part) => note(part, "replaced"));
    const root = target && rootOf(target);
    // Writing through a storage pointer does not move the pointer.
    if (root?.referencedDeclaration && (root === target || typeIdOf(root).includes("memory"))) {
      noteChange(changes, root.referencedDeclaration, root === target ? change : "replaced");
    }
  };
  walk<Node>([loopNode.condition, loopNode.body, loopNode.loopExpression], (node) => {
    if (node.nodeType === "Assignment") note(node.leftHandSide, changeBy(node));
    if (/^(\+\+|--|delete)$/.test(node.operator))
      note(node.subExpression, node.operator === "delete" ? "replaced" : "counted");
    if (node.nodeType !== "InlineAssembly") return;
    const assembly = readAssembly(node);
    noteYulChanges(assembly.block, (name) => assembly.referenceOf(name)?.declaration ?? "", changes);
  });
  return changes;
}
