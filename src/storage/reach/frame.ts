import { withoutUndefined } from "../../common/objects";
import { lastName, type Field } from "../layout/model";
import { ROUTES, type Hazard, type Space } from "../types";
import { refersToStorage, type Node } from "./ast";
import { labelOf } from "./describe";
import { loadedWord, settle, settleEarly, unprovenAt, type Access, type Effect } from "./effects";
import type { FactSet } from "./facts";
import { Flow, forgotten } from "./flow";
import { alternatives, build, choice, rewrite } from "./fold";
import { locksImplementation } from "./idioms";
import { CALLER, Refusals, throughCall, type Inputs } from "./refusals";
import type { Scope } from "./scope";
import { storeIn } from "./stores";
import {
  contains,
  ELSEWHERE,
  isRouted,
  keyOf,
  number,
  pointer,
  RUNTIME,
  SENDER,
  UNKNOWN,
  ZERO,
  type Term,
} from "./terms";
import { fillingOf, takenWhole } from "./words";

/** A function with more open effects than this settles the rest as unknown, which keeps call paths from multiplying. */
const MOST_OPEN_EFFECTS = 512;
const MOST_WRITES = 4;
const DEEPEST_INVOCATION = 16;

interface Store {
  field: number;
  index: number;
}

/** What a function does, in terms of its parameters. It is worked out once, and filled in at each call. */
export interface Summary {
  facts: FactSet;
  open: Effect[];
  result: Term;
  /** The first few places where it writes storage. */
  writes: Hazard[];
  /** The parameters whose memory it changes. */
  mutates: number[];
  /** The fields to which it writes a parameter as it is. */
  stores: Store[];
  /** It changes nothing, and its result may depend on who calls. */
  readsSender: boolean;
  /** The inputs that decide whether it reverts. */
  refuses: Inputs;
  /** It never returns. */
  halts: boolean;
  /** It stands in for a function of a recursion that is still being worked out. */
  provisional?: boolean;
}

/** The evaluation of one function: its variables, and all that it has been seen to do. */
export class Frame {
  readonly flow = new Flow();
  readonly locals = new Map<number, Node>();
  facts: FactSet = 0n;
  readonly open = new Map<string, Effect>();
  readonly writes: Hazard[] = [];
  readonly mutated = new Set<number>();
  readonly stores = new Map<string, Store>();
  readonly refusals = new Refusals();
  /** The node that names the field which is being assigned to, and so is not read. */
  assigned?: Node;
  /** For a local copy of an element in storage, the text of its index. */
  readonly copiedFrom = new Map<number, string>();
  private hasLoaded = false;
  private invocations = 0;

  /** `owner` is the function, modifier or variable whose code is evaluated. */
  constructor(
    readonly scope: Scope,
    public owner: Node,
  ) {}

  declare(variable: Node, value: Term): void {
    this.locals.set(variable.id, variable);
    this.flow.set(variable.id, this.typed(variable, value));
  }

  /** A storage reference always carries its type, even where nothing is known of its slot. */
  typed(variable: Node, value: Term): Term {
    if (value.op === "pointer" || !refersToStorage(variable)) return value;
    return pointer(value.open ? value : ELSEWHERE, this.scope.types.of(variable.typeName));
  }

  see(value: Term): Term {
    if (value === SENDER) this.refusals.seen |= CALLER;
    return value;
  }

  branch(test: () => Term, onTrue: () => void, onFalse?: () => void): void {
    const [condition, inputs] = this.refusals.trace(test);
    this.facts |= takenWhole(condition);
    const ending = this.flow.branch(condition, onTrue, onFalse);
    if (!ending) return;
    this.refusals[ending.halts ? "deciding" : "returning"] |= inputs;
    const { blank } = condition;
    if (ending.halts && blank && !!blank.value === ending.when) this.facts |= blank.awaits;
  }

  /** A revert outside every branch is decided by whatever could have returned before it. */
  revert(): void {
    if (this.flow.unconditional) this.refusals.deciding |= this.refusals.returning;
    this.flow.halt();
  }

