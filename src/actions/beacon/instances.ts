import { finalTrailer } from "../../build/output/metadata";
import { encodeCall } from "../../chain/abi/diamond-abi";
import { tryDecode } from "../../chain/abi/values";
import { call, type Snapshot } from "../../chain/index";
import { readView } from "../../chain/read/call";
import { MARK, MARKER_CODE } from "../../chain/read/simulate";
import { mapInGroups } from "../../common/concurrency";
import { createFinding, type Finding } from "../../common/findings";
import { gasFor, totalWork, type Work } from "../../common/gas";
import type { Address } from "../../common/hex";
import { count } from "../../common/words";
import { rehearseCalls, type CallPlanInput, type RehearsedCalls } from "../../cut/calls/call-plan";
import type { OwnerCall } from "../../cut/calls/calls";
import type { RehearsalInput, RehearsalResult } from "../../cut/rehearsal/input";
import type { PlannedInstance } from "../../cut/types";
import { PROBE_SELECTOR } from "../../live/dialects/probe";
import { Inspector } from "../../live/inspector";
import type { ProposalOptions } from "../options";

/** What one instance's steps are taken to cost where no rehearsal measured them. */
const UNMEASURED_WORK: Work = { gas: 60_000, newSlots: 20 };
const BASE_GAS = 21_000n;

export interface Instance extends PlannedInstance {
  /** It awaits a step already, and so refuses calls. */
  isHalted: boolean;
  /** Only its own event says that it is a proxy of this beacon, and its code differs from that of the first one. */
  isDoubtful?: boolean;
}

/** Anyone can deploy a contract that claims to be a proxy. A true one runs the code that its beacon names. */
export async function runsCodeOf(snapshot: Snapshot, proxy: Address, implementation: Address): Promise<boolean> {
  const result = await call(snapshot, { to: proxy, data: PROBE_SELECTOR }, { [implementation]: { code: MARKER_CODE } });
  return result.ok ? result.data === MARK : result.failure === "overrides-unsupported";
}

/** Those of the proxies whose code is not that of the first, apart from the compiler's metadata. */
export async function unlikeTheFirst(inspector: Inspector, proxies: readonly Address[]): Promise<Address[]> {
  const codes = await Promise.all(proxies.map(inspector.code));
  const bare = codes.map((code) => code.slice(0, 2 + 2 * (finalTrailer(code)?.start ?? code.length)));
  return proxies.filter((_, index) => bare[index] !== bare[0]);
}

/** The ids of the steps that a beacon has queued, oldest first. */
export async function readQueue(snapshot: Snapshot, beacon: Address): Promise<string[]> {
  const route = await call(snapshot, { to: beacon, data: encodeCall("route", ["bytes4"], ["0x00000000"]) });
  const length = Number(tryDecode(["address", "uint256"], route.data)![1]);
  const steps = Array.from({ length }, (_, position) =>
    readView<[string]>(snapshot, beacon, encodeCall("queuedStep", ["uint256"], [position]), "(string,address,bytes)"),
  );
  return (await Promise.all(steps)).map((step) => step![0]);
}

/** How many of the beacon's queued steps an instance has run; undefined for an address that is not an instance. */
export async function readPosition(snapshot: Snapshot, beacon: Address, address: Address): Promise<number | undefined> {
  const data = encodeCall("instanceOfBeacon");
  const result = await readView<[Address, bigint]>(snapshot, address, data, "(address,uint96)");
  return result?.[0] === beacon ? Number(result[1]) : undefined;
}

/**
 * Rehearses `calls` in the instances, and adds the calls that have them run the steps which they await. The results of
 * views are compared in one instance; the steps are tried in each, since one that reverts would halt it.
 */
