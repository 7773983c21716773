import type { Annotated } from "../report/annotations";
import type { Context, Flags, Outcome } from "./command";

export interface Report extends Outcome {
  findings: readonly Annotated[];
  markdown(): string;
}

export type Reporter = (flags: Flags, context: Context) => Promise<Report>;

export function failureComment(error: unknown, network?: string): string {
  const { failureMarkdown } = require("../report/markdown/failure") as typeof import("../report/markdown/failure");
  return failureMarkdown(error, network);
}
