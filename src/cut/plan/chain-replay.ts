import type { Address } from "../../common/hex";
import { afterRequestsLeave } from "../../common/idle";
import { oncePer } from "../../common/once";
import { RULES } from "../../common/rules";
import { replacedContracts, replayCut, type Program, type ReplayInput, type ReplayResult } from "../../replay/index";
import { routesOf } from "../../rules/routes";
import { withAllCode } from "../../rules/transition";
import type { Assessment } from "../assess/index";
import type { PlanContext } from "../context";
import type { InitStep } from "../target";

/**
 * Replays a cut with the chain's own code, and the code that its deployments will leave. Diamonds of one run share the
 * result.
 */
export function replayOnChain(
  context: PlanContext,
  { transition, unchanged }: Assessment,
  init: readonly InitStep[],
  layout: ReplayInput["layout"],
): Promise<ReplayResult | undefined> {
  const { inspector, planner, diamond, replays } = context;
  const { before, after } = withAllCode(transition);
  const replaced = replacedContracts({ before, after });
  if (replaced.length === 0) return Promise.resolve(undefined);
  const programAt = oncePer(async (address: Address): Promise<Program | undefined> => {
    const planned = planner.deployments.find((deployment) => deployment.address === address);
    const runtime = planned?.runtime ?? (await inspector.code(address));
    if (runtime === "0x") return undefined;
    const found = planner.found.find((deployment) => deployment.address === address);
    const linked = Object.values((planned ?? found ?? (await inspector.identify(address)))?.libraries ?? {});
    const programs = await Promise.all(linked.map(programAt));
    const libraries = programs.flatMap((program, index) =>
      program ? [...Object.entries(program.libraries), [linked[index]!, program.runtime] as const] : [],
    );
    return { runtime, libraries: Object.fromEntries(libraries) };
  });
  const input = { before, after, init, unchanged, layout, diamond, chainId: inspector.snapshot.chainId };
  const routes = [before, after].map((members) => [...routesOf(members)].sort());
  const steps = init.map((step) => [step.target, step.data]);
  const faults = [layout.findings, layout.waived].map((all) =>
    all.flatMap(({ rule, at }) => (RULES[rule].topic === "storage" ? at : [])),
  );
  const key = JSON.stringify([routes, steps, faults]);
  if (!replays.has(key)) {
    // The libraries of all replaced facets are fetched in one round trip.
    const fetched = Promise.all(replaced.map(({ address }) => programAt(address))).then(afterRequestsLeave);
    replays.set(
      key,
      fetched.then(() => replayCut({ ...input, programOf: ({ address }) => programAt(address) })),
    );
  }
  return replays.get(key)!;
}
