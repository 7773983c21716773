import { EventFragment, FunctionFragment, ParamType } from "ethers/abi";
import { errorAt } from "../../common/errors";
import { selectorOf, type Hex } from "../../common/hex";
import { oncePer } from "../../common/once";
import { listOf, quoted } from "../../common/words";
import type {
  Argument,
  Position,
  PresetName,
  UpgradeDescription,
  UpgradeSpec,
  UpgradeStep,
} from "../../manifest/index";
import { findCutParameters, otherParameters, partsIn, type Parameter } from "./cut-parameters";
import { typesOf, type CutDialect, type DialectStep, type Signature, type Source } from "./dialect";
import { PRESET_DESCRIPTIONS } from "./presets";

const VIEW = /^\s*([A-Za-z_$][\w$]*)\(\s*\)\s*(?:\+\s*(\d{1,30})\s*)?$/;
const VIEW_WITH_PARAMETERS = /^\s*[A-Za-z_$][\w$]*\s*\(\s*[^\s)]/;
const LONGEST_SIGNATURE = 2_000;
const EXAMPLE = "diamondCut((address facet, uint8 action, bytes4[] selectors)[] cuts, address init, bytes initData)";
const DOCS = "See diamond-facet-manager/docs/dialects.md.";

export const presetDialect = oncePer((name: PresetName) => dialectOf(name, PRESET_DESCRIPTIONS[name]));

/** The dialect that a manifest's `upgrade` asks for. Throws at the first fault of a description. */
export function declaredDialect({ value, position }: UpgradeSpec): CutDialect {
  const dialect = typeof value === "string" ? presetDialect(value) : dialectOf("described", value, position);
  return { ...dialect, isDeclared: true };
}

function dialectOf(name: string, description: UpgradeDescription, position?: Position): CutDialect {
  const { sender = "owner()", event, initReturns } = description;
  const steps = stepsOf(description.steps, inside(position, "steps"));
  const cutStep = steps.findLastIndex(({ carriesCut }) => carriesCut);
  if (cutStep < 0)
    throw errorAt(inside(position, "steps"), "No step of `upgrade` takes the cut.", `Add one such as ${EXAMPLE}.`);
  const parts = partsIn(steps[cutStep]!.parameters);
  if (steps.slice(cutStep + 1).some(({ wait }) => wait))
    throw errorAt(inside(position, "steps"), "`upgrade` has a `wait` after its cut.", "Put it before the cut.");
  if (initReturns !== undefined && !/^0x[0-9a-f]{64}$/i.test(initReturns))
    throw errorAt(inside(position, "initReturns"), "`initReturns` must be `0x` and 64 hex digits.");
  return {
    name,
    sender: viewCall(sender, inside(position, "sender")),
    steps,
    cutStep,
    selector: steps[cutStep]!.selector,
    parts,
    event: event === undefined ? undefined : eventOf(event, inside(position, "event")),
    initReturns: initReturns?.toLowerCase(),
  };
}

/** Each wait becomes a property of the call after it. */
function stepsOf(written: readonly UpgradeStep[], position: Position | undefined): DialectStep[] {
  const steps: DialectStep[] = [];
  written.forEach((step, index) => {
    const at = inside(position, index);
    const keys = step.call === undefined ? ["wait", "readyAt"] : ["call", "args", "to", "from"];
    if ((step.call ?? step.wait) === undefined || Object.keys(step).some((key) => !keys.includes(key))) {
      const hint = "A `call` may have `args`, `to` and `from`. A `wait` may have `readyAt`.";
      throw errorAt(at, "A step of `upgrade` must be either a `call` or a `wait`.", hint);
    }
    if (step.call === undefined) {
      if (written[index - 1]?.call !== undefined && written[index + 1]?.call !== undefined) return;
      throw errorAt(at, "A `wait` of `upgrade` must stand between two calls.");
    }
    const call = { ...callOf(step, at), ...waitOf(written[index - 1], inside(position, index - 1)) };
    if (steps.some(({ selector }) => selector === call.selector))
      throw errorAt(at, `\`upgrade\` calls ${quoted(call.name)} twice, so its steps could not be told apart.`, DOCS);
    steps.push(call);
  });
  return steps;
}

