import { functionsOf, isView, signatureOf, type AbiEntry, type AbiParameter } from "../../common/abi";
import { CUT_FUNCTIONS, TRANSFER_OWNERSHIP_SELECTOR } from "../../common/erc2535";
import { errorAt } from "../../common/errors";
import { selectorOf, type Address, type Hex, type Selector } from "../../common/hex";
import { count, quoted } from "../../common/words";
import { declaredDialect } from "../../live/dialects/describe";
import { findFunction, type Argument, type Position, type Spec } from "../../manifest/index";
import type { SettingSpec } from "../../manifest/types";
import { encodeWhereKnown, type Encoding } from "../../project/contract-spec";
import { routedFunctions, type DiamondContract } from "../../rules/diamond-contract";

/** Values as the manifest writes them, for these parameters. */
export interface WrittenValues {
  parameters: AbiParameter[];
  args: Argument[];
  position: Position;
  /** What messages call their function. */
  what: string;
}

export interface DiamondFunction {
  selector: Selector;
  entry: AbiEntry;
  /** The contract that has its code. */
  member: Address;
}

/** A setting with the network's override laid over it, and with its two functions found. */
export interface MatchedSetting {
  getter: DiamondFunction;
  setter: DiamondFunction;
  keys: WrittenValues;
  returns: WrittenValues;
  args: WrittenValues;
  from?: WrittenValues;
}

/** A place, with the entries that speak of it: the top-level one, the network's, or both in that order. */
interface Place {
  getter: DiamondFunction;
  keys: WrittenValues;
  entries: SettingSpec[];
}

/** Throws at the first setting that does not fit the diamond, or that names the place of another. */
export function matchSettings(members: readonly DiamondContract[], encoding: Encoding): MatchedSetting[] {
  const { spec, offline } = encoding;
  const [first] = spec.settings;
  if (!first) return [];
  if (spec.beacon) {
    throw errorAt(
      spec.locate(first.path),
      "A beacon has no state of its own, so its manifest cannot have `settings`.",
      "Set the values in an init step, which each instance runs.",
    );
  }
  // Offline, a function may be that of a facet which only the chain can identify.
  if (offline && members.some(({ facts, selectors }) => !facts && selectors.length > 0)) return [];
  const find = functionFinder(members);
  return placesOf(encoding, find).flatMap((place) => (place.entries.at(-1)!.skip ? [] : matched(place, spec, find)));
}

export function encodeWritten(encoding: Encoding, { parameters, ...values }: WrittenValues): Hex | undefined {
  return encodeWhereKnown(encoding, { ...values, entry: { type: "function", inputs: parameters }, path: ["settings"] });
}

type Find = (text: string, position: Position) => DiamondFunction;

function functionFinder(members: readonly DiamondContract[]): Find {
  const functions = new Map<Selector, DiamondFunction>();
  // The diamond's own functions come last, because they answer before any facet, whether or not its loupe lists them.
  for (const member of members.toSorted((a, b) => Number(a.kind === "diamond") - Number(b.kind === "diamond"))) {
    const own = member.kind === "diamond" ? functionsOf(member.facts?.abi ?? []) : [];
    const entries = [
      ...routedFunctions(member),
      ...own.map((entry) => [selectorOf(signatureOf(entry)), entry] as const),
    ];
    for (const [selector, entry] of entries) functions.set(selector, { selector, entry, member: member.address });
  }
  const signatures = Object.fromEntries([...functions].map(([selector, { entry }]) => [selector, signatureOf(entry)]));
  const hint = "Correct the setting, or route that function in `facets`.";
  return (text, position) => functions.get(findFunction(signatures, text, "The diamond", position, hint))!;
}

function placesOf(encoding: Encoding, find: Find): Place[] {
  const { spec } = encoding;
  const places = new Map<string, Place>();
  for (const entry of spec.settings) {
    const at = (key: string): Position => spec.locate([...entry.path, key]);
    const getter = find(entry.get, at("get"));
    const { name = "", inputs = [], outputs = [] } = getter.entry;
    if (!isView(getter.entry) || outputs.length === 0)
      throw errorAt(at("get"), `${quoted(name)} is not a view that returns a value.`, "Name the getter under `get`.");
    const position = entry.keys.length > 0 ? at("keys") : at("get");
    const keys = { parameters: inputs, args: entry.keys, position, what: `the getter ${quoted(name)}` };
    // Where a variable is not set, the keys can only be compared as they are written.
    const id = getter.selector + (encodeWritten({ ...encoding, offline: true }, keys) ?? asWritten(entry.keys));
    const earlier = places.get(id)?.entries.at(-1);
    if (earlier?.isOverride === entry.isOverride) {
      const { line } = spec.locate(earlier.path);
      throw errorAt(
        spec.locate(entry.path),
        `This setting of ${quoted(name)} names the same place as ${line ? `the one on line ${line}` : "an earlier one"}.`,
        "Keep one of the two. To give one network another value, put that setting under the network.",
      );
    }
    if (!earlier && entry.isOverride) checkStandsAlone(entry, name, spec);
    places.set(id, { getter, keys, entries: [...(earlier ? [earlier] : []), entry] });
  }
  return [...places.values()];
}

