import type { PrepareOptions } from "../actions/governance/prepare";
import type { Abi } from "../common/abi";
import { inputError } from "../common/errors";
import { isRefused, isSameFinding, type Finding } from "../common/findings";
import type { Address } from "../common/hex";
import type { OwnerCall } from "../cut/calls/calls";
import { dueCalls } from "../cut/calls/stages";
import type { PlanContext } from "../cut/context";
import type { Planned } from "../cut/plan/transition";
import { executePlan } from "../cut/sending/execute";
import type { Plan, CutResult as Sent } from "../cut/types";
import type { Journal } from "../record/journal";
import { mergedAbi } from "../rules/merged-abi";
import { refusalOf } from "./refusal";
import type { Request } from "./request";

/** A diamond as a cut has left it. */
export interface CutResult extends Omit<Sent, "throwaway"> {
  address: Address;
  /** The merged ABI of the routed functions. */
  abi: Abi;
}

/** Carries out a plan, or throws its refusal. */
export async function send(
  { options, approve }: Request,
  planned: Planned,
  journal: Journal,
  calls: readonly OwnerCall[] = planned.calls,
): Promise<CutResult> {
  const result = await executePlan({ ...planned, plan: approve(planned.plan) }, journal, options, calls);
  const isCut = !result.waiting || !calls.slice(dueCalls(calls).length).some(({ kind }) => kind === "cut");
  const members = isCut ? planned.target.members : planned.context.present;
  return { ...result, address: planned.context.diamond, abi: mergedAbi(members) };
}

/** Runs a use case that plans and sends by itself. Some of its findings come only once its contracts are deployed. */
export async function runReviewed<R extends Sent>(
  { options, approve, warner }: Request,
  run: (options: PrepareOptions) => Promise<R>,
): Promise<R> {
  let approved: Finding[] = [];
  const result = await run({ ...options, onPlan: (plan) => (approved = approve(plan).findings) });
  if (isRefused(result.findings)) throw refusalOf(result);
  warner.warn(result.findings.filter((finding) => !approved.some((seen) => isSameFinding(seen, finding))));
  return result;
}

export function requireLive({ live, name, session }: PlanContext): NonNullable<PlanContext["live"]> {
  if (live) return live;
  throw noDiamondYet({ name, network: session.network, chainId: session.snapshot.chainId });
}

export function noDiamondYet({ name, network, chainId }: Pick<Plan, "name" | "network" | "chainId">): Error {
  return inputError(
    `No diamond ${name} is known on ${network ?? `chain ${chainId}`}.`,
    "Pass its `address` or the `network` that records it, or deploy one with `deployDiamond`.",
  );
}
