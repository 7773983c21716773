import { tryReadLogs } from "../../chain/read/events";
import { readStorage } from "../../chain/read/snapshot";
import type { Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import { afterRequestsLeave } from "../../common/idle";
import { once, oncePer } from "../../common/once";
import { RULES } from "../../common/rules";
import { granteesIn, ROLE_GRANTED } from "../../live/accounts";
import {
  replayCut,
  replayedContracts,
  withReplayed,
  type LiveState,
  type Program,
  type ReplayInput,
  type ReplayResult,
} from "../../replay/index";
import { routesOf } from "../../rules/routes";
import { withAllCode } from "../../rules/transition";
import type { Assessment } from "../assess/index";
import type { PlanContext } from "../context";
import type { Target } from "../target";
import type { Plan } from "../types";

/**
 * Replays a cut with the chain's own code, and the code that its deployments will leave. Diamonds of one run share the
 * result. The findings are the given ones, as the replay revises them and adds to them.
 */
export async function replayOnChain(
  context: PlanContext,
  assessment: Assessment,
  target: Target,
  findings: readonly Finding[],
  layout: ReplayInput["layout"],
): Promise<Pick<Plan, "replay" | "access" | "findings">> {
  const result = await sharedReplay(context, assessment, target, layout);
  // A beacon's facets run on the state of its instances.
  const live = context.live && !context.session.spec.beacon ? liveStateOf(context) : undefined;
  return { replay: result?.replay, access: result?.access, findings: await withReplayed(findings, result, live) };
}

function sharedReplay(
  context: PlanContext,
  { transition, source }: Assessment,
  { init, setters: settings = [] }: Target,
  layout: ReplayInput["layout"],
): Promise<ReplayResult | undefined> {
  const { inspector, diamond, replays } = context;
  const { before, after, history } = withAllCode(transition);
  const replayed = replayedContracts({ before, after });
  if (!replayed) return Promise.resolve(undefined);
  const programAt = programsOf(context);
  const input = {
    before,
    after,
    init,
    settings,
    history,
    ...source,
    layout,
    diamond,
    chainId: inspector.snapshot.chainId,
  };
  const routes = [before, after].map((members) => [...routesOf(members)].sort());
  const steps = [...init, ...settings].map((step) => [step.member.address, step.data]);
  const faults = [layout.findings, layout.waived].map((all) =>
    all.flatMap(({ rule, at }) => (RULES[rule].topic === "storage" ? at : [])),
  );
  const key = JSON.stringify([routes, steps, faults, history]);
  if (!replays.has(key)) {
    // The libraries of all replayed facets are fetched in one round trip.
    const fetched = Promise.all(replayed.map(({ address }) => programAt(address))).then(afterRequestsLeave);
    replays.set(
      key,
      fetched.then(() => replayCut({ ...input, programOf: ({ address }) => programAt(address) })),
    );
  }
  return replays.get(key)!;
}

/** The code at an address, as the chain has it or as the plan will deploy it. */
export function programsOf({ inspector, planner }: PlanContext): (address: Address) => Promise<Program | undefined> {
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
  return programAt;
}

function liveStateOf({ session: { snapshot }, diamond, owner }: PlanContext): LiveState {
  const grants = once(() => tryReadLogs(snapshot, { address: diamond, topics: [ROLE_GRANTED] }));
  return {
    storage: async (slot) => BigInt(await readStorage(snapshot, diamond, slot)),
    async grantees(role) {
      const logs = (role && (await grants())) || [];
      const granted = granteesIn(logs.filter(({ topics }) => topics[1] === role));
      // A diamond that has never logged a grant may keep its roles without events.
      return { accounts: [...new Set([owner ?? [], granted].flat())], isComplete: logs.length > 0 };
    },
  };
}
