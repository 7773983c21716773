import type { Selector } from "../../common/hex";
import type { Call } from "../calls";
import type { State } from "../evm/state";
import type { Transfer } from "../evm/stubs";
import type { Run } from "../evm/transaction";
import type { Version } from "../functions";
import type { GuardOptions, Passed } from "../guards";
import type { ReplaySession, RunOptions, Side } from "../session";
import type { Callers, ReplayInput } from "../types";
import type { Change, Place, Stored } from "./places";
import type { Release } from "./release";

/** A call that succeeds, and so shows one way through a function. */
export interface Witness {
  side: Side;
  call: Call;
  /** The least that it takes. */
  bare: State;
  /** The same, with values in what else the call reads. */
  state: State;
  /** On `state`. */
  run: Run;
  /** What had to be stored, on top of the state that the search was given. */
  needs: Stored[];
  /** What its caller has, and any other account lacks. A balance of the caller's own is no right. */
  rights: Right[];
  /** On this `state` the call succeeds too: `source` is empty, and the `entry` under that key of zero is set. */
  underZero?: { state: State; entry: Stored; source: Place };
}

export interface Right {
  kind: Exclude<Callers, "anyone" | "unknown">;
  /** Where it is stored, if the diamond keeps it. */
  place?: Stored;
}

export interface Exploration {
  witnesses: Witness[];
  /** The attempts that reverted. */
  refusals: Passed[];
}

/** What the rules of behaviour make their experiments with. Every run starts from what the release sets. */
export interface Lab {
  session: ReplaySession;
  release: Release;
  versions: Record<Side, ReadonlyMap<Selector, Version>>;
  constantsOf: ReplayInput["constantsOf"];
  run(side: Side, call: Call, state: State, options?: RunOptions): Promise<Run>;
  /** Gets one call past its guards, with as little as it can added to `given`. */
  solve(side: Side, call: Call, given: State, options?: GuardOptions): Promise<Witness | undefined>;
  /** Tries a function with each sample of arguments, once. */
  explore(side: Side, version: Version): Promise<Exploration>;
  storing(state: State, place: Place, value: bigint): State;
  reads(side: Side, call: Call, run: Run): Stored[];
  changes(side: Side, run: Run): Change[];
  transfers(run: Run): Transfer[];
  isKeyedBy(place: Place, account: bigint): boolean;
}

/** What a caller with no rights was seen to do. */
export interface Harm {
  kind: "call" | "approval" | "balance" | "funds" | "overwrite";
  /** The end of a sentence about the call, such as "sends the diamond's ether to the caller". */
  text: string;
  /** The same, without the reason why that is a harm. */
  effect?: string;
  /** False where it may well be meant. */
  isCertain: boolean;
}
