import type { Address } from "../common/hex";
import type { Spec } from "./types";

/** The ids of the steps that a live diamond must not run: those in `marked`, and those that are `doneOn` it. */
export function stepsDone(
  { init }: Spec,
  { chainId, address }: { chainId: number; address: Address },
  marked: Iterable<string>,
): Set<string> {
  const done = init.filter(({ doneOn = [] }) =>
    doneOn.some((one) => one.address === address && (one.chainId ?? chainId) === chainId),
  );
  return new Set([...marked, ...done.map(({ id }) => id)]);
}
