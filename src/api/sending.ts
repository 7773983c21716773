import type { Abi } from "../common/abi";
import { inputError } from "../common/errors";
import { hasErrors, type Finding } from "../common/findings";
import type { Address } from "../common/hex";
import type { OwnerCall } from "../cut/planning/calls";
import type { Catalog } from "../cut/project/catalog";
import { carryOut } from "../cut/cut";
import type { PrepareOptions } from "../cut/governance/prepare";
import type { Groundwork } from "../cut/planning/groundwork";
import { withJournal } from "../cut/sending/resume";
import type { ManifestSession } from "../cut/project/session";
import type { Planned } from "../cut/planning/transition";
import type { CutResult as Sent, Plan } from "../cut/types";
import { withCatalog } from "../cut/project/with-catalog";
import { mergedAbi } from "../plan/merged-abi";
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
  const result = await carryOut({ ...planned, plan: approve(planned.plan) }, journal, options, calls);
  return { ...result, address: planned.ground.diamond, abi: mergedAbi(planned.target.members) };
}

/** Runs a use case that plans and sends by itself. Some of its findings come only once its contracts are deployed. */
export async function watched<R extends Sent>(
  { options, approve, warner }: Request,
  run: (options: PrepareOptions) => Promise<R>,
): Promise<R> {
  let approved: Finding[] = [];
  const result = await run({ ...options, onPlan: (plan) => (approved = approve(plan).findings) });
  if (hasErrors(result.findings)) throw refusalOf(result);
  warner.warn(result.findings.filter(({ message }) => !approved.some((seen) => seen.message === message)));
  return result;
}

export function requireLive({ live, name, session }: Groundwork): NonNullable<Groundwork["live"]> {
  if (live) return live;
  throw noDiamondYet({ name, network: session.network, chainId: session.snapshot.chainId });
}

export function noDiamondYet({ name, network, chainId }: Pick<Plan, "name" | "network" | "chainId">): Error {
  return inputError(
    `No diamond ${name} is known on ${network ?? `chain ${chainId}`}.`,
    "Pass its `address` or the `network` that records it, or deploy one with `deployDiamond`.",
  );
}
