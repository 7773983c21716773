import type { Action, FacetCut } from "../../common/erc2535";
import type { Finding } from "../../common/findings";
import { ZERO_ADDRESS, type Address, type Selector } from "../../common/hex";
import { quoted } from "../../common/words";
import { cutsAmong, type DiamondCall } from "../../live/diamond-calls";
import { functionNames, type ExpectedPlan } from "./compare";
import { proposalError } from "./findings";

/**
 * Says so where the diamond has all that the calls would give it, which makes any other difference beside the point.
 */
export function checkExecuted(calls: readonly DiamondCall[], { planned, live, matcher }: ExpectedPlan): Finding[] {
  const isInPlace = ({ action, address, selectors }: FacetCut): boolean =>
    selectors.every((selector) => {
      const serving = live.routes.get(selector);
      if (action === "remove") return serving === undefined;
      const isUnchanged = planned.target.members.some(
        (one) => one.address === address && one.selectors.includes(selector),
      );
      return serving === address || (isUnchanged && matcher.copies.has(address));
    });
  const isDone = (call: DiamondCall): boolean => {
    if (call.kind === "step") return false;
    if (call.kind === "other")
      return planned.calls.some(
        ({ data, sets }) => data === call.data && sets?.every(({ setting, before }) => before === setting.returns),
      );
    if (call.kind === "accept") return live.pendingOwner === undefined;
    if (call.kind === "renounce") return live.owner === ZERO_ADDRESS;
    if (call.kind === "transfer") return call.newOwner === live.owner || call.newOwner === live.pendingOwner;
    const hasRun = call.init === undefined || call.init.steps?.every(({ id }) => live.initRun.has(id));
    return call.cuts.length + (call.init?.steps?.length ?? 0) > 0 && call.cuts.every(isInPlace) && hasRun === true;
  };
  if (calls.length === 0 || !calls.every(isDone)) return [];
  const message = "The proposal is stale: it has been executed already, or the same change was made in another way.";
  return [proposalError("proposal-stale", planned.plan.name, message)];
}

/** Whether each entry of the cuts fits the routes that it finds. Not every diamond reverts on one that does not. */
export function checkEntries(calls: readonly DiamondCall[], { planned, live }: ExpectedPlan): Finding[] {
  const names = functionNames(planned);
  const at = planned.plan.name;
  const routes = new Map(live.routes);
  const earlier = new Map<Selector, { action: Action; cut: number }>();
  const findings: Finding[] = [];
  cutsAmong(calls).forEach(({ cuts, init }, cut) => {
    for (const { action, address, selectors } of cuts) {
      const twice: Selector[] = [];
      const misfits: Selector[] = [];
      for (const selector of selectors) {
        const before = earlier.get(selector);
        // Some tools write a replace as a remove and an add, with nothing run in between.
        if (before && !(before.action === "remove" && action === "add" && before.cut === cut)) twice.push(selector);
        else if (!fits(action, address, routes.get(selector))) misfits.push(selector);
        earlier.set(selector, { action, cut });
        if (action === "remove") routes.delete(selector);
        else routes.set(selector, address);
      }
      if (selectors.length === 0)
        findings.push(proposalError("proposal-differs", at, `An entry for ${address} has no selectors.`));
      if (twice.length > 0)
        findings.push(proposalError("proposal-differs", at, `The proposal changes ${names(twice)} twice.`));
      if (misfits.length > 0) findings.push(stale(at, `${action}s ${names(misfits)}, ${MISFITS[action]}`));
    }
    for (const { id } of init?.steps ?? []) {
      if (live.initRun.has(id)) findings.push(stale(at, `runs the init step ${quoted(id)}, which has run`));
    }
  });
  if (planned.plan.findings.some(({ rule, severity }) => rule === "drift" && severity === "error"))
    findings.push(stale(at, "starts from routes that the diamond no longer has"));
  return findings;
}

const MISFITS: Record<Action, string> = {
  add: "which the diamond has already",
  replace: "which the diamond lacks, or has at that address already",
  remove: "which the diamond lacks, or has at another address than the entry names",
};

function fits(action: Action, address: Address, serving: Address | undefined): boolean {
  if (serving === undefined || action === "add") return serving === undefined && action === "add";
  return action === "replace" ? address !== serving : address === ZERO_ADDRESS || address === serving;
}

function stale(at: string, what: string): Finding {
  return proposalError("proposal-stale", at, `The proposal is stale, or was made for another diamond: it ${what}.`);
}
