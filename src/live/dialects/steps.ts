import { encodeCall } from "../../chain/abi/diamond-abi";
import { tryDecode } from "../../chain/abi/values";
import { call, type Snapshot, type StateOverrides } from "../../chain/index";
import type { AbiParameter } from "../../common/abi";
import type { Cut } from "../../common/erc2535";
import { DiamondError, errorAt } from "../../common/errors";
import { selectorOf, type Address, type Hex } from "../../common/hex";
import { quoted } from "../../common/words";
import { encodeArguments } from "../../manifest/index";
import { fillParameters, type Parameter } from "./cut-parameters";
import { takesCutView, typesOf, type CutDialect, type DialectStep, type Signature, type Source } from "./dialect";

/** A step of a dialect on one diamond, with every value that is not the cut's. */
export interface BoundStep {
  name: string;
  to: Address;
  /** Undefined for the account that cuts. */
  from?: Address;
  /** In seconds since the step before. */
  wait: number;
  /** It is given the cut, or something that a view makes of the cut. */
  dependsOnCut: boolean;
  takesCutView: boolean;
  /** A step that takes a view of the cut has to go through `stepsFor` first. */
  encode(cut: Cut): Hex;
  /** `encode`, with what those views return for this cut. */
  encoderFor(cut: Cut): Promise<BoundStep["encode"]>;
  encodeReadyAt?(cut: Cut): Hex;
}

/** Calls a view of the diamond. Undefined if it reverts. */
export type ViewReader = (data: Hex) => Promise<Hex | undefined>;

export function viewsAt(snapshot: Snapshot, diamond: Address, overrides?: StateOverrides): ViewReader {
  return async (data) => {
    const request = { to: diamond, data };
    let result = await call(snapshot, request, overrides);
    if (!result.ok && result.failure === "overrides-unsupported") result = await call(snapshot, request);
    return result.ok ? result.data : undefined;
  };
}

/** One round trip, and none for a dialect that names no view. */
export function bindSteps(dialect: CutDialect, diamond: Address, read: ViewReader): Promise<BoundStep[]> {
  return Promise.all(dialect.steps.map((step) => bindStep(step, diamond, read)));
}

/** Undefined where the diamond does not answer a view that the steps need. */
export function tryBindSteps(...args: Parameters<typeof bindSteps>): Promise<BoundStep[] | undefined> {
  return unlessUnanswered(bindSteps(...args));
}

export function unlessUnanswered<T>(reading: Promise<T>): Promise<T | undefined> {
  return reading.catch((error: unknown) => {
    if (error instanceof DiamondError && error.kind === "input") return undefined;
    throw error;
  });
}

async function bindStep(step: DialectStep, diamond: Address, read: ViewReader): Promise<BoundStep> {
  const { name, carriesCut, readyAt } = step;
  const valueOf = async <T>(source: Source | undefined, cut?: Cut): Promise<T | undefined> =>
    source && ((await readSource(source, { step: name, diamond, read, cut })) as T);
  const readArguments = (cut?: Cut): Promise<[Parameter, unknown][]> => {
    const sources = [...step.args].filter(([, source]) => "cutView" in source === (cut !== undefined));
    return Promise.all(
      sources.map(async ([key, source]): Promise<[Parameter, unknown]> => [key, await valueOf(source, cut)]),
    );
  };
  const [to = diamond, from, wait = 0n, fixed] = await Promise.all([
    valueOf<Address>(step.to),
    valueOf<Address>(step.from),
    valueOf<bigint>(step.wait),
    readArguments(),
  ]);
  return {
    name,
    to,
    from,
    wait: Number(wait),
    dependsOnCut: carriesCut || takesCutView(step),
    takesCutView: takesCutView(step),
    encode: (cut) => encodeWithCut(step, cut, fixed),
    encodeReadyAt: readyAt && ((cut) => encodeWithCut(readyAt, cut)),
    async encoderFor(viewed) {
      const args = [...fixed, ...(await readArguments(viewed))];
      return (cut) => encodeWithCut(step, cut, args);
    },
  };
}

function encodeWithCut({ name, parameters }: Signature, cut: Cut, args: [Parameter, unknown][] = []): Hex {
  return encodeCall(name, typesOf(parameters), fillParameters(parameters, cut, new Map(args)));
}

async function readSource(
  source: Source,
  { step, diamond, read, cut }: { step: string; diamond: Address; read: ViewReader; cut?: Cut },
): Promise<unknown> {
  const { type, position } = source;
  if ("value" in source) {
    const parameter = JSON.parse(type.format("json")) as AbiParameter;
    const encoded = encodeArguments([parameter], [source.value], { diamond }, `the step ${quoted(step)}`, position);
    return tryDecode([type.format()], encoded)![0];
  }
  const [view, data] =
    "view" in source
      ? [source.view, selectorOf(source.view)]
      : [source.cutView.text, encodeWithCut(source.cutView, cut!)];
  const value = tryDecode([type.format()], (await read(data)) ?? "0x")?.[0];
  if (value !== undefined) return typeof value === "bigint" && "plus" in source ? value + source.plus : value;
  throw errorAt(
    position,
    `The step ${quoted(step)} of this diamond's cut needs ${quoted(view)}, which the diamond does not answer.`,
    "Name another view or a value in the manifest's `upgrade`. See diamond-facet-manager/docs/dialects.md.",
  );
}

/** When a proposed cut can take the step: zero if it is not proposed, and undefined if the diamond does not say. */
export async function readReadyAt(read: ViewReader, step: BoundStep, cut: Cut): Promise<number | undefined> {
  const answer = step.encodeReadyAt && (await read(step.encodeReadyAt(cut)));
  const time = tryDecode(["uint256"], answer ?? "0x")?.[0];
  return time === undefined ? undefined : Number(time);
}

export interface StepCall {
  to: Address;
  data: Hex;
  from?: Address;
  wait?: number;
}

export function callsOfSteps(steps: readonly BoundStep[], cut: Cut): StepCall[] {
  return steps.map((step) => ({ to: step.to, data: step.encode(cut), from: step.from, wait: step.wait || undefined }));
}

export function stepsFor(steps: readonly BoundStep[], cut: Cut): Promise<BoundStep[]> {
  return Promise.all(steps.map(async (step) => ({ ...step, encode: await step.encoderFor(cut) })));
}

/** One round trip if a step takes a view of the cut, and none otherwise. */
export async function callsFor(steps: readonly BoundStep[], cut: Cut): Promise<StepCall[]> {
  return callsOfSteps(await stepsFor(steps, cut), cut);
}
