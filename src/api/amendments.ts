import { inputError } from "../common/errors";
import { createFinding, type Finding } from "../common/findings";
import { hashText } from "../common/hex";
import { didYouMean } from "../common/suggest";
import { listOf, quoted } from "../common/words";
import type { Plan } from "../cut/types";
import type { Argument, InitSpec, Spec } from "../manifest/index";
import { contractName } from "../project/catalog";
import type { Amendments, Call } from "./options";
import { CALL, validateOptions } from "./validate";
import { addressOf, argumentsOf } from "./values";

export interface Amended {
  amend: (spec: Spec) => Spec;
  replacesArguments: boolean;
  /** What there is to say about the `call` and `initArgs` in a plan. */
  reviewCall: (plan: Plan) => Finding[];
}

/** Reads `constructorArgs`, `initArgs`, `call` and `owner` as changes to the manifest. */
export async function readAmendments({
  constructorArgs = {},
  initArgs = {},
  call,
  owner,
}: Amendments): Promise<Amended> {
  const [newOwner, step, args, stepArgs] = await Promise.all([
    addressOf(owner, "owner"),
    call && stepOf(call),
    listsOf(constructorArgs, "constructorArgs"),
    listsOf(initArgs, "initArgs"),
  ]);
  return {
    amend(spec) {
      const owned = newOwner === undefined ? spec : { ...spec, network: { ...spec.network, owner: newOwner } };
      const constructed = args.reduce((amended, [name, values]) => withArguments(amended, name, values), owned);
      const initialized = stepArgs.reduce(
        (amended, [id, values]) => withStepArguments(amended, id, values),
        constructed,
      );
      return step ? withStep(initialized, step) : initialized;
    },
    replacesArguments: args.length + stepArgs.length > 0,
    reviewCall: (plan) => [
      ...(step && call?.id === undefined ? repeatedCall(plan, step) : []),
      ...stepArgs.flatMap(([id]) => unusedArguments(plan, id)),
    ],
  };
}

function listsOf(lists: Record<string, readonly unknown[]>, option: string): Promise<[string, Argument[]][]> {
  const read = async ([name, values]: [string, readonly unknown[]]): Promise<[string, Argument[]]> => [
    name,
    await argumentsOf(values, `${option}.${name}`),
  ];
  return Promise.all(Object.entries(lists).map(read));
}

async function stepOf(call: Call): Promise<InitSpec> {
  validateOptions(call, CALL, ["contract", "function"], "call.");
  const args = await argumentsOf(call.args ?? [], "call.args");
  const id = call.id?.trim() ?? defaultId(call, args);
  return { id, contract: call.contract, function: call.function, args, constructorArgs: [], libraries: {} };
}

/** Diamonds store these ids, so the formula can never change. It is the same for 5, 5n and "5", and in any hex case. */
function defaultId(call: Call, args: Argument[]): string {
  const normal = (value: Argument): unknown => {
    if (typeof value !== "object")
      return /^0x[0-9a-f]*$/i.test(String(value)) ? String(value).toLowerCase() : `${value}`;
    if (Array.isArray(value)) return value.map(normal);
    const keys = Object.keys(value).sort();
    return keys.map((key) => [key, normal(value[key]!)]);
  };
  const name = `${contractName(call.contract)}.${call.function.split("(")[0]!.trim()}`;
  return `call:${name}:${hashText(JSON.stringify(normal(args))).slice(2, 18)}`;
}

/** A script that is run twice must not repeat its call; a later upgrade that asks for it again must not lose it. */
function repeatedCall({ init, changes }: Plan, { id, contract, function: name }: InitSpec): Finding[] {
  if (init.some((step) => step.id === id)) return [];
  const isAnotherUpgrade = changes.length > 0 || init.length > 0;
  const message = `${quoted(`${contract}.${name}`)} has run on this diamond with these arguments, so it would not run again.`;
  const hint = "Remove `call` if its work is done. To run it once more, give it a new `id`.";
  return [createFinding("call-repeated", id, { severity: isAnotherUpgrade ? "error" : "warning", message, hint })];
}

function unusedArguments({ init }: Plan, id: string): Finding[] {
  if (init.some((step) => step.id === id)) return [];
  const message = `The init step ${quoted(id)} has run on this diamond, so its \`initArgs\` have no effect.`;
  const hint = "Remove them if its work is done. To run it once more, give the step a new `id`.";
  return [createFinding("call-repeated", id, { severity: "warning", message, hint })];
}

function withStepArguments(spec: Spec, id: string, args: Argument[]): Spec {
  const ids = spec.init.map((step) => step.id);
  const index = ids.indexOf(id);
  if (index >= 0)
    return unplaced({ ...spec, init: spec.init.with(index, { ...spec.init[index]!, args }) }, ["init", index, "args"]);
  throw inputError(
    `\`initArgs\` names ${quoted(id)}, which is not an init step of the manifest.${didYouMean(id, ids)}`,
    "Use the step's `id`.",
  );
}

function withStep(spec: Spec, step: InitSpec): Spec {
  if (spec.init.some(({ id }) => id === step.id)) {
    throw inputError(`The manifest already has an init step ${quoted(step.id)}.`, "Give `call` another `id`.");
  }
  return unplaced({ ...spec, init: [...spec.init, step] }, ["init", spec.init.length]);
}

function withArguments(spec: Spec, name: string, args: Argument[]): Spec {
  const keys = Object.keys(spec.facets);
  const matches = keys.includes(name) ? [name] : keys.filter((key) => contractName(key) === name);
  const [key] = matches;
  if (key === undefined || matches.length > 1) {
    throw inputError(
      key === undefined
        ? `\`constructorArgs\` names ${quoted(name)}, which is not a facet of the manifest.${didYouMean(name, keys)}`
        : `\`constructorArgs\` names ${quoted(name)}, which may be ${listOf(matches.map(quoted))}.`,
      "Use the facet's key in the manifest.",
    );
  }
  const facet = spec.facets[key]!;
  if (facet.address) {
    throw inputError(
      `The manifest gives ${name} by its address, so it takes no \`constructorArgs\`.`,
      "Remove one of the two.",
    );
  }
  return unplaced({ ...spec, facets: { ...spec.facets, [key]: { ...facet, args } } }, ["facets", key, "args"]);
}

/** An error in what an option gave must not point at a line of the manifest. */
function unplaced(spec: Spec, prefix: readonly (string | number)[]): Spec {
  return { ...spec, locate: (path) => (prefix.every((step, at) => path[at] === step) ? {} : spec.locate(path)) };
}