  stateVariable(variable: Node): { field: Field; slot: Term } {
    this.facts |= this.scope.facts.use(variable.id);
    return this.scope.placeOf(variable);
  }

  /** Notes where an assembly block has left a storage pointer. */
  aim(variable: Node, src: string): void {
    const { program, types } = this.scope;
    const terms = this.flow.get(variable.id)!.args;
    const struct = program.find(variable.typeName.referencedDeclaration);
    const seen = { pointer: { type: types.of(variable.typeName), struct }, passed: terms[0]!.open };
    this.perform({ kind: "access", space: "storage", written: false, terms, ...seen, ...this.at(src) });
  }

  load(slot: Term, space: Space, src: string): Term {
    const access: Access = { kind: "access", space, written: false, terms: [slot], ...this.at(src) };
    this.perform(access);
    this.hasLoaded = true;
    return loadedWord(this.scope, access);
  }

  store(slot: Term, space: Space, value: Term, src: string): void {
    // An internal function may be handed a word that its caller has loaded.
    const isInternal = !/^(external|public)$/.test(this.owner.visibility);
    const mayBeLoaded = ({ op, size, loaded }: Term): boolean =>
      !!loaded || (isInternal && op === "parameter" && size === 32);
    const filling = fillingOf(value, !this.hasLoaded && !contains(value, mayBeLoaded));
    this.perform({ kind: "access", space, written: true, filling, terms: [slot], ...this.at(src) });
    if (space === "storage") this.write(lastName(labelOf(slot) ?? "") || undefined, value, src);
  }

  /** Writing zero to a contract that is being deployed changes nothing. */
  write(subject: string | undefined, value: Term, src: string): void {
    if (this.writes.length >= MOST_WRITES || value.value === 0n || value.bytes?.length === 0) return;
    if (this.writes.some((write) => write.subject === subject)) return;
    const { site, within } = this.at(src);
    this.writes.push(withoutUndefined({ kind: "constructor-state", within, subject, ...site }));
  }

  delegatecall(target: Term, src: string): void {
    if (!this.scope.program.allows(this.owner, "delegatecall")) {
      this.perform({ kind: "delegatecall", terms: [this.ifReached(target)], ...this.at(src) });
    }
  }

  keyByOwnAddress(subject: string | undefined, src: string): void {
    const { site, within } = this.at(src);
    this.facts |= this.scope.facts.hazard(withoutUndefined({ kind: "own-address", within, subject, ...site }));
  }

  selfdestruct(src: string): void {
    if (this.scope.program.allows(this.owner, "selfdestruct")) return;
    const { site, within } = this.at(src);
    this.facts |= this.scope.facts.hazard({ kind: "selfdestruct", within, ...site });
  }

  /** Calls a function or a modifier, and returns its result. `receiver` names the storage that it is handed. */
  call(callee: Node, given: Term[], src: string, receiver?: string, inputs: Inputs[] = []): Term {
    const summary = this.scope.summaryOf(callee);
    const args = summary.provisional ? given.map(withoutGrowth) : given;
    this.facts |= summary.facts;
    if (summary.readsSender) this.refusals.seen |= CALLER;
    this.refusals.deciding |= throughCall(summary.refuses, inputs);
    for (const { field, index } of summary.stores) storeIn(this, field, args[index]);
    if (!locksImplementation(this.scope.program, callee, args)) {
      for (const { subject } of summary.writes) this.write(receiver ?? subject, RUNTIME, src);
    }
    for (const effect of summary.open) {
      const terms = effect.terms.map((value) => this.fill(value, args));
      if (effect.kind === "delegatecall") terms[0] = this.ifReached(terms[0]!);
      // The line worth showing is the one that names the slot, not the one in a helper that takes any slot.
      const names = effect.kind === "access" && effect.terms[0]!.op === "parameter";
      this.perform({ ...effect, terms, ...(names && this.at(src)) });
    }
    if (summary.halts && callee.nodeType === "FunctionDefinition" && this.invocations === 0) this.revert();
    return this.fill(summary.result, args);
  }

