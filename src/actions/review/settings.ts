import { describeValues } from "../../chain/abi/values";
import type { AbiEntry } from "../../common/abi";
import type { Finding } from "../../common/findings";
import type { Hex } from "../../common/hex";
import { quoted } from "../../common/words";
import type { Setting } from "../../cut/settings/setting";
import type { DiamondCall } from "../../live/diamond-calls";
import { proposalError } from "./findings";

/** Where the proposal calls the right functions in the right order: each setter whose bytes are not the manifest's. */
export function compareSettings(
  calls: readonly DiamondCall[],
  asked: readonly DiamondCall[],
  settings: readonly Setting[],
): Finding[] {
  return asked.flatMap((wanted, index) => {
    const call = calls[index];
    if (wanted.kind !== "other" || call?.kind !== "other" || call.data === wanted.data) return [];
    const { label, setter } = settings.find(({ set }) => set === wanted.data)!;
    const message = `The call of ${quoted(setter.entry.name!)} for ${quoted(label)} ${callDifference(call.data, wanted.data, setter.entry)}.`;
    return proposalError("proposal-differs", label, message);
  });
}

/** How a call differs from the one that is asked for, as the end of a sentence. */
export function callDifference(data: Hex, asked: Hex, entry: AbiEntry): string {
  if (!data.startsWith(asked.slice(0, 10))) return `calls ${data.slice(0, 10)}, not ${quoted(entry.name!)}`;
  const inputs = entry.inputs ?? [];
  const [has, wants] = [data, asked].map((call) => describeValues(inputs, `0x${call.slice(10)}`));
  const differences = inputs.flatMap(({ name }, index) =>
    has && has[index] !== wants![index]
      ? [`${has[index]} as ${name ? quoted(name) : `argument ${index + 1}`}, where the manifest has ${wants![index]}`]
      : [],
  );
  return differences.length > 0
    ? `passes ${differences.join(", and ")}`
    : "has trailing or non-canonical bytes in its arguments";
}
