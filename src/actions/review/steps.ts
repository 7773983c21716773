import type { Finding } from "../../common/findings";
import type { Address, Hex } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import { atomicCut, type OwnerCall } from "../../cut/calls/calls";
import { readProgress } from "../../cut/calls/progress";
import { placeSettings } from "../../cut/calls/setting-calls";
import { nextProposal } from "../../cut/calls/stages";
import type { LiveContext } from "../../cut/context";
import type { Planned } from "../../cut/plan/transition";
import { decodeStep } from "../../live/dialects/dialect";
import { callsFor, stepsFor } from "../../live/dialects/steps";
import { entriesOfFacets } from "../../live/dialects/whole-facets";
import { cutIn, decodeDiamondCall, type DiamondCall } from "../../live/diamond-calls";
import type { ExpectedPlan } from "./compare";
import { proposalError, proposalWarning } from "./findings";
import type { ProposedCall } from "./types";

/** A call of a proposal, with the bytes that it was read from. */
export type DecodedCall = DiamondCall & { to: Address; data: Hex };

/** A proposal's calls, held against the steps of the diamond's dialect. */
export interface Stage {
  /** The calls that the manifest asks for at this point, as `withoutSteps` gives them. */
  asked: DiamondCall[];
  /** The proposal's calls and all that must follow them, where the cut takes several steps. */
  sequence?: OwnerCall[];
  /** Where it takes one: the calls that are for a later proposal. */
  later?: OwnerCall[];
  findings: Finding[];
}

/** The selectors of whole facets are read from the facets. */
export function decodeCalls(
  { session, diamond, dialect }: LiveContext,
  calls: readonly ProposedCall[],
): Promise<DecodedCall[]> {
  const decoded = calls.map(async ({ to = diamond, data }) => {
    const call = decodeDiamondCall(data, dialect);
    const cut = cutIn(call);
    if (cut?.facets) cut.cuts = await entriesOfFacets(session.snapshot, cut.facets);
    // Only a step may go elsewhere, and `checkStage` knows where.
    return to === diamond || call.kind === "cut" || call.kind === "step"
      ? { ...call, to, data }
      : { kind: "other" as const, to, data };
  });
  return Promise.all(decoded);
}

/** What the calls do or lead to: the steps of one cut become that cut, and those that are not given it are left out. */
export function withoutSteps<C extends DiamondCall>(calls: readonly C[]): C[] {
  const first = calls.some(({ kind }) => kind === "cut") ? undefined : calls.find(cutIn);
  return calls.flatMap((call) => (call === first ? { ...call, ...cutIn(call) } : call.kind === "step" ? [] : call));
}

/** The steps must be, byte for byte, those that are due for the proposal's own cut. */
export async function checkStage(calls: readonly DecodedCall[], { planned, live }: ExpectedPlan): Promise<Stage> {
  const { context, contents, executor, plan } = planned;
  const { dialect, steps } = contents;
  const decode = (some: readonly OwnerCall[]): DiamondCall[] =>
    withoutSteps(some.map(({ data }) => decodeDiamondCall(data, dialect)));
  const differs = (message: string): Finding[] => [proposalError("proposal-differs", plan.name, message)];
  const own = calls.filter(isStep);
  const flags = checkFreezable(own, planned);
  if (steps.length < 2) {
    const isExact = async (call: DecodedCall): Promise<boolean> =>
      (await callsFor(steps, cutIn(call)!)).every(({ to, data }) => to === call.to && data === call.data);
    const findings = (await Promise.all(own.map(isExact))).every(Boolean)
      ? []
      : differs(
          `The call of ${quoted(steps[0]!.name)} goes to another contract, or has other arguments besides the cut, than the manifest's.`,
        );
    const stage = nextProposal(planned.calls);
    return { asked: decode(stage), later: planned.calls.slice(stage.length), findings: [...findings, ...flags] };
  }

  const proposed = own.map(cutIn).find(Boolean);
  const forProposal = { ...contents, proposed, steps: proposed ? await stepsFor(steps, proposed) : steps };
  const progress = await readProgress({ ...context, live }, forProposal, executor);
  const isOwnership = ({ kind }: OwnerCall): boolean => kind === "ownership";
  const [accepts, handsOver] = [plan.ownership?.step === "accept", planned.calls.filter(isOwnership)];
  const settings = planned.calls.filter(({ setting }) => setting);
  const areEarly = planned.calls.findLast((call) => !isOwnership(call))?.kind === "step";
  const cutCalls = placeSettings(atomicCut({ ...forProposal, progress }), settings, areEarly);
  const sequence = accepts ? [...handsOver, ...cutCalls] : [...cutCalls, ...handsOver];
  const stage = nextProposal(sequence);
  const due = stage.filter(isStep);
  const spelled = (some: readonly { to: Address; data: Hex }[]): string => some.map(({ to, data }) => to + data).join();
  const names = (some: readonly { data: Hex }[]): string =>
    some.map(({ data }) => quoted(dialect.steps[decodeStep(dialect, data)!.index]!.name)).join(", then ") ||
    "none of the steps";
  const asked = decode(stage);
  // Which other calls stand between the steps is for `compareCalls` to say.
  const placesOf = (some: readonly { kind: string }[]): string =>
    some.flatMap((call, at) => (isStep(call) ? at : [])).join();
  const isInOrder = placesOf(calls) === placesOf(stage);
  if (spelled(own) === spelled(due) && isInOrder)
    return { asked, sequence, findings: [...flags, ...checkReady(plan.name, stage)] };
  if (own[0]?.kind === "step" && own[0].index < progress.made) {
    const message = `The proposal is stale: ${names(own.slice(0, 1))} has been called for this cut already.`;
    return { asked, findings: [proposalError("proposal-stale", plan.name, message)] };
  }
  const message =
    names(own) === names(due)
      ? `The proposal calls ${names(own)} with other arguments, or beside other calls, than this diamond's steps take.`
      : `The proposal calls ${names(own)}, where this diamond's next steps are ${names(due)}.`;
  return { asked, findings: differs(message) };
}

function isStep({ kind }: { kind: string }): boolean {
  return kind === "cut" || kind === "step";
}

function checkReady(name: string, [first]: readonly OwnerCall[]): Finding[] {
  if (!first?.wait) return [];
  const message = "The diamond's delay has not passed, so this call would revert today.";
  return [proposalWarning("proposal-timelock", name, message, "`diamond plan` shows how long it has to wait.")];
}

function checkFreezable(calls: readonly DecodedCall[], { contents, target, plan }: Planned): Finding[] {
  const entries = calls.flatMap((call) => cutIn(call)?.cuts ?? []);
  const wrong = target.members.filter(({ address }) =>
    entries.some(
      (entry) =>
        entry.address === address && entry.action !== "remove" && contents.freezable?.get(address) === !entry.freezable,
    ),
  );
  if (wrong.length === 0) return [];
  const message = `The proposal gives ${listOf(wrong.map(({ name }) => name))} another \`freezable\` flag than the manifest's cut.`;
  return [proposalError("proposal-differs", plan.name, message)];
}
