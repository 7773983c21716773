import type { GuardedOutgoing } from "../../chain/index";
import { encodeInitSteps } from "../../chain/init-runner";
import type { InterfaceUpdate } from "../../common/erc2535";
import { totalWork, type GasPrices, type Work } from "../../common/gas";
import type { Address, Hex } from "../../common/hex";
import type { CutDialect } from "../../live/dialects/dialect";
import type { RecordUpdate } from "../../live/recording";
import { routingWork, splitChanges } from "../../plan/facet-cuts";
import type { RouteChange } from "../../plan/routes";
import { isCoreFunction } from "../../plan/standards";
import type { CutIntent } from "../../record/types";
import type { InitStep } from "./target";

/** The first of two steps writes a new slot. */
const OWNERSHIP_WORK: Work = { gas: 33_000, newSlots: 1 };

/** A transaction to the diamond, which its owner makes. */
export interface OwnerCall {
  kind: "cut" | "ownership" | "init";
  label: string;
  to: Address;
  data: Hex;
  intent: CutIntent;
  /** What it is taken to do, until the rehearsal measures its `gas`. */
  work: Work;
  gas?: bigint;
  /** Instead of the check that the diamond's routes have not changed. */
  guard?: GuardedOutgoing["guard"];
  /** Instead of a cut's entry in the record. */
  note?: () => RecordUpdate | undefined;
  /**
   * Set on a call that does independent jobs, none of which may keep another from being done. Empty for a single job.
   */
  halves?: () => OwnerCall[];
}

/** Everything that the cut's transactions are made from. */
export interface CutContents {
  diamond: Address;
  changes: readonly RouteChange[];
  init: readonly InitStep[];
  interfaces?: InterfaceUpdate;
  /** contracts/InitRunner.sol, where there is an init step or an interface to declare. */
  runner?: Address;
  dialect: CutDialect;
}

export function atomicCut(contents: CutContents): OwnerCall[] {
  return contents.changes.length > 0 || contents.runner ? [cutCall(contents, "cut")] : [];
}

/**
 * The cut as several transactions. The last one has the init steps, with whatever must not come before them: a function
 * that a step calls, which anyone could otherwise call first, and any change to the cut or the owner.
 */
export function splitCut(contents: CutContents, budget: bigint, prices: GasPrices): OwnerCall[] {
  const called = new Set(contents.init.flatMap((step) => step.member.selectors));
  const parts = splitChanges(
    contents.changes,
    budget,
    prices,
    ({ selector }) => called.has(selector) || isCoreFunction(selector),
  );
  if (parts.at(-1)!.length === 0 && !contents.runner) parts.pop();
  return parts.map((changes, index) => {
    const part =
      index === parts.length - 1 ? { ...contents, changes } : { ...contents, changes, init: [], runner: undefined };
    return cutCall(part, parts.length > 1 ? `cut ${index + 1} of ${parts.length}` : "cut");
  });
}

export function ownershipCall(diamond: Address, data: Hex, owner: Address, step: string): OwnerCall {
  const label = step === "accept" ? "accept ownership" : `${step} ownership to ${owner}`;
  return { kind: "ownership", label, to: diamond, data, intent: { cuts: [], init: [], owner }, work: OWNERSHIP_WORK };
}

function cutCall({ diamond, changes, init, interfaces, runner, dialect }: CutContents, label: string): OwnerCall {
  const cuts = dialect.entriesFor(changes);
  return {
    kind: "cut",
    label,
    to: diamond,
    data: dialect.encode({
      cuts,
      init: runner ? { address: runner, data: encodeInitSteps(init, interfaces) } : undefined,
    }),
    intent: { cuts, init: init.map(({ id, target, data }) => ({ id, address: target, selector: data.slice(0, 10) })) },
    work: totalWork([routingWork(changes), { gas: 0, newSlots: init.length }]),
  };
}