  /** Calls through a function pointer. */
  invoke(target: Term, args: Term[], src: string): Term {
    this.perform({ kind: "invoke", terms: [target, ...args], ...this.at(src) });
    return this.resultOf([target, ...args]);
  }

  /** The target of a `delegatecall`, or zero for the arguments with which control does not get here. */
  private ifReached(target: Term): Term {
    return choice(this.flow.condition(), target, ZERO);
  }

  private perform(effect: Effect): void {
    const [subject, ...args] = effect.terms as [Term, ...Term[]];
    if (subject.open) return this.defer(effect);
    const { facts } = this.scope;
    if (effect.kind === "access") {
      this.facts |= settle(this.scope, effect);
    } else if (effect.kind === "delegatecall") {
      const targets = alternatives(subject).filter(
        (target) => !isSelf(target) && (target.value !== 0n || target.unset),
      );
      if (targets.length === 0) return;
      const routed = targets.every(isRouted) && { subject: ROUTES };
      this.facts |= facts.hazard({ kind: "delegatecall", within: effect.within, ...routed, ...effect.site });
    } else {
      for (const { node, op } of alternatives(subject)) {
        if (op === "function" && this.invocations < DEEPEST_INVOCATION)
          this.nested(() => this.call(node!, args, node!.src));
        else this.facts |= unprovenAt(facts, effect, "function");
      }
    }
  }

  private defer(effect: Effect): void {
    const early = effect.kind === "access" ? settleEarly(this.scope, effect) : undefined;
    if (early !== undefined) {
      this.facts |= early;
      return;
    }
    const access =
      effect.kind === "access" ? [effect.space, effect.written, effect.filling?.given, effect.pointer?.struct?.id] : [];
    const key = [effect.kind, effect.within, effect.site.line, ...access, ...effect.terms.map(keyOf)].join();
    if (this.open.size < MOST_OPEN_EFFECTS) this.open.set(key, effect);
    else if (!this.open.has(key)) this.perform({ ...effect, terms: effect.terms.map((value) => this.fill(value, [])) });
  }

  /** A value in terms of a callee's parameters, for the arguments of one call. */
  fill(value: Term, args: Term[]): Term {
    const replace = (node: Term, inner: Term[]): Term | undefined => {
      if (node.op === "parameter") return args[node.index!] ?? UNKNOWN;
      // A reference that is passed on brings its own type along.
      if (node.op === "pointer" && inner[0]!.op === "pointer") return inner[0];
      if (node.op === "anchor" && inner[0]!.op === "pointer")
        return build("anchor", inner[0]!.args, { type: node.type });
      return node.op === "result" ? this.resultOf(inner) : undefined;
    };
    return rewrite(value, replace, (node) => node.open);
  }

  private resultOf(call: Term[]): Term {
    const [target, ...args] = call as [Term, ...Term[]];
    if (target.open) return build("result", call);
    const outcome = ({ op, node }: Term): Term =>
      op === "function" && this.invocations < DEEPEST_INVOCATION
        ? this.nested(() => this.fill(this.scope.summaryOf(node!).result, args))
        : UNKNOWN;
    return alternatives(target)
      .map(outcome)
      .reduce((a, b) => choice(RUNTIME, a, b));
  }

  private nested(work: () => Term): Term {
    this.invocations++;
    const result = work();
    this.invocations--;
    return result;
  }

  private at(src: string): Pick<Effect, "site" | "within"> {
    const { program } = this.scope;
    return { site: program.site(src), within: program.qualifiedName(this.owner) };
  }
}

/** One of several values that a call returns. */
export function itemOf(values: Term, index: number): Term {
  return build("item", [values, number(index)]);
}

/** An argument of a recursive call, in a form that cannot grow from one round to the next. */
function withoutGrowth(arg: Term): Term {
  const core = arg.op === "pointer" ? arg.args[0]! : arg;
  return !core.open || core.op === "parameter" ? arg : forgotten(arg);
}

function isSelf(target: Term): boolean {
  return target.op === "self" || (target.op === "and" && target.args.some(isSelf));
}
