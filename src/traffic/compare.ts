// What two versions of the diamond did differently in one transaction, with fields by name.
import { getAddress } from "ethers/address";
import { valuesByName } from "../chain/abi/leaves";
import { describeValues } from "../chain/abi/values";
import { signatureOf, type AbiEntry } from "../common/abi";
import { groupBy } from "../common/group";
import { hashText, selectorOf, toWord, type Address, type Hex, type Selector } from "../common/hex";
import { withoutUndefined } from "../common/objects";
import { once } from "../common/once";
import { valueIn } from "../replay/evm/state";
import { participantsOf, routedFunctions, type DiamondContract } from "../rules/diamond-contract";
import { STANDARDS } from "../rules/standards";
import { describeStored, nameEntry, SlotMap, type HashLookup } from "../storage/index";
import type { Execution } from "./runner";
import { slotKey, type Key } from "./state";
import type { Difference } from "./types";
import type { EmittedLog, Visit } from "./visits";

/** A result, an event or a call. */
interface Effect {
  name: string;
  /** Effects with the same bytes are the same, whatever their fields are called. */
  raw: string;
  fields: Map<string, string>;
}

/** The names that one version has for its functions, its events and its storage. */
export class Vocabulary {
  readonly functions = once(() => new Map(this.members.flatMap((member) => [...routedFunctions(member)])));
  readonly slots = once(() => new SlotMap(participantsOf(this.members), this.lookUp));
  private readonly events = once(() => {
    const all = this.members.flatMap(({ facts }) => facts?.abi.filter(({ type }) => type === "event") ?? []);
    return groupBy(all, (event) => hashText(signatureOf(event)));
  });

  constructor(
    readonly members: readonly DiamondContract[],
    private readonly lookUp: HashLookup,
  ) {}

  result({ selector, returned }: Visit): Effect {
    const outputs = this.functions().get(selector)?.outputs;
    const fields = outputs?.length ? valuesByName(outputs, returned) : undefined;
    return { name: "", raw: returned, fields: fields ?? new Map([["", returned]]) };
  }

  event({ topics, data }: EmittedLog): Effect {
    const [topic = "an anonymous event", ...words] = topics;
    const raw = [...topics, data].join();
    const isIndexed = ({ indexed }: { indexed?: boolean }): boolean => !!indexed;
    const event = this.events()
      .get(topic)
      ?.find(({ inputs = [] }) => inputs.filter(isIndexed).length === words.length);
    const { inputs = [] } = event ?? {};
    const named = inputs.map((input, index) => ({ ...input, name: input.name || `#${index}` }));
    const plain =
      event &&
      valuesByName(
        named.filter((input) => !isIndexed(input)),
        data,
        true,
      );
    if (!plain)
      return {
        name: topic,
        raw,
        fields: new Map([
          ["topics", words.join()],
          ["data", data],
        ]),
      };
    const indexed = named.filter(isIndexed).map((input, index): [string, string] => {
      const word = words[index]!;
      const isHashed = /^(string|bytes|tuple)$|\]$/.test(input.type);
      return [input.name, (isHashed ? undefined : describeValues([input], word)?.[0]) ?? word];
    });
    return { name: event.name!, raw, fields: new Map([...indexed, ...plain]) };
  }
}

export interface Side {
  words: Vocabulary;
  execution: Execution;
  visit: Visit;
}

export function compareVisits(diamond: Address, old: Side, next: Side): Difference[] {
  if (!old.visit.ok) return next.visit.ok ? [{ kind: "result", name: "", before: "a revert", after: "success" }] : [];
  const eventsOf = ({ words, visit }: Side): Effect[] =>
    visit.logs.filter(({ address }) => address === diamond.toLowerCase()).map((log) => words.event(log));
  return [
    ...compareEffects("result", [old.words.result(old.visit)], [next.words.result(next.visit)]),
    ...compareWrites(diamond, old, next),
    ...compareEffects("event", eventsOf(old), eventsOf(next)),
    ...compareEffects("call", old.visit.calls.map(callEffect), next.visit.calls.map(callEffect)),
  ];
}

/** Those that both have cancel out, in any order. The rest are paired by name. */
function compareEffects(kind: Difference["kind"], old: readonly Effect[], next: readonly Effect[]): Difference[] {
  const added = [...next];
  const take = (matches: (effect: Effect) => boolean): Effect | undefined =>
    added.some(matches) ? added.splice(added.findIndex(matches), 1)[0] : undefined;
  const whole = ({ fields }: Effect): string => `(${[...fields].map(([name, text]) => `${name}: ${text}`).join(", ")})`;
  const lost = old.filter((effect) => !take(({ raw }) => raw === effect.raw));
  const changed = lost.flatMap((was): Difference[] => {
    const is = take(({ name }) => name === was.name);
    if (!is) return [{ kind, name: was.name, before: whole(was) }];
    const fields = [...new Set([...was.fields.keys(), ...is.fields.keys()])].filter(
      (field) => was.fields.get(field) !== is.fields.get(field),
    );
    if (fields.length === 0) return [{ kind, name: was.name, before: was.raw, after: is.raw }];
    return fields.map((field) => {
      const name = [was.name, field].filter(Boolean).join(".");
      return withoutUndefined({ kind, name, before: was.fields.get(field), after: is.fields.get(field) });
    });
  });
  return [...changed, ...added.map((is) => ({ kind, name: is.name, after: whole(is) }))];
}

