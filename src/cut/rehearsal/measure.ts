import { getAddress } from "ethers/address";
import { encodeCall } from "../../chain/abi/diamond-abi";
import { OSAKA_GAS_CAP } from "../../chain/gas-limits";
import type { StateOverrides } from "../../chain/index";
import type { Simulate } from "../../chain/read/simulate";
import type { SimulatedCall } from "../../chain/types";
import { intrinsicGas } from "../../common/gas";
import type { Address } from "../../common/hex";
import type { Inspector } from "../../live/inspector";
import { simulatorFor } from "../../live/simulator";
import { coreArtifact } from "../../project/catalog";
import type { RehearsalInput } from "./input";

const PROBE: Address = getAddress(`0x${"d1a0d0003".padStart(40, "0")}`);

/**
 * The gas that each call takes from the reservoir of EIP-8037, and that the stand-in therefore cannot see. It is the
 * difference between what the reservoir holds before the call and after it. Undefined if it could not be emptied.
 */
export async function measureHiddenGas(
  inspector: Inspector,
  simulate: Simulate,
  { calls, overrides }: Pick<RehearsalInput, "calls" | "overrides">,
  gas: bigint,
): Promise<bigint[] | undefined> {
  const sample = (await inspector.gas.measured())?.sample;
  if (gas <= OSAKA_GAS_CAP || sample === undefined) return calls.map(() => 0n);
  const drain = { to: PROBE, data: encodeCall("hiddenGas", ["uint256"], [sample]) };
  const withProbe = { ...overrides, [PROBE]: { code: coreArtifact("GasProbe").contract.runtime.object } };
  const outcomes = await Promise.all(
    Array.from({ length: calls.length + 1 }, async (_, made) => {
      return (await simulate([...calls.slice(0, made), drain], [], withProbe))?.called[made];
    }),
  );
  if (!outcomes.every((outcome) => outcome?.ok)) return undefined;
  const left = outcomes.map((outcome) => BigInt(outcome!.data));
  return calls.map((_, index) => (left[index]! > left[index + 1]! ? left[index]! - left[index + 1]! : 0n));
}

/** The gas of one call as a transaction: "too-much" if it cannot be sent, and undefined if the node does not show it. */
export async function measureAlone(
  inspector: Inspector,
  executor: Address,
  call: SimulatedCall,
  overrides: StateOverrides,
): Promise<bigint | "too-much" | undefined> {
  const limits = await inspector.gas.usualLimits();
  const simulate = await simulatorFor(inspector, executor, limits.call);
  const simulation = await simulate([call], [], overrides);
  const outcome = simulation?.refusal ? undefined : simulation?.called[0];
  if (!outcome?.ok) return outcome?.outOfGas && limits.call >= limits.sendable ? "too-much" : undefined;
  const gas = outcome.gasUsed + intrinsicGas(call.data);
  return gas > limits.sendable ? "too-much" : gas;
}
