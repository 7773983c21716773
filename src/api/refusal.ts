import { DiamondError } from "../common/errors";
import type { Plan } from "../cut/types";
import { tally } from "../report/findings";
import { paragraphs } from "../report/layout";
import { findingBlocks } from "../report/text/plan";

/** The error for a plan that has an error among its findings. */
export function refusalOf({ name, findings, waived }: Pick<Plan, "name" | "findings" | "waived">): DiamondError {
  const summary = `The change to ${name} is refused, with ${tally(findings)}.`;
  return new DiamondError("refused", paragraphs([summary], ...findingBlocks({ findings, waived })), { findings });
}

/** A test runner shows only an error's message, so the hint goes into it. */
export function explained(error: unknown): unknown {
  if (!(error instanceof DiamondError) || error.findings.length > 0) return error;
  return new DiamondError(error.kind, error.hint ? `${error.message}\n${error.hint}` : error.message, error);
}
