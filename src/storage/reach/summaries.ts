import { groupByEach } from "../../common/group";
import { typeIdOf, walk, type Node } from "./ast";
import { anyValue } from "./conversions";
import { Frame, type Summary } from "./frame";
import { CALLER, parameterInput } from "./refusals";
import type { Scope } from "./scope";
import { runBody } from "./statements";
import { RUNTIME, term } from "./terms";

const NOTHING: Summary = {
  facts: 0n,
  open: [],
  result: RUNTIME,
  writes: [],
  mutates: [],
  stores: [],
  readsSender: false,
  refuses: 0n,
  halts: false,
};

interface Visit {
  callable: Node;
  callees: Node[];
  next: number;
  order: number;
  /** The earliest visit that this one leads back to. */
  low: number;
}

/**
 * Sums up a function and all that it reaches, callees first and each once. This is Tarjan's algorithm on a stack of
 * its own, so that no depth of calls overflows JavaScript's.
 */
export function summarize(scope: Scope, start: Node): void {
  const visits = new Map<Node, Visit>();
  const unfinished: Visit[] = [];
  const path: Visit[] = [];
  const enter = (callable: Node): void => {
    const visit = { callable, callees: calleesOf(scope, callable), next: 0, order: visits.size, low: visits.size };
    visits.set(callable, visit);
    unfinished.push(visit);
    path.push(visit);
  };
  enter(start);
  for (let visit = path.at(-1); visit; visit = path.at(-1)) {
    const callee = visit.callees[visit.next++];
    if (callee) {
      if (scope.summariesFor(callee).has(callee)) continue;
      const seen = visits.get(callee);
      if (seen) visit.low = Math.min(visit.low, seen.order);
      else enter(callee);
      continue;
    }
    path.pop();
    const caller = path.at(-1);
    if (caller) caller.low = Math.min(caller.low, visit.low);
    if (visit.low < visit.order) continue;
    const group = unfinished.splice(unfinished.lastIndexOf(visit));
    if (group.length > 1 || visit.callees.includes(visit.callable)) summarizeRecursion(scope, group);
    else scope.summariesFor(visit.callable).set(visit.callable, evaluateCallable(scope, visit.callable));
  }
}

function calleesOf(scope: Scope, callable: Node): Node[] {
  const callees = new Set<Node>();
  walk<Node>([callable.body, callable.modifiers], (node) => {
    const callee = node.referencedDeclaration ? scope.calleeOf(node, callable) : scope.program.find(node.function);
    if (callee) callees.add(callee);
  });
  return [...callees];
}

/** Evaluates functions that call each other until they have nothing more to learn from each other. */
function summarizeRecursion(scope: Scope, group: Visit[]): void {
  // The outcome must not depend on which of them was met first.
  group.sort((a, b) => a.callable.id - b.callable.id);
  const publish = (callable: Node, summary: Summary): void => void scope.summariesFor(callable).set(callable, summary);
  const callers = groupByEach(group, ({ callees }) => callees);
  const learned = ({ open, mutates }: Summary): number => open.length + mutates.length;
  const summaries = new Map<Node, Summary>();
  const pending = new Set(group);
  for (const { callable } of group) publish(callable, { ...NOTHING, provisional: true });
  for (const visit of pending) {
    const { callable } = visit;
    pending.delete(visit);
    const summary = evaluateCallable(scope, callable);
    if (learned(summary) > learned(summaries.get(callable) ?? NOTHING)) {
      for (const caller of callers.get(callable)!) pending.add(caller);
    }
    summaries.set(callable, summary);
    publish(callable, { ...summary, result: RUNTIME, halts: false, provisional: true });
  }
  const all = [...summaries.values()];
  const facts = all.reduce((union, summary) => union | summary.facts, 0n);
  const { writes } = all.find((summary) => summary.writes.length > 0) ?? NOTHING;
  for (const [callable, summary] of summaries) publish(callable, { ...summary, facts, writes });
}

function evaluateCallable(scope: Scope, callable: Node): Summary {
  if (!callable.body) return NOTHING;
  const { parameters } = callable.parameters;
  const frame = new Frame(scope, callable);
  parameters.forEach(({ id }, index) => frame.refusals.assign(id, parameterInput(index)));
  const result = runBody(
    frame,
    parameters.map((node, index) => term("parameter", [], { index, size: anyValue(typeIdOf(node)).size })),
  );
  let { facts } = frame;
  let open = [...frame.open.values()];
  for (const kind of ["delegatecall", "selfdestruct"] as const) {
    if (!scope.program.allows(callable, kind, "oz-upgrades-unsafe-allow-reachable")) continue;
    facts &= ~scope.facts.hazards(kind);
    open = open.filter((effect) => effect.kind !== kind);
  }
  const mutates = parameters.flatMap(({ id }, index) => (frame.mutated.has(id) ? [index] : []));
  const { seen, deciding: refuses } = frame.refusals;
  const readsSender = (seen & CALLER) !== 0n && /^(view|pure)$/.test(callable.stateMutability);
  const stores = [...frame.stores.values()];
  return {
    facts,
    open,
    result,
    writes: frame.writes,
    mutates,
    stores,
    readsSender,
    refuses,
    halts: !frame.flow.reachable,
  };
}
