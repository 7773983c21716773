import type { Selector } from "../common/hex";
import type { SlotField } from "../storage/index";
import type { Call } from "./calls";
import type { FunctionPair } from "./functions";
import type { InitSteps, Migration } from "./init-steps";
import type { ReplaySession, Side } from "./session";

/** Calls that show that the new code does not find what the old code stored. */
export interface Misread {
  /** The calls that come first, each on the old or the new code. None if the data was put there as noise. */
  writes: { side: Side; call: Call }[];
  read: Call;
  /** The same call of the new code, whose signature may differ. */
  nextRead: Call;
  /** `read` also met sample data that none of `writes` stored. */
  hasSamples?: boolean;
  /** What `read` does without the cut, and with it. */
  before: string;
  after: string;
  /** Undefined if the slot cannot be traced back to a declaration. */
  field?: SlotField;
  /** The new field in which the new code looks instead. */
  successor?: SlotField;
  /** The new code looks elsewhere, under other keys, in the same slot in another way, or at a field that is new. */
  kind: "moved" | "rekeyed" | "encoding" | "unset";
  migration: Migration;
  /** It shows only where the right result is zero, which a fallback to the old field takes for "not set". */
  isOnlyAtZero?: boolean;
}

/** What one function's replay reports to. */
export interface Replayer {
  session: ReplaySession;
  init: InitSteps;
  pairs: readonly FunctionPair[];
  isLayoutFault: (field: SlotField | undefined) => boolean;
  misreads: Misread[];
  /** By selector: whether the two versions differed. Only functions that succeeded in both versions are here. */
  exercised: Map<Selector, boolean>;
}

export function noteExercised({ exercised }: Replayer, { old }: FunctionPair, differs: boolean): void {
  exercised.set(old.selector, differs || exercised.get(old.selector) === true);
}

/** Whether the layout check has an error about data that the live code keeps in a slot. */
export function isReported({ session, isLayoutFault }: Replayer, slot: bigint): boolean {
  const fields = session.usedFields("old", slot);
  return fields.length > 0 && fields.every(isLayoutFault);
}

export function isCertain({ migration, isOnlyAtZero }: Misread): boolean {
  return (migration === "none" || migration === "wrong") && !isOnlyAtZero;
}
