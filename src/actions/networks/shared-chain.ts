// Networks such as `staging` and `production` may be two diamonds on one chain, which one signer deploys in turn.
import { errorAt } from "../../common/errors";
import type { OwnerCall } from "../../cut/calls/calls";
import type { ContextOptions, Spent } from "../../cut/context";
import type { Deployment } from "../../cut/deployments/deployment";
import { quoteRun } from "../../cut/plan/quote";
import type { Planned } from "../../cut/plan/transition";
import type { Plan } from "../../cut/types";
import type { Session } from "../../project/session";

export function spentBy(
  { snapshot, sender }: Session,
  deployments: readonly Deployment[],
  calls: readonly OwnerCall[],
  cost: bigint,
): Spent {
  const account = `${snapshot.chainId}/${sender?.address}`;
  return { account, transactions: deployments.length + calls.length, cost, deployments };
}

/** A contract at a CREATE2 address is deployed once, for the first network that needs it. */
export function notAhead(deployments: readonly Deployment[], { ahead = [] }: ContextOptions): Deployment[] {
  const earlier = new Set(ahead.flatMap((spent) => spent.deployments.map(({ address }) => address)));
  return deployments.filter(({ address }) => !earlier.has(address));
}

/** The plan with only these of its deployments. */
export async function withoutAhead(
  plan: Plan,
  { context, calls }: Planned,
  deployments: readonly Deployment[],
): Promise<Plan> {
  if (deployments.length === context.planner.deployments.length) return plan;
  const { steps, gas } = await quoteRun(context.session, context, deployments, calls);
  return { ...plan, steps, gas };
}

/** One salt gives one address. */
export function checkIsOwnDiamond({ context: { diamond, session } }: Planned, { ahead = [] }: ContextOptions): void {
  if (!ahead.some(({ deployments }) => deployments.some(({ address }) => address === diamond))) return;
  throw errorAt(
    session.spec.locate(["network", "salt"]),
    `An earlier network on this chain has the same \`salt\`, so both would be the one diamond at ${diamond}.`,
    "Give each its own `salt`. Nothing was sent.",
  );
}
