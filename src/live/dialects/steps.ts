import { encodeCall } from "../../chain/abi/diamond-abi";
import { tryDecode } from "../../chain/abi/values";
import { call, type Snapshot, type StateOverrides } from "../../chain/index";
import type { AbiParameter } from "../../common/abi";
import type { Cut } from "../../common/erc2535";
import { errorAt } from "../../common/errors";
import { selectorOf, type Address, type Hex } from "../../common/hex";
import { quoted } from "../../common/words";
import { encodeArguments } from "../../manifest/index";
import { fillParameters, type Parameter } from "./cut-parameters";
import { typesOf, type CutDialect, type Signature, type Source } from "./dialect";

/** A step of a dialect on one diamond, with every value that is not the cut's. */
export interface BoundStep {
  name: string;
  to: Address;
  /** Undefined for the account that cuts. */
  from?: Address;
  /** In seconds since the step before. */
  wait: number;
  carriesCut: boolean;
  encode(cut: Cut): Hex;
  encodeReadyAt?(cut: Cut): Hex;
}

/** Calls a view of the diamond. Undefined if it reverts. */
export type ViewReader = (data: Hex) => Promise<Hex | undefined>;

export function viewsAt(snapshot: Snapshot, diamond: Address, overrides?: StateOverrides): ViewReader {
  return async (data) => {
    const result = await call(snapshot, { to: diamond, data }, overrides);
    return result.ok ? result.data : undefined;
  };
}

/** One round trip, and none for a dialect that names no view. */
export function bindSteps(dialect: CutDialect, diamond: Address, read: ViewReader): Promise<BoundStep[]> {
  const steps = dialect.steps.map(async (step): Promise<BoundStep> => {
    const valueOf = async <T>(source: Source | undefined): Promise<T | undefined> =>
      source && ((await readSource(source, step.name, diamond, read)) as T);
    const [to = diamond, from, wait = 0n, args] = await Promise.all([
      valueOf<Address>(step.to),
      valueOf<Address>(step.from),
      valueOf<bigint>(step.wait),
      Promise.all(
        [...step.args].map(async ([key, source]): Promise<[Parameter, unknown]> => [key, await valueOf(source)]),
      ),
    ]);
    const encoder =
      ({ name, parameters }: Signature) =>
      (cut: Cut): Hex =>
        encodeCall(name, typesOf(parameters), fillParameters(parameters, cut, new Map(args)));
    const { name, carriesCut, readyAt } = step;
    return {
      name,
      to,
      from,
      wait: Number(wait),
      carriesCut,
      encode: encoder(step),
      encodeReadyAt: readyAt && encoder(readyAt),
    };
  });
  return Promise.all(steps);
}

async function readSource(source: Source, step: string, diamond: Address, read: ViewReader): Promise<unknown> {
  const { type, position } = source;
  if ("value" in source) {
    const parameter = JSON.parse(type.format("json")) as AbiParameter;
    const encoded = encodeArguments([parameter], [source.value], { diamond }, `the step ${quoted(step)}`, position);
    return tryDecode([type.format()], encoded)![0];
  }
  const value = tryDecode([type.format()], (await read(selectorOf(source.view))) ?? "0x")?.[0];
  if (value !== undefined) return typeof value === "bigint" ? value + source.plus : value;
  throw errorAt(
    position,
    `The step ${quoted(step)} of this diamond's cut needs ${quoted(source.view)}, which the diamond does not answer.`,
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
