import type { StateOverrides } from "../../chain/index";
import type { Simulate } from "../../chain/read/simulate";
import type { SimulatedCall, Simulation } from "../../chain/types";
import type { Cut } from "../../common/erc2535";
import { PROBE_CUT, PROBE_STATE } from "../../live/dialects/probe";
import { bindSteps, callsFor, unlessUnanswered, type ViewReader } from "../../live/dialects/steps";
import type { RehearsalInput } from "./input";

interface Trial {
  /** The calls that come first, and the state that they start from. */
  after: readonly SimulatedCall[];
  overrides: StateOverrides;
  cut?: Cut;
  reads?: readonly SimulatedCall[];
}

/**
 * Makes one more cut through all the steps of the dialect. `called` holds only the outcomes of those steps, and is empty
 * if an earlier call fails. Undefined on a node without state overrides.
 */
export async function tryFurtherCut(
  simulate: Simulate,
  { dialect, diamond }: RehearsalInput,
  { after, overrides, cut = PROBE_CUT, reads = [] }: Trial,
): Promise<Simulation | undefined> {
  // The first cut may change what the steps depend on, such as the next proposal's number.
  const read: ViewReader = async (data) => {
    const outcome = (await simulate(after, [{ to: diamond, data }], { ...overrides, ...PROBE_STATE }))?.read[0];
    return outcome?.ok ? outcome.data : undefined;
  };
  const calls = await unlessUnanswered(bindSteps(dialect, diamond, read).then((steps) => callsFor(steps, cut)));
  if (!calls) return { called: [], read: [], refusal: "a view that its steps need does not answer afterwards" };
  const result = await simulate([...after, ...calls], reads, { ...overrides, ...PROBE_STATE });
  return result && { ...result, called: result.refusal ? [] : result.called.slice(after.length) };
}
