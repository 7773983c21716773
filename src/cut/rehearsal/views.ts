import type { Outcome } from "../../chain/simulate";
import { describeValues } from "../../chain/values";
import { isView, signatureOf, type AbiEntry } from "../../common/abi";
import { toWord, ZERO_WORD, type Address, type Hex } from "../../common/hex";
import { encodeArguments, findFunction, type Placeholders, type Spec } from "../../manifest/index";
import { membersBySelector, routedFunctions, type DiamondContract } from "../../plan/diamond-contract";
import { DIAMOND_LOUPE } from "../../plan/standards";

/** A call whose return value is compared before and after a cut. */
export interface View {
  /** The signature, or for a probe the call with its arguments. */
  label: string;
  data: Hex;
  before?: AbiEntry;
  after?: AbiEntry;
  /** The facet that will serve it. */
  facet?: Address;
}

/** Every view without arguments that the diamond has both before and after the cut, and the manifest's probes. */
export function viewsToCompare(
  before: readonly DiamondContract[],
  after: readonly DiamondContract[],
  spec: Spec | undefined,
  placeholders: Placeholders,
): View[] {
  const [was, willBe] = [before, after].map(
    (members) => new Map(members.flatMap((member) => [...routedFunctions(member)])),
  );
  const [servedBefore, servedAfter] = [membersBySelector(before), membersBySelector(after)];
  const view = (selector: Hex, label: string, args: Hex): View => ({
    label,
    data: selector + args.slice(2),
    before: was!.get(selector),
    after: willBe!.get(selector),
    facet: servedAfter.get(selector)?.address,
  });
  const entries = new Map([...was!, ...willBe!]);

  const plain = [...entries].flatMap(([selector, entry]) => {
    const stays = servedBefore.has(selector) && servedAfter.has(selector);
    // The loupe's results change with every cut.
    return isView(entry) && stays && !entry.inputs?.length && !(selector in DIAMOND_LOUPE.functions)
      ? [view(selector, signatureOf(entry), "0x")]
      : [];
  });

  const signatures = Object.fromEntries(
    spec?.probes.length ? [...entries].map(([selector, entry]) => [selector, signatureOf(entry)]) : [],
  );
  const probes = (spec?.probes ?? []).map((probe, index) => {
    const selector = findFunction(signatures, probe.function, "The diamond", spec!.locate(["probes", index]));
    const { name, inputs = [] } = entries.get(selector)!;
    const args = encodeArguments(inputs, probe.args, placeholders, name!, spec!.locate(["probes", index, "args"]));
    return view(selector, `${name}(${describeValues(inputs, args)!.join(", ")})`, args);
  });
  return [...new Map([...plain, ...probes].map((one) => [one.data, one])).values()];
}

export function describeResult(
  { ok, data }: Outcome,
  entry: AbiEntry | undefined,
  explainRevert: (data: Hex) => string,
): string {
  if (!ok) return `reverts: ${explainRevert(data)}`;
  const values = entry?.outputs?.length ? describeValues(entry.outputs, data) : undefined;
  return values?.join(", ") ?? data;
}

/** Whether a view reverts, or returns one value that is zero or empty: what it would return from unwritten storage. */
export function isEmptyResult({ ok, data }: Outcome, entry: AbiEntry | undefined): boolean {
  const isEmptyList = entry?.outputs?.length === 1 && /^(string|bytes)$|\[\]$/.test(entry.outputs[0]!.type);
  return !ok || data === "0x" || data === (isEmptyList ? toWord(32) + ZERO_WORD.slice(2) : ZERO_WORD);
}
