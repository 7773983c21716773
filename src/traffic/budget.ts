import type { Rpc } from "../chain/types";
import { DiamondError } from "../common/errors";

/** What any run may take, and what each transaction that it is asked to try adds to that. */
const REQUESTS = { base: 500, each: 150 };
const MILLISECONDS = { base: 30_000, each: 500 };

export class BudgetSpent extends DiamondError {}

/** The same node, which takes no request once the run has used up its requests or its time. */
export function withinBudget(rpc: Rpc, transactions: number): Rpc {
  const deadline = Date.now() + MILLISECONDS.base + MILLISECONDS.each * transactions;
  let left = REQUESTS.base + REQUESTS.each * transactions;
  return {
    label: rpc.label,
    request: (method, params, options) =>
      left-- > 0 && Date.now() < deadline
        ? rpc.request(method, params, options)
        : Promise.reject(new BudgetSpent("environment", "The budget for traffic is spent.")),
  };
}

/** A node that fails here only makes the sample smaller. The plan says how far the search got. */
export async function unlessNodeFails<T>(result: Promise<T>): Promise<T | undefined> {
  try {
    return await result;
  } catch (error) {
    if (error instanceof DiamondError) return undefined;
    throw error;
  }
}
