import type { PrepareOptions } from "../actions/governance/prepare";
import { executePlan } from "../actions/upgrade/cut";
import type { Abi } from "../common/abi";
import { inputError } from "../common/errors";
import { hasErrors, type Finding } from "../common/findings";
import type { Address } from "../common/hex";
import type { OwnerCall } from "../cut/planning/calls";
import type { PlanContext } from "../cut/planning/context";
import type { Planned } from "../cut/planning/transition";
import { withJournal } from "../cut/sending/resume";
import type { CutResult as Sent, Plan } from "../cut/types";
import { mergedAbi } from "../plan/merged-abi";
import type { Catalog } from "../project/catalog";
import type { ManifestSession } from "../project/session";
import { withCatalog } from "../project/with-catalog";
import type { Journal } from "../record/journal";
import { refusalOf } from "./refusal";
import type { Request } from "./request";

/** A diamond as a cut has left it. */
export interface CutResult extends Omit<Sent, "throwaway"> {
  address: Address;
  /** The merged ABI of the routed functions. */
  abi: Abi;
}

export interface Workplace {
  session: ManifestSession;
  catalog: Catalog;
  journal: Journal;
}

/** Connects and takes the diamond's lock. Unlike the command, the library never falls back on a throwaway chain. */
export function withWorkplace<T>({ options }: Request, use: (place: Workplace) => Promise<T>): Promise<T> {
  return withCatalog(options, (opened, catalog) =>
    withJournal(opened, (session, journal) => use({ session, catalog, journal })),
  );
}

/** Carries out a plan, or throws its refusal. */
export async function send(
  { options, approve }: Request,
  planned: Planned,
  journal: Journal,
  calls: readonly OwnerCall[] = planned.calls,
): Promise<CutResult> {
  const result = await executePlan({ ...planned, plan: approve(planned.plan) }, journal, options, calls);
  return { ...result, address: planned.context.diamond, abi: mergedAbi(planned.target.members) };
}

/** Runs a use case that plans and sends by itself. Some of its findings come only once its contracts are deployed. */
export async function runReviewed<R extends Sent>(
  { options, approve, warner }: Request,
  run: (options: PrepareOptions) => Promise<R>,
): Promise<R> {
  let approved: Finding[] = [];
  const result = await run({ ...options, onPlan: (plan) => (approved = approve(plan).findings) });
  if (hasErrors(result.findings)) throw refusalOf(result);
  warner.warn(result.findings.filter(({ message }) => !approved.some((seen) => seen.message === message)));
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
