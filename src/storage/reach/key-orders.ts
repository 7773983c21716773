import { groupByEach } from "../../common/group";
import { settle, type Effect } from "./effects";
import type { Fact } from "./facts";
import { alternatives } from "./fold";
import type { Frame } from "./frame";
import type { Term } from "./terms";

/**
 * The orders in which a routed function hashes its inputs into the slots of each root. A normal form leaves its keys
 * out, so only this tells `(user, token)` from `(token, user)`. `open` are the function's effects that await `args`.
 */
export function keyOrdersOf(frame: Frame, open: Effect[], args: Term[]): Map<Fact, string[]> {
  const { scope } = frame;
  const found = open.flatMap((effect) => {
    if (effect.kind !== "access" || new Set(hashedInputs(effect.terms[0]!, false)).size < 2) return [];
    return alternatives(effect.terms[0]!).flatMap((slot) => {
      const inputs = [...new Set(hashedInputs(slot, false))];
      if (inputs.length < 2) return [];
      const facts = settle(scope, { ...effect, terms: [frame.fill(slot, args)] });
      return scope.facts.list(facts).map((fact) => ({ fact, order: inputs.join() }));
    });
  });
  const byRoot = groupByEach(found, ({ fact }) => (fact.kind === "root" ? [fact] : []));
  return new Map([...byRoot].map(([root, group]) => [root, group.map(({ order }) => order)]));
}

function hashedInputs(value: Term, hashed: boolean): string[] {
  const input = hashed && inputName(value);
  return input ? [input] : value.args.flatMap((arg) => hashedInputs(arg, hashed || value.op === "keccak"));
}

function inputName({ op, index, args: [holder, key] }: Term): string | undefined {
  if (op === "parameter") return String(index);
  if (op === "sender") return op;
  const whole = op === "item" && inputName(holder!);
  return whole ? `${whole}.${key!.value ?? "?"}` : undefined;
}
