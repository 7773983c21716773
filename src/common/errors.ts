import type { Finding } from "./findings";
import type { Hex } from "./hex";
import { redactUrls } from "./words";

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
  transactions?: readonly SentTransaction[];
}

export interface SentTransaction {
  label: string;
  hash: Hex;
  block: number;
  gasUsed: number;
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
  /** The transactions that were mined before the failure, if any were. */
  readonly transactions?: readonly SentTransaction[];

  constructor(kind: FailureKind, message: string, details: ErrorDetails = {}) {
    const { hint, file, line, column, cause, findings, transactions } = details;
    super(message, cause === undefined ? undefined : { cause });
    this.kind = kind;
    this.hint = hint;
    this.file = file;
    this.line = line;
    this.column = column;
    this.findings = findings ?? [];
    this.transactions = transactions;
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

/** Whatever was thrown, as an error that a user can be shown. */
export function asDiamondError(thrown: unknown): DiamondError {
  if (thrown instanceof DiamondError) return thrown;
  const isSystemError = typeof (thrown as NodeJS.ErrnoException | undefined)?.syscall === "string";
  const hint = isSystemError
    ? "Check that the file can be read and written."
    : "This is a bug in diamond-facet-manager. Please report it, with the stack that DIAMOND_DEBUG=1 prints.";
  return environmentError(redactUrls(messageOf(thrown)), hint, { cause: thrown });
}

/** Undefined where the work ends in one of our own errors, for a caller that can do without its result. */
export function unlessFailed<T>(result: Promise<T>): Promise<T | undefined> {
  return result.catch((error: unknown) => {
    if (error instanceof DiamondError) return undefined;
    throw error;
  });
}
