import { refusalError } from "../../common/errors";
import { hashHex } from "../../common/hex";
import { dueCalls } from "../../cut/calls/stages";
import type { Planned } from "../../cut/plan/transition";

/**
 * A check that later plans hold nothing that the shown ones did not. They may hold less, as when a transaction of an
 * interrupted run is mined meanwhile.
 */
export function onlyAsShown(shown: readonly Planned[]): (plans: readonly Planned[]) => void {
  const confirmed = new Map(shown.flatMap(partsOf));
  return (plans) => {
    const added = plans.flatMap(partsOf).find(([key]) => !confirmed.has(key));
    if (!added) return;
    throw refusalError(
      `The plan has changed since it was shown: it now has ${added[1]}. That plan was not sent.`,
      "Run the same command again to see the new plan.",
    );
  };
}

/** Each transaction and finding, by what identifies it and in words. Gas and fees may move. */
function partsOf({ plan, calls, context: { planner, diamond, deployer } }: Planned): [key: string, words: string][] {
  return [
    ...planner.deployments.map(({ spec, address, transaction }): [string, string] => [
      [deployer.address, address, hashHex(transaction.data)].join(),
      `another deployment of ${spec.artifact.contract.name}`,
    ]),
    ...calls.map(({ to, data, label }): [string, string] => [
      [deployer.address, to, hashHex(data)].join(),
      `another transaction to ${label}`,
    ]),
    ...dueCalls(calls).map(({ to, data, label }): [string, string] => [
      ["due", to, hashHex(data)].join(),
      `the transaction to ${label}, which was shown as waiting`,
    ]),
    ...plan.findings.map(({ rule, at, severity }): [string, string] => [
      [diamond, rule, at, severity].join(),
      `the ${severity} ${rule}`,
    ]),
  ];
}
