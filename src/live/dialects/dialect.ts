import type { ParamType } from "ethers/abi";
import { decodeCall, MalformedCall } from "../../chain/abi/calldata";
import type { Cut, Routes } from "../../common/erc2535";
import { selectorOf, type Hex, type Selector } from "../../common/hex";
import type { Argument, Position } from "../../manifest/index";
import { readParameters, type Parameter, type Part } from "./cut-parameters";

/** How a diamond takes a cut, and how it reports one. */
export interface CutDialect {
  /** A preset's name, or "described". */
  name: string;
  /** The call of the view that names who cuts. */
  sender: Hex;
  steps: readonly DialectStep[];
  /** The index of the step that changes the routes: the last one that is given the cut. */
  cutStep: number;
  /** That of the function of that step. */
  selector: Selector;
  /** What that function can be told of a cut. */
  parts: ReadonlySet<Part>;
  /** Undefined for the event of ERC-2535 or, with whole facets, those of ERC-8153. */
  event?: Signature;
  initReturns?: Hex;
  /** The manifest asks for it, so it is not recognized anew when the routes change. */
  isDeclared?: true;
  /** The diamond has the function without a route: in its own code, in a router's or in another contract's. */
  isUnlisted?: true;
  /** The standard gives a removal the zero address, but some diamonds require the address of the current facet. */
  removalsNameFacet?: true;
}

export interface Signature {
  name: string;
  /** In the canonical form, from which the selector or the topic is hashed. */
  text: string;
  parameters: Parameter[];
}

export interface DialectStep extends Signature {
  selector: Selector;
  carriesCut: boolean;
  args: ReadonlyMap<Parameter, Source>;
  to?: Source;
  from?: Source;
  /** The seconds that must pass between the step before and this one. */
  wait?: Source;
  /** The view that says when a cut which was proposed can take this step; it returns zero for any other cut. */
  readyAt?: Signature;
}

/** A value that the manifest gives, or that a view of the diamond returns. A `cutView` takes the cut. */
export type Source = { type: ParamType; position?: Position } & (
  { value: Argument } | { view: string; plus: bigint } | { cutView: Signature }
);

export function hasCutFunction(dialect: CutDialect, routes: Routes): boolean {
  return dialect.isUnlisted === true || routes.has(dialect.selector);
}

/** The selectors of the steps, and of the views that they depend on. */
export function functionsUsedBy({ sender, steps }: CutDialect): Selector[] {
  const sources = steps.flatMap(({ args, to, from, wait }) => [...args.values(), to, from, wait]);
  const views = sources.flatMap((source) =>
    !source || "value" in source ? [] : selectorOf("view" in source ? source.view : source.cutView.text),
  );
  return [sender, ...steps.map(({ selector }) => selector), ...views];
}

/** Whether an argument of the step is a view that takes the cut, as the hash in an approval is. */
export function takesCutView({ args }: DialectStep): boolean {
  return [...args.values()].some((source) => "cutView" in source);
}

/** The index of each step that is among the calls, in their order. */
export function stepsAmong({ steps }: CutDialect, calls: readonly { data: Hex }[]): number[] {
  return calls.map(({ data }) => steps.findIndex(({ selector }) => data.startsWith(selector))).filter((at) => at >= 0);
}

/** The cuts that the calls are given, where they can be read. */
export function cutsIn(calls: readonly { data: Hex }[], dialect: CutDialect): Cut[] {
  return calls.flatMap(({ data }) => {
    try {
      return decodeStep(dialect, data)?.cut ?? [];
    } catch (error) {
      if (error instanceof MalformedCall) return [];
      throw error;
    }
  });
}

export function cutsWholeFacets({ parts }: CutDialect): boolean {
  return parts.has("add");
}

/**
 * The step whose function the data calls, with the cut if that is given one. Throws a `MalformedCall` if the arguments
 * are not canonical.
 */
export function decodeStep(dialect: CutDialect, data: Hex): { index: number; cut?: Cut } | undefined {
  const index = dialect.steps.findIndex(({ selector }) => data.startsWith(selector));
  if (index < 0) return undefined;
  const { name, parameters, carriesCut } = dialect.steps[index]!;
  const values = decodeCall(data, name, typesOf(parameters))!;
  const unknown = (action: bigint): Error =>
    new MalformedCall(`The cut has the action ${action}, which ERC-2535 does not define.`);
  return { index, cut: carriesCut ? readParameters(parameters, values, unknown) : undefined };
}

export function typesOf(parameters: readonly Parameter[]): string[] {
  return parameters.map(({ type }) => type.format());
}