function asWritten(keys: Argument[]): string {
  return JSON.stringify(keys, (_, value: unknown) => (typeof value === "object" ? value : `${value as string}`));
}

function checkStandsAlone({ path, skip, set, value }: SettingSpec, getter: string, spec: Spec): void {
  if (!skip && set !== undefined && value !== undefined) return;
  const fault = skip ? "there is nothing to skip" : "it needs `set` and `value`";
  throw errorAt(
    spec.locate(path),
    `No top-level setting has the getter ${quoted(getter)} with these keys, so ${fault}.`,
  );
}

function matched({ getter, keys, entries }: Place, spec: Spec, find: Find): MatchedSetting {
  const written = <Key extends "set" | "value" | "args" | "from">(
    key: Key,
  ): { value: NonNullable<SettingSpec[Key]>; position: Position } | undefined => {
    const entry = entries.findLast((one) => one[key] !== undefined);
    return entry && { value: entry[key]!, position: spec.locate([...entry.path, key]) };
  };
  const [set, value, args, from] = [written("set")!, written("value")!, written("args"), written("from")];
  const setter = find(set.value, set.position);
  checkSetter(setter, spec, set.position);

  const parameters = setter.entry.inputs ?? [];
  const what = `the setter ${quoted(setter.entry.name!)}`;
  const returns = returnsOf(getter.entry, value);
  const keyed = keys.args.map((key, index) => ({
    value: key,
    position: keys.position.child?.(index) ?? keys.position,
  }));
  // A getter of several values may have a setter that takes them one by one.
  const isSpread = returns.args.length > 1 && parameters.length === keyed.length + returns.args.length;
  const given = [...keyed, ...(isSpread ? returns.args.map((one) => ({ ...value, value: one })) : [value])];
  if (!args && given.length !== parameters.length) {
    throw errorAt(
      set.position,
      `${quoted(signatureOf(setter.entry))} takes ${count(parameters.length, "argument")}, but \`keys\` and \`value\` give ${given.length}.`,
      "Give the setter's arguments under `args`.",
    );
  }
  return {
    getter,
    setter,
    keys,
    returns,
    args: { parameters, what, ...(args ? { args: args.value, position: args.position } : listOfValues(given)) },
    from: from && { parameters: [{ name: "from", type: "address" }], what: "the setting", ...listOfValues([from]) },
  };
}

/** These have steps of their own, with checks that a setting would pass by. */
function checkSetter({ selector, entry }: DiamondFunction, spec: Spec, position: Position): void {
  const name = quoted(entry.name!);
  if (isView(entry)) throw errorAt(position, `${name} is a view, so it sets nothing.`, "Name the setter under `set`.");
  if (selector === TRANSFER_OWNERSHIP_SELECTOR || entry.name === "renounceOwnership")
    throw errorAt(position, `${name} cannot be a setter.`, "To hand the diamond over, set the network's `owner`.");
  const steps = spec.upgrade ? declaredDialect(spec.upgrade).steps.map((step) => step.selector) : [];
  if ([...CUT_FUNCTIONS, ...steps].includes(selector))
    throw errorAt(
      position,
      `${name} is a step of this diamond's cut, so it cannot be a setter.`,
      "Remove the setting.",
    );
}

/** Several values are written as a list, or as an object by their names. */
function returnsOf({ name, outputs = [] }: AbiEntry, given: { value: Argument; position: Position }): WrittenValues {
  const what = `what ${quoted(name!)} returns`;
  const parameters = outputs.map((output) => ({ ...output, name: output.name || (outputs.length > 1 ? "" : "value") }));
  const { value, position } = given;
  if (outputs.length === 1) return { parameters, what, ...listOfValues([given]) };
  const keys = outputs.map((output, index) => (Array.isArray(value) ? index : output.name));
  const fits = typeof value === "object" && Object.keys(value).length === keys.length;
  if (!fits || !keys.every((key) => Object.hasOwn(value, key))) {
    const names = outputs.map((output) => `${output.type} ${output.name}`.trim()).join(", ");
    throw errorAt(position, `${quoted(name!)} returns (${names}), so \`value\` must be a list or an object of those.`);
  }
  const items = keys.map((key) => ({
    value: (value as Record<string | number, Argument>)[key]!,
    position: position.child?.(key) ?? position,
  }));
  return { parameters, what, ...listOfValues(items) };
}

/** A list of values that stand in different places of the manifest. */
function listOfValues(items: { value: Argument; position: Position }[]): Pick<WrittenValues, "args" | "position"> {
  const position = { ...items[0]!.position, child: (index: string | number) => items[Number(index)]!.position };
  return { args: items.map(({ value }) => value), position };
}
