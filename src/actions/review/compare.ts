import { encodeInitSteps, type InitCall } from "../../chain/abi/init-runner";
import type { InterfaceUpdate } from "../../common/erc2535";
import type { Finding } from "../../common/findings";
import { ZERO_ADDRESS, type Address, type Selector } from "../../common/hex";
import { count, listOf, quoted } from "../../common/words";
import type { Planned } from "../../cut/plan/transition";
import {
  cutIn,
  cutsAmong,
  decodeDiamondCall,
  routesAfter,
  type DecodedCut,
  type DiamondCall,
} from "../../live/diamond-calls";
import type { Live } from "../../live/live";
import { membersBySelector, signatureIn } from "../../rules/diamond-contract";
import { diffRoutes, routesOf } from "../../rules/routes";
import type { ProposalCodeMatcher } from "./code-matcher";
import { proposalError } from "./findings";
import { callDifference, compareSettings } from "./settings";

/** What a proposal is held against: the manifest's plan, made with the proposal's contracts where they are right. */
export interface ExpectedPlan {
  planned: Planned;
  live: Live;
  matcher: ProposalCodeMatcher;
}

/** Every way in which the calls are not those that the manifest asks for. */
export async function compareCalls(
  calls: readonly DiamondCall[],
  asked: readonly DiamondCall[],
  expected: ExpectedPlan,
): Promise<Finding[]> {
  const { planned } = expected;
  const cuts = cutsAmong(calls);
  // A step such as `pause()` has no cut in it.
  if (cuts.length === 0 && cutsAmong(asked).length === 0) return compareSequence(calls, asked, planned);
  const ownCut = planned.calls.findLast(({ kind }) => kind === "cut");
  const ownInit = ownCut && cutIn(decodeDiamondCall(ownCut.data, planned.contents.dialect))?.init;
  const [routes, init] = await Promise.all([compareRoutes(cuts, expected), compareInit(cuts, ownInit, expected)]);
  return [...compareSequence(calls, asked, planned), ...routes, ...init, ...checkDeployed(calls, planned)];
}

/** Every address of a contract that the calls bring in. */
export function addressesIn(calls: readonly DiamondCall[]): Address[] {
  const addresses = cutsAmong(calls).flatMap(({ cuts, init }) => [
    ...cuts.flatMap(({ action, address }) => (action === "remove" ? [] : [address])),
    ...(init ? [init.address, ...(init.steps ?? []).map(({ target }) => target)] : []),
  ]);
  return [...new Set(addresses)];
}

/** Names selectors by the signatures that the diamond has before or after the cut. */
export function functionNames({ context, target }: Planned): (selectors: readonly Selector[]) => string {
  const [before, after] = [membersBySelector(context.present), membersBySelector(target.members)];
  return (selectors) =>
    listOf(
      selectors.map((one) => quoted(signatureIn(after.get(one) ?? before.get(one), one) ?? one)),
      6,
    );
}

function compareSequence(calls: readonly DiamondCall[], asked: readonly DiamondCall[], planned: Planned): Finding[] {
  const names = functionNames(planned);
  const { steps, cutStep } = planned.contents.dialect;
  const label = (call: DiamondCall): string => {
    if (call.kind === "transfer") return `\`transferOwnership(${call.newOwner})\``;
    if (call.kind === "other") return call.data === "0x" ? "a call without data" : names([call.data.slice(0, 10)]);
    if (call.kind === "accept") return `\`${call.name}()\``;
    return call.kind === "renounce" ? "`renounceOwnership()`" : quoted(steps[cutStep]!.name);
  };
  const [has, wants] = [calls, asked].map((list) => list.map(label).join(", then ") || "nothing");
  if (has === wants) return compareSettings(calls, asked, planned.target.settings ?? []);
  const message = `The proposal calls ${has} on the diamond; the manifest asks for ${wants}.`;
  return [proposalError("proposal-differs", planned.plan.name, message)];
}

async function compareRoutes(cuts: readonly DecodedCut[], expected: ExpectedPlan): Promise<Finding[]> {
  const { planned, live } = expected;
  const names = functionNames(planned);
  const left = routesAfter(live.routes, cuts);
  const facets = membersBySelector(planned.target.members);
  const groups = new Map<string, { has?: Address; wants?: Address; isUntouched: boolean; selectors: Selector[] }>();
  for (const { selector, from: has, to: wants } of diffRoutes(left, routesOf(planned.target.members))) {
    const isUntouched = has === live.routes.get(selector);
    const key = [has, wants, isUntouched].join();
    if (!groups.has(key)) groups.set(key, { has, wants, isUntouched, selectors: [] });
    groups.get(key)!.selectors.push(selector);
  }

  const findings = [...groups.values()].map(async ({ has, wants, isUntouched, selectors }) => {
    const [what, facet] = [names(selectors), facets.get(selectors[0]!)?.name];
    const differs = (message: string): Finding => proposalError("proposal-differs", facet ?? selectors[0]!, message);
    if (isUntouched) {
      const change = !has
        ? `add ${what} to ${facet}`
        : wants
          ? `replace ${what} with this build's ${facet}`
          : `remove ${what}`;
      return differs(`The proposal does not ${change}, as the manifest asks.`);
    }
    if (!has) return differs(`The proposal removes ${what}, which the manifest routes to ${facet}.`);
    if (!wants) return differs(`The proposal routes ${what} to ${has}; the manifest routes no such function.`);
    const why = (await whyNot(expected, wants, has)) ?? `is a second copy of ${facet} beside ${wants}`;
    return proposalError("proposal-code", facet!, `The proposal routes ${what} to ${has}, which ${why}.`);
  });
  return Promise.all(findings);
}

