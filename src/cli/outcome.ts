import type { Finding } from "../common/findings";
import { withFindings } from "../report/json";
import { exitCodeOf, type Outcome } from "./command";

/** The outcome of a result with findings: an error among them refuses it. */
export function outcomeOf(result: { findings: Finding[] }, text: string): Outcome {
  return { json: withFindings(result), text, exitCode: exitCodeOf(result) };
}

/** The same for a run that sends nothing, whose JSON has an empty list of transactions. */
export function dryOutcomeOf(result: { findings: Finding[] }, text: string): Outcome {
  return outcomeOf({ ...result, transactions: [] } as typeof result, text);
}
