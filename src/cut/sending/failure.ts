import type { Mined } from "../../chain/index";
import { ResumableError } from "../../chain/send/resumable";
import { asDiamondError, DiamondError, type SentTransaction } from "../../common/errors";
import type { Transaction } from "./outgoing";

export type Landed = [transaction: Pick<Transaction, "label" | "kind">, mined: Mined];

export function sentOf([{ label }, { hash, block, gasUsed }]: Landed): SentTransaction {
  return { label, hash, block, gasUsed: Number(gasUsed) };
}

/** Whoever reads of a failure assumes that nothing has changed, so it says first what has. */
export function failureAfter(landed: readonly Landed[], plannedCuts: number, thrown: unknown): unknown {
  if (landed.length === 0) return thrown;
  const error = asDiamondError(thrown);
  const details = { ...error, cause: thrown, transactions: landed.map(sentOf) };
  const cuts = landed.filter(([{ kind }]) => kind === "cut");
  const last =
    cuts.at(-1) ?? landed.findLast(([{ kind }]) => kind === "ownership" || kind === "step" || kind === "setting");
  if (!last) return new DiamondError(error.kind, error.message, details);
  const other = last[0].kind === "ownership" ? "The change of owner" : `The step to ${last[0].label}`;
  const what = cuts.length === 0 ? other : cuts.length < plannedCuts ? "Part of the cut" : "The cut";
  const [, { hash, block }] = last;
  const message = `${what} is live: transaction ${hash} was mined in block ${block}. What failed came after it.\n${error.message}`;
  const isExplained = error.kind === "refused" || error instanceof ResumableError;
  const hint = isExplained
    ? error.hint
    : `${error.hint ?? ""} Then run the same command again: it records what was mined, and sends nothing twice.`.trim();
  return new DiamondError(error.kind, message, { ...details, hint });
}
