import { signatureOf } from "../../common/abi";
import { EMPTY_STATE } from "../evm/state";
import type { Version } from "../functions";
import { InitSteps } from "../init-steps";
import type { ReplayedStep } from "../types";
import type { Lab } from "./witness";

/**
 * The added initializers that anyone could call before the init steps, and nobody after them. A step may call one through
 * the diamond, which its source does not show. Each is named as a waiver would name it.
 */
export async function usedUpInitializers(
  lab: Lab,
  added: readonly Version[],
  steps: readonly ReplayedStep[],
): Promise<string[]> {
  const initializers = added.filter(
    ({ contract, selector }) => contract.facts?.analysis.entries[selector]?.initializer,
  );
  if (initializers.length === 0 || steps.length === 0) return [];
  const init = new InitSteps(lab.session, { isTraced: true });
  await init.prepare(steps);
  const { state } = await init.upgrade(EMPTY_STATE);
  const usedUp: string[] = [];
  for (const version of initializers) {
    const { refusals, witnesses } = await lab.explore("next", version);
    const calls = [...new Set([...witnesses, ...refusals].map(({ call }) => call))];
    let [wasOpen, isOpen] = [false, false];
    for (const call of calls.slice(0, MOST_CALLS)) {
      const run = (on: typeof state): Promise<{ ok: boolean }> => lab.session.run("next", call, on, { isTraced: true });
      wasOpen ||= (await run(EMPTY_STATE)).ok;
      isOpen ||= (await run(state)).ok;
    }
    if (wasOpen && !isOpen) usedUp.push(`${version.contract.name}.${signatureOf(version.entry)}`);
  }
  return usedUp;
}

const MOST_CALLS = 6;
