import type { ParamType } from "ethers/abi";
import { ACTIONS, type Cut, type FacetCut, type WholeFacets } from "../../common/erc2535";
import { ZERO_ADDRESS, type Address, type Hex } from "../../common/hex";

/** The pieces of a cut that a parameter can hold. */
export type Part = "cuts" | "init" | "initData" | keyof WholeFacets | EntryPart;
type EntryPart = "facet" | "action" | "selectors" | "freezable";

/** A parameter of a function or an event. Without a `part` or `fields`, a step's `args` have to fill it. */
export interface Parameter {
  type: ParamType;
  part?: Part;
  /** Of a struct that holds some of the cut or, for `cuts`, of each entry. */
  fields?: Parameter[];
}

const ENTRY_PARTS: Record<string, EntryPart> = {
  address: "facet",
  uint8: "action",
  "bytes4[]": "selectors",
  bool: "freezable",
};

/**
 * Finds the cut among the parameters. It goes by their types as far as those tell, so that a signature can be pasted
 * from the source or from an explorer. Those that are `given` by name are never the cut's.
 */
export function findCutParameters(types: readonly ParamType[], given: readonly string[] = []): Parameter[] {
  const isInit = (index: number): boolean => {
    const { type, name } = types[index] ?? {};
    const isNamedSo = name === "" || /^_?(init|delegate)/i.test(name ?? "");
    return type === "address" && isNamedSo && !given.includes(name!) && types[index + 1]?.type === "bytes";
  };
  return types.map((type, index): Parameter => {
    if (given.includes(type.name)) return { type };
    if (isInit(index)) return { type, part: "init" };
    if (isInit(index - 1)) return { type, part: "initData" };
    const entry = type.arrayLength === -1 ? type.arrayChildren?.components : undefined;
    if (entry?.some((field) => field.type === "bytes4[]")) return { type, part: "cuts", fields: entryOf(entry, given) };
    const whole = /^_?(add|replace|remove)(facets)?_?$/i.exec(type.name)?.[1]?.toLowerCase();
    if (whole && type.format() === (whole === "replace" ? "(address,address)[]" : "address[]"))
      return { type, part: whole as Part };
    const fields = type.components && findCutParameters(type.components, given);
    return fields && partsIn(fields).size > 0 ? { type, fields } : { type };
  });
}

function entryOf(types: readonly ParamType[], given: readonly string[]): Parameter[] {
  const taken = new Set<EntryPart>();
  return types.map((type) => {
    const part = ENTRY_PARTS[type.type];
    const isOtherFlag = part === "freezable" && !/^$|freez/i.test(type.name);
    if (!part || isOtherFlag || taken.has(part) || given.includes(type.name)) return { type };
    taken.add(part);
    return { type, part };
  });
}

export function partsIn(parameters: readonly Parameter[]): Set<Part> {
  return new Set(parameters.flatMap(({ part, fields = [] }) => [...(part ? [part] : []), ...partsIn(fields)]));
}

/** Those that the cut does not fill, in their order. */
export function otherParameters(parameters: readonly Parameter[]): Parameter[] {
  return parameters.flatMap((one) => (one.fields ? otherParameters(one.fields) : one.part ? [] : [one]));
}

export function fillParameters(
  parameters: readonly Parameter[],
  cut: Cut,
  others: ReadonlyMap<Parameter, unknown>,
  entry?: FacetCut,
): unknown[] {
  const values: Partial<Record<Part, unknown>> = {
    ...cut.facets,
    init: cut.init?.address ?? ZERO_ADDRESS,
    initData: cut.init?.data ?? "0x",
    facet: entry?.address,
    action: entry && ACTIONS.indexOf(entry.action),
    selectors: entry?.selectors,
    freezable: entry?.freezable ?? false,
  };
  return parameters.map((parameter) => {
    const { part, fields } = parameter;
    if (part === "cuts") return cut.cuts.map((each) => fillParameters(fields!, cut, others, each));
    if (fields) return fillParameters(fields, cut, others);
    return part ? values[part] : others.get(parameter);
  });
}

/** The cut that these values hold. Of whole facets it has no `cuts` yet, since only the facets know their selectors. */
export function readParameters(
  parameters: readonly Parameter[],
  values: readonly unknown[],
  onUnknownAction: (action: bigint) => Error,
): Cut {
  const found = collect(parameters, values);
  const cuts = ((found.cuts ?? []) as ReturnType<typeof collect>[]).map((entry) => {
    const action = ACTIONS[Number(entry.action)];
    if (!action) throw onUnknownAction(entry.action as bigint);
    const flag = entry.freezable !== undefined && { freezable: entry.freezable };
    return { action, address: entry.facet, selectors: entry.selectors, ...flag } as FacetCut;
  });
  const [address, data] = [(found.init ?? ZERO_ADDRESS) as Address, (found.initData ?? "0x") as Hex];
  const { add, replace, remove } = found;
  return {
    cuts,
    ...(add !== undefined && { facets: { add, replace, remove } as WholeFacets }),
    init: address === ZERO_ADDRESS && data === "0x" ? undefined : { address, data },
  };
}

function collect(parameters: readonly Parameter[], values: readonly unknown[]): Partial<Record<Part, unknown>> {
  const each = parameters.map(({ part, fields }, index) => {
    const value = values[index];
    if (part === "cuts") return { cuts: (value as unknown[][]).map((entry) => collect(fields!, entry)) };
    return fields ? collect(fields, value as unknown[]) : part && { [part]: value };
  });
  return Object.assign({}, ...each) as Partial<Record<Part, unknown>>;
}