function callEffect({ to, value, data }: Visit["calls"][number]): Effect {
  const selector = data.slice(0, 10);
  const entry = standardFunctions().get(selector);
  const body = `0x${data.slice(10)}`;
  const args = (entry && valuesByName(entry.inputs!, body, true)) ?? wordsOf(body);
  const name = !to ? "constructor" : data === "0x" ? "receive" : (entry?.name ?? selector);
  const fields = new Map([...(to ? [["contract", getAddress(to)] as const] : []), ...args]);
  if (value > 0n) fields.set("value", String(value));
  return { name, raw: `${to} ${value} ${data}`, fields };
}

function wordsOf(data: Hex): Map<string, string> {
  const words = data.slice(2).match(/.{1,64}/g) ?? [];
  return new Map(words.map((word, index) => [`#${index}`, describeWord(BigInt(`0x${word}`))]));
}

/** A small word is most likely an amount, and a large one an address or a hash. */
function describeWord(word: bigint): string {
  return word < 1n << 128n ? String(word) : `0x${word.toString(16)}`;
}

const standardFunctions = once((): Map<Selector, AbiEntry> => {
  const signatures = STANDARDS.flatMap(({ functions }) => Object.values(functions));
  const plain = signatures.flatMap((signature): [Selector, AbiEntry][] => {
    const [, name, types] = /^(\w+)\(([^()]*)\)$/.exec(signature) ?? [];
    const inputs = types?.split(",").flatMap((type) => (type ? { name: "", type } : []));
    return inputs ? [[selectorOf(signature), { type: "function", name, inputs }]] : [];
  });
  return new Map(plain);
});

/** The values that either version changes, and that end up different. */
function compareWrites(diamond: Address, old: Side, next: Side): Difference[] {
  const slots = new Set([old, next].flatMap(({ visit }) => [...visit.after.keys()]));
  return [...slots].flatMap((slot) => {
    const key = slotKey(diamond, slot);
    // A version that has not touched the slot has not read it either.
    const stored = BigInt(
      [old, next].find(({ execution }) => execution.world.used.has(key))?.execution.world.peek(key) ?? 0,
    );
    const [was, is] = [old, next].map(({ visit }) => ({
      start: visit.before.get(slot) ?? stored,
      end: visit.after.get(slot) ?? stored,
    })) as [Span, Span];
    return valuesAt(slot, [next.words, old.words]).flatMap(({ name, part, describe }): Difference[] => {
      const [before, after] = [part(was.end), part(is.end)];
      const isWritten = before !== part(was.start) || after !== part(is.start);
      return isWritten && before !== after
        ? [{ kind: "write", name, before: describe(before), after: describe(after) }]
        : [];
    });
  });
}

type Span = { start: bigint; end: bigint };

interface SlotValue {
  name: string;
  part: (word: bigint) => bigint;
  describe: (value: bigint) => string;
}

/** The values in a slot, by the names of the first version that has one for each. */
function valuesAt(slot: bigint, versions: readonly Vocabulary[]): SlotValue[] {
  const fields = versions.flatMap((words) =>
    words
      .slots()
      .fieldsAt(slot)
      .filter(({ range }) => range.used),
  );
  if (fields.length === 0) return [{ name: `slot ${toWord(slot)}`, part: (word) => word, describe: describeWord }];
  return [...groupBy(fields, ({ offset }) => offset).values()].map(([field]) => ({
    name: nameEntry(field!),
    part: (word) => valueIn(word, field!),
    describe: (value) => describeStored(field!, value),
  }));
}

/** The values that only the new code reads, and that have been set since the transaction. */
export function describeSetSince(diamond: Address, words: Vocabulary, today: ReadonlyMap<Key, Hex>): Difference[] {
  return [...today].flatMap(([key, value]): Difference[] => {
    const [kind, account, slot] = key.split(" ") as [string, Hex, Hex];
    if (kind === "code") return [{ kind: "state", name: `the contract ${getAddress(account)}`, after: "deployed" }];
    if (kind !== "slot" || account !== diamond.toLowerCase()) return [];
    return valuesAt(BigInt(slot), [words]).flatMap(({ name, part, describe }) =>
      part(BigInt(value)) === 0n ? [] : { kind: "state", name, after: describe(part(BigInt(value))) },
    );
  });
}