export async function rehearseInInstances(
  input: CallPlanInput,
  calls: OwnerCall[],
  instances: readonly Instance[],
  { prepare }: ProposalOptions,
): Promise<RehearsedCalls> {
  const { context } = input;
  const sample = instances.find(({ isHalted, isDoubtful }) => !isHalted && !isDoubtful) ?? instances[0]!;
  const tried = instances.filter((instance) => instance === sample || instance.awaits.length > 0);
  const untried = instances.filter(
    (instance) => instance !== sample && instance.awaits.length === 0 && !instance.isDoubtful,
  );
  const [prices, limits] = await Promise.all([context.meter.prices(), context.meter.usualLimits()]);
  const trials = await mapInGroups(tried, async (instance) => {
    const own =
      instance.awaits.length > 0 ? [catchUp(context.diamond, [instance.address], gasFor(UNMEASURED_WORK, prices))] : [];
    const views = instance === sample && !instance.isHalted ? input.views : [];
    const siblings = instance === sample ? untried.map(({ address }) => address) : [];
    const inInstance = (base: RehearsalInput): RehearsalInput => ({
      ...base,
      diamond: instance.address,
      siblings,
      handsOver: true,
    });
    const trial = await rehearseCalls({ ...input, views }, [...calls, ...own], inInstance);
    const reverts = trial.rehearsal.status === "reverted" && own.length > 0;
    return { instance, trial, gas: own[0]?.gas, reverts };
  });

  const ready = trials.filter(({ gas, reverts }) => gas !== undefined && !reverts);
  // A proposal is executed at some later time, and would not fit in a block with the steps of every instance.
  const followsNow = calls.length === 0 || !prepare;
  const budget = limits.sendable / 2n;
  const costs = ready.map(({ instance, gas }): [Address, bigint] => [instance.address, gas!]);
  const catchUps = followsNow ? packCatchUps(context.diamond, costs, budget) : [];
  const shown = (trials.find(({ instance, reverts }) => instance === sample && !reverts) ?? ready[0] ?? trials[0]!)
    .trial;
  const isOwnerLost = ({ rule }: Finding): boolean => rule === "owner-lost";
  const findings = [
    ...(trials.some(({ trial, reverts }) => trial === shown && reverts)
      ? []
      : shown.findings.filter((one) => !isOwnerLost(one))),
    ...trials
      .flatMap(({ instance, trial }) => (instance.isDoubtful ? [] : trial.findings.filter(isOwnerLost)))
      .slice(0, 1),
    ...trials.flatMap(({ instance, trial, reverts }) => (reverts ? instanceHalted(instance, trial) : [])),
  ];
  return { ...shown, findings, calls: [...calls, ...catchUps] };
}

function instanceHalted({ address, isHalted, isDoubtful }: Instance, { rehearsal }: RehearsalResult): Finding {
  return createFinding("instance-halted", address, {
    // One that is halted already, or may be a stranger's, is no reason to keep a cut from the others.
    severity: isHalted || isDoubtful ? "warning" : "error",
    message: `The instance ${address} ${isHalted ? "refuses" : "would refuse"} every call, since an init step that it has yet to run reverts: ${rehearsal.reason}`,
    hint: isHalted
      ? "The beacon's owner can unblock it with `skipSteps(instance, count)`."
      : "Fix the step. Or waive this, and unblock the instance afterwards with the beacon's `skipSteps(instance, count)`.",
  });
}

function packCatchUps(beacon: Address, instances: [Address, bigint][], budget: bigint): OwnerCall[] {
  const packs: { addresses: Address[]; gas: bigint }[] = [];
  for (const [address, alone] of instances) {
    const gas = alone - BASE_GAS;
    const last = packs.at(-1);
    if (last && last.gas + gas <= budget)
      packs[packs.length - 1] = { addresses: [...last.addresses, address], gas: last.gas + gas };
    else packs.push({ addresses: [address], gas: alone });
  }
  return packs.map(({ addresses, gas }) => catchUp(beacon, addresses, gas));
}

function catchUp(beacon: Address, instances: readonly Address[], gas: bigint, isPart = false): OwnerCall {
  const middle = Math.ceil(instances.length / 2);
  const halves = instances.length > 1 ? [instances.slice(0, middle), instances.slice(middle)] : [];
  return {
    kind: "init",
    label: `run the init steps of ${isPart && instances.length === 1 ? `the instance ${instances[0]}` : count(instances.length, "instance")}`,
    to: beacon,
    data: encodeCall("catchUp", ["address[]"], [instances]),
    intent: { cuts: [], init: [] },
    gas,
    work: totalWork(instances.map(() => UNMEASURED_WORK)),
    halves: () => halves.map((half) => catchUp(beacon, half, gas / 2n, true)),
  };
}
