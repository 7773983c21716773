import { readStorage } from "../../chain/index";
import { tryReadLogs } from "../../chain/read/events";
import type { Address } from "../../common/hex";
import type { StepCall } from "../dialects/steps";
import type { Inspector } from "../inspector";

/**
 * What the chain shows of a step that someone else may have made:
 * - `reverts`: it cannot be made now;
 * - `in-effect`: all that it writes is there already;
 * - `logged`: the events that it emits have been emitted;
 * - `due`: none of these.
 */
export type StepEffect = "reverts" | "in-effect" | "logged" | "due";

/** Runs the step on the node's state, where its writes and events can be seen. Events count from block `since`. */
export async function readStepEffect(
  inspector: Inspector,
  { from, to, data }: StepCall & { from: Address },
  since: number | undefined,
): Promise<StepEffect> {
  const { snapshot } = inspector;
  const { LocalChain } = require("../../chain/evm/local-chain") as typeof import("../../chain/evm/local-chain");
  const chain = new LocalChain({ snapshot, codeAt: inspector.code });
  const { ok, logs } = await chain.call(from, to, data);
  if (!ok) return "reverts";

  const writes = Object.entries(chain.changes()).flatMap(([address, { stateDiff = {} }]) =>
    Object.entries(stateDiff).map(async ([slot, value]) => (await readStorage(snapshot, address, slot)) === value),
  );
  if (writes.length > 0 && (await Promise.all(writes)).every(Boolean)) return "in-effect";
  if (since === undefined || logs.length === 0) return "due";
  const earlier = logs.map(async ({ address, topics, data: logged }) => {
    const found = await tryReadLogs(snapshot, { address, topics }, since);
    return found?.some((log) => log.data === logged);
  });
  return (await Promise.all(earlier)).every(Boolean) ? "logged" : "due";
}
