import { DiamondError, type FailureKind } from "../../common/errors";

const RESUMES = "Run the same command again: it resumes, and sends nothing twice.";

/** Sending has stopped at a point from which the same command goes on, and the hint says so. */
export class ResumableError extends DiamondError {
  constructor(kind: FailureKind, message: string, firstStep?: string) {
    super(kind, message, { hint: firstStep ? `${firstStep} ${RESUMES}` : RESUMES });
  }
}
