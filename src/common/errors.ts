import type { Finding } from "./findings";

/** Why a command failed. Each kind has its own exit code. */
export type FailureKind =
  /** A finding refused the change, or a transaction reverted. */
  | "refused"
  /** The manifest, a flag or a file is wrong. */
  | "input"
  /** The node or the compiler failed. */
  | "environment";

export const EXIT_CODES = { done: 0, refused: 1, input: 2, environment: 3, pending: 4, unverified: 5 } as const;

export interface FilePosition {
  file?: string;
  line?: number;
  column?: number;
}

/** An error that has a `file` names it in its message too. */
export interface ErrorDetails extends FilePosition {
  /** What the user can do about it. */
  hint?: string;
  cause?: unknown;
  findings?: readonly Finding[];
}

/** A failure that the user can act on. Anything else that is thrown is a bug in this package. */
export class DiamondError extends Error {
  override readonly name: string = "DiamondError";
  readonly kind: FailureKind;
  readonly hint?: string;
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
  /** Every finding of a plan that the library refused; empty for any other failure. */
  readonly findings: readonly Finding[];

  constructor(kind: FailureKind, message: string, { hint, file, line, column, cause, findings }: ErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.kind = kind;
    this.hint = hint;
    this.file = file;
    this.line = line;
    this.column = column;
    this.findings = findings ?? [];
  }
}

export function inputError(message: string, hint?: string, details: ErrorDetails = {}): DiamondError {
  return new DiamondError("input", message, { ...details, hint });
}

/** An input error whose message starts with its position. */
export function errorAt(position: FilePosition | undefined, message: string, hint?: string): DiamondError {
  const { file, line, column } = position ?? {};
  const place = [file, line, column].filter((part) => part !== undefined).join(":");
  return inputError(place ? `${place}: ${message}` : message, hint, { file, line, column });
}

export function refusalError(message: string, hint?: string): DiamondError {
  return new DiamondError("refused", message, { hint });
}

export function environmentError(message: string, hint?: string, details: ErrorDetails = {}): DiamondError {
  return new DiamondError("environment", message, { ...details, hint });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