function callOf({ call, args = {}, to, from }: UpgradeStep, at: Position | undefined): DialectStep {
  const names = Array.isArray(args) ? [] : Object.keys(args);
  const signature = signatureOf(FunctionFragment, call!, inside(at, "call"), names);
  const others = otherParameters(signature.parameters);
  const keys = others.map(({ type }, index) => (Array.isArray(args) ? index : type.name));
  const missing = others.filter((_, index) => !Object.hasOwn(args, keys[index]!));
  if (missing.length > 0) {
    throw errorAt(
      at,
      `The cut does not fill ${listOf(missing.map(({ type }) => quoted(type.format("full"))))} of ${quoted(signature.name)}.`,
      'Give a value or a view under `args`, such as { "id": "lastId() + 1" }.',
    );
  }
  const unused = Object.keys(args).find((key) => !keys.map(String).includes(key));
  if (unused !== undefined)
    throw errorAt(inside(at, "args"), `${quoted(signature.name)} has no parameter for ${quoted(unused)} of \`args\`.`);
  const sources = others.map((parameter, index): [Parameter, Source] => {
    const value = (args as Record<string, Argument>)[keys[index]!]!;
    return [parameter, argumentOf(value, parameter.type, inside(at, "args", keys[index]!))];
  });
  const account = (text: string | undefined, key: string): Source | undefined =>
    text === undefined ? undefined : sourceOf(text, ParamType.from(`address ${key}`), inside(at, key));
  return {
    ...signature,
    selector: selectorOf(signature.text),
    carriesCut: carriesCut(signature, inside(at, "call")),
    args: new Map(sources),
    to: account(to, "to"),
    from: account(from, "from"),
  };
}

function waitOf(step: UpgradeStep | undefined, at: Position | undefined): Pick<DialectStep, "wait" | "readyAt"> {
  if (step?.wait === undefined) return {};
  const wait = sourceOf(step.wait, ParamType.from("uint40 wait"), inside(at, "wait"));
  if (step.readyAt === undefined) return { wait };
  const readyAt = signatureOf(FunctionFragment, step.readyAt, inside(at, "readyAt"));
  if (otherParameters(readyAt.parameters).length === 0) return { wait, readyAt };
  throw errorAt(inside(at, "readyAt"), "The view of `readyAt` may take the cut, and nothing else.", DOCS);
}

function eventOf(text: string, at: Position | undefined): Signature {
  const event = signatureOf(EventFragment, text, at);
  const isHashed = event.parameters.some(({ type, part, fields }) => type.indexed && (fields ?? part === "initData"));
  if (carriesCut(event, at) && !isHashed) return event;
  throw errorAt(at, "The `event` of `upgrade` does not hold the cut, so no history could be read from it.", DOCS);
}

function carriesCut({ name, parameters }: Signature, at: Position | undefined): boolean {
  const parts = partsIn(parameters);
  const needed = parts.has("cuts") ? (["facet", "action"] as const) : (["add", "replace", "remove"] as const);
  if (needed.every((part) => parts.has(part))) return true;
  if (parts.size === 0) return false;
  const hint = `Write it like ${EXAMPLE}. If a parameter is not the cut's, name it and give it under \`args\`.`;
  throw errorAt(at, `${quoted(name)} has only some of the parameters of a cut.`, hint);
}

function signatureOf(
  kind: typeof FunctionFragment | typeof EventFragment,
  text: string,
  at: Position | undefined,
  given?: readonly string[],
): Signature {
  try {
    const { name, inputs } = kind.from(text.length > LONGEST_SIGNATURE ? "" : text);
    const parameters = findCutParameters(inputs, given);
    return { name, parameters, text: `${name}(${typesOf(parameters).join()})` };
  } catch {
    const hint = `Write a struct as its fields in brackets and an enum as \`uint8\`, as in ${EXAMPLE}.`;
    throw errorAt(at, "This part of `upgrade` is not a signature.", hint);
  }
}

function argumentOf(value: Argument, type: ParamType, position: Position | undefined): Source {
  if (typeof value !== "string" || type.type === "string" || !VIEW_WITH_PARAMETERS.test(value))
    return sourceOf(value, type, position);
  const cutView = signatureOf(FunctionFragment, value, position);
  if (carriesCut(cutView, position) && otherParameters(cutView.parameters).length === 0)
    return { type, position, cutView };
  throw errorAt(position, "A view among a step's `args` may take the cut, and nothing else.", DOCS);
}

function sourceOf(value: Argument, type: ParamType, position: Position | undefined): Source {
  const [, name, plus] = (typeof value === "string" && type.type !== "string" && VIEW.exec(value)) || [];
  if (name === undefined) return { type, position, value };
  if (plus !== undefined && !/^u?int\d*$/.test(type.type))
    throw errorAt(position, `${quoted(type.format("full"))} is not a number, so nothing can be added to it.`);
  return { type, position, view: `${name}()`, plus: BigInt(plus ?? 0) };
}

function viewCall(text: string, at: Position | undefined): Hex {
  const name = /^\s*([A-Za-z_$][\w$]*)(\(\s*\))?\s*$/.exec(text)?.[1];
  if (name !== undefined) return selectorOf(`${name}()`);
  throw errorAt(
    at,
    '`sender` must be a view without arguments, such as "admin()".',
    "A fixed account is the network's `owner`.",
  );
}

function inside(position: Position | undefined, ...keys: (string | number)[]): Position | undefined {
  return keys.reduce((at, key) => at?.child?.(key) ?? at, position);
}