async function compareInit(
  cuts: readonly DecodedCut[],
  asked: DecodedCut["init"],
  expected: ExpectedPlan,
): Promise<Finding[]> {
  const { name } = expected.planned.plan;
  const differs = (message: string): Finding[] => [proposalError("proposal-differs", name, message)];
  if (cuts.slice(0, -1).some((cut) => cut.init)) return differs("The proposal runs init code before its last cut.");
  const init = cuts.at(-1)?.init;
  if (init && (!init.steps || (!asked && init.steps.length === 0))) {
    const call = init.data === "0x" ? "no data" : init.data.slice(0, 10);
    return differs(`The cut delegatecalls ${init.address} with ${call}, which does not run the manifest's init steps.`);
  }

  const notRunner = init && asked && (await whyNot(expected, asked.address, init.address));
  const returns = expected.planned.contents.dialect.initReturns;
  if (init && init.data !== encodeInitSteps(init.steps!, init.interfaces, returns))
    return differs("The cut runs its init steps in a way that this diamond does not take.");
  const [declares, shouldDeclare] = [init, asked].map((one) => interfaceText(one?.interfaces));
  return [
    ...(notRunner
      ? [proposalError("proposal-code", "InitRunner", `The cut delegatecalls ${init.address}, which ${notRunner}.`)]
      : []),
    ...(declares === shouldDeclare
      ? []
      : differs(`For ERC-165 the proposal ${declares}, where the manifest's cut ${shouldDeclare}.`)),
    ...(await compareSteps(init?.steps ?? [], expected)),
  ];
}

async function compareSteps(steps: readonly InitCall[], expected: ExpectedPlan): Promise<Finding[]> {
  const { plan, target } = expected.planned;
  const [has, wants] = [steps, target.init].map((list) => list.map(({ id }) => JSON.stringify(id)).join(", "));
  const message = `The proposal's init steps are ${has || "none"}; the manifest has ${wants || "none"} to run.`;
  const each = steps.map(async (step): Promise<Finding[]> => {
    const asked = target.init.find(({ id }) => id === step.id);
    if (!asked) return [];
    const subject = `The init step ${quoted(step.id)}`;
    const why = await whyNot(expected, asked.target, step.target);
    return [
      ...(why ? [proposalError("proposal-code", step.id, `${subject} calls ${step.target}, which ${why}.`)] : []),
      ...(step.data === asked.data
        ? []
        : [
            proposalError(
              "proposal-differs",
              step.id,
              `${subject} ${callDifference(step.data, asked.data, asked.entry)}.`,
            ),
          ]),
    ];
  });
  return [
    ...(has === wants ? [] : [proposalError("proposal-differs", plan.name, message)]),
    ...(await Promise.all(each)).flat(),
  ];
}

function interfaceText({ supported, unsupported }: InterfaceUpdate = { supported: [], unsupported: [] }): string {
  const part = (verb: string, ids: Selector[]): string[] =>
    ids.length > 0 ? [`${verb} ${ids.toSorted().join(", ")}`] : [];
  return [...part("declares", supported), ...part("withdraws", unsupported)].join(" and ") || "changes nothing";
}

/** Why `address` will not do where the plan has `asked`; undefined where it will. */
async function whyNot(
  { planned, matcher }: ExpectedPlan,
  asked: Address,
  address: Address,
): Promise<string | undefined> {
  if (address === asked) return undefined;
  const { deployments, found } = planned.context.planner;
  const spec = matcher.accepted.get(asked) ?? [...deployments, ...found].find((one) => one.address === asked)?.spec;
  if (address === ZERO_ADDRESS || !spec) return `is not the manifest's ${asked}`;
  return (await matcher.difference(spec, address))?.text;
}

/** A proposal can name the very address at which a contract would be deployed, before anyone has deployed it. */
function checkDeployed(calls: readonly DiamondCall[], { context }: Planned): Finding[] {
  const named = addressesIn(calls);
  const missing = context.planner.deployments.filter(({ address }) => named.includes(address));
  if (missing.length === 0) return [];
  const places = missing.map(({ spec, address }) => `${spec.artifact.contract.name} at ${address}`);
  const message = `The proposal uses ${count(missing.length, "contract")} with no code on this chain: ${listOf(places)}.`;
  return [
    proposalError("proposal-code", context.name, message, "Run `diamond cut --prepare` on this chain to deploy them."),
  ];
}
