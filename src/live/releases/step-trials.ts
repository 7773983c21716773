import { findLargest } from "../../chain/gas-limits";
import type { StateOverrides } from "../../chain/types";
import type { Cut } from "../../common/erc2535";
import type { Address } from "../../common/hex";
import type { OpeningRelease } from "../../record/types";
import { PROBE_CUT, PROBE_STATE } from "../dialects/probe";
import { callsFor, readReadyAt, viewsAt, type BoundStep, type StepCall } from "../dialects/steps";
import type { Inspector } from "../inspector";
import { readTimestamp } from "../mined";
import { simulatorFor } from "../simulator";
import { readStepEffect } from "./step-effect";

/** In seconds: how closely the end of a wait is searched for, where nothing states it. */
const PRECISION = 30n;

export interface TrialSetting {
  inspector: Inspector;
  diamond: Address;
  steps: readonly BoundStep[];
  cutStep: number;
  /** The account that cuts. */
  executor: Address;
  /** The code of contracts that are not deployed yet. */
  overrides?: StateOverrides;
}

/** Asks the chain which of a dialect's steps are made: by an earlier run, a Safe or another tool. */
export class StepTrials {
  constructor(private readonly setting: TrialSetting) {}

  /**
   * The seconds until the next step, if the first `made` have been made for this cut. The record only claims that. The
   * chain shows it where the later steps work now, and would not work without the earlier ones.
   */
  async waitAfter(made: number, cut: Cut, claim?: OpeningRelease): Promise<number | undefined> {
    const { inspector, diamond, steps } = this.setting;
    const { snapshot } = inspector;
    const next = steps[made]!;
    const stated = await readReadyAt(viewsAt(snapshot, diamond), next, cut);
    if (stated !== undefined) return stated === 0 ? undefined : Math.max(0, stated - snapshot.timestamp);

    const [calls, probe] = await Promise.all([callsFor(steps, cut), callsFor(steps, PROBE_CUT)]);
    const rest = (wait: number): StepCall[] => [{ ...calls[made]!, wait: wait || undefined }, ...calls.slice(made + 1)];
    const [restWorks, allWork, worksAgain, needsNoStart, worksNow] = await Promise.all([
      this.works(rest(next.wait)),
      this.works(calls),
      this.works([...rest(next.wait), ...probe]),
      this.works([...rest(next.wait), ...probe.slice(made)]),
      next.wait === 0 || this.works(rest(0)),
    ]);

    // If the cut fails either way, the claim stands, and the rehearsal gives the real reason.
    if (claim?.made === made && (restWorks !== false || allWork === false)) return this.claimedWait(claim, next);
    // A node without `eth_simulateV1` cannot run another account's approval, but does show that the cut needs one.
    const isApproval = worksAgain === undefined && steps.slice(0, made).some(({ dependsOnCut }) => dependsOnCut);
    const isEnforced = needsNoStart === false || allWork === false;
    if (!restWorks || !(worksAgain ?? isApproval) || !isEnforced) return undefined;
    if (worksNow) return 0;
    const isEarly = async (wait: bigint): Promise<boolean> => !(await this.works(rest(Number(wait))));
    const early = await findLargest(0n, BigInt(next.wait), isEarly, () => PRECISION);
    return Math.min(next.wait, Number(early + PRECISION));
  }

  /** Whether making the call would change nothing, or it has left its events since that block. */
  async hasLeftTrace(call: StepCall, since?: number): Promise<boolean> {
    const effect = await readStepEffect(this.setting.inspector, this.withSender(call), since);
    return effect === "in-effect" || effect === "logged";
  }

  /** Whether a step after the cut has been made since that block, so that it never undoes a later pause. */
  async isLastStepMade(call: StepCall, since: number | undefined): Promise<boolean> {
    const { inspector, steps, cutStep } = this.setting;
    const effect = await readStepEffect(inspector, this.withSender(call), since);
    if (effect !== "reverts") return effect !== "due";
    // The node has the last word on a revert. And a step that would revert in its turn too is broken, not made.
    const probe = await callsFor(steps, PROBE_CUT);
    const [alone, ...inTurn] = await Promise.all([
      this.works([call]),
      this.works(probe),
      this.works([...probe.slice(0, cutStep), call]),
    ]);
    return alone !== true && inTurn.some((works) => works !== false);
  }

  /** Whether the calls all succeed; undefined if the node cannot tell. */
  async works(calls: readonly StepCall[]): Promise<boolean | undefined> {
    const { inspector, executor, overrides } = this.setting;
    // Calls of one account fit into an `eth_call`, which more nodes have than `eth_simulateV1`.
    const [account = executor, ...others] = new Set(calls.map(({ from = executor }) => from));
    const simulate = await simulatorFor(inspector, others.length === 0 ? account : executor);
    const result = await simulate(calls, [], { ...overrides, ...PROBE_STATE });
    return result && !result.refusal ? result.called.every(({ ok }) => ok) : undefined;
  }

  private async claimedWait({ block, readyAt }: OpeningRelease, { wait }: BoundStep): Promise<number> {
    const { snapshot } = this.setting.inspector;
    if (wait === 0) return 0;
    const end = readyAt ?? ((await readTimestamp(snapshot, block)) ?? snapshot.timestamp) + wait;
    return Math.max(0, end - snapshot.timestamp);
  }

  private withSender(call: StepCall): StepCall & { from: Address } {
    return { ...call, from: call.from ?? this.setting.executor };
  }
}
