import { estimateGas } from "../../chain/index";
import { STATE_CHANGING_OPCODES } from "../../chain/read/opcodes";
import { unlessRefused } from "../../chain/read/snapshot";
import type { Finding } from "../../common/findings";
import { gasFor, intrinsicGas, totalWork } from "../../common/gas";
import { byteLength, type Address } from "../../common/hex";
import { max } from "../../common/units";
import type { Inspector } from "../../live/inspector";
import { checkCodeSize, codeSizeNeeded } from "../../rules/code-size";
import { beyondLimit } from "../rehearsal/gas-verdict";
import { constructorOpcodes } from "./constructor-trial";
import type { Deployment } from "./deployment";

/** What a deployment needs, and whether the chain allows that much. */
export async function measureDeployment(
  inspector: Inspector,
  deployer: Address,
  draft: Deployment,
): Promise<{ gas: bigint; findings: Finding[] }> {
  const { gas: meter } = inspector;
  const { spec, transaction, runtime } = draft;
  const { contract } = spec.artifact;
  const [prices, codeLimit, estimate] = await Promise.all([
    meter.prices(),
    meter.codeLimitBelow(codeSizeNeeded(contract)),
    estimateConstructor(inspector, deployer, draft),
    meter.prepare(),
  ]);
  // Creation code is copied, hashed and run for about half a unit of gas a byte.
  const creation = { gas: byteLength(transaction.data) / 2, newContracts: 1, codeBytes: byteLength(runtime) };
  const work = totalWork([creation, spec.constructorWork ?? { gas: 0 }]);
  const gas = max(intrinsicGas(transaction.data) + gasFor(work, prices), estimate);
  if (codeLimit !== undefined) return { gas, findings: checkCodeSize(contract, codeLimit) };
  const limits = await meter.limitsFor(gas);
  if (gas <= limits.sendable) return { gas, findings: [] };
  const finding = beyondLimit(contract.name, `Deploying ${contract.name}`, gas, limits, "Split it into two facets.");
  return { gas, findings: [{ ...finding, file: contract.source }] };
}

/**
 * Zero where the size of the code says it all, or the constructor needs contracts that are not deployed yet. It leaves
 * out a rollup's gas for data, which the quote adds as a fee.
 */
async function estimateConstructor(
  { snapshot, gas: meter }: Inspector,
  from: Address,
  { spec, transaction: { to, data } }: Deployment,
): Promise<bigint> {
  const opcodes = spec.constructorWork ? undefined : constructorOpcodes(spec.artifact.contract);
  if (!STATE_CHANGING_OPCODES.some((opcode) => opcodes?.has(opcode))) return 0n;
  const request = { from, to, data };
  const [estimate, dataGas] = await Promise.all([
    unlessRefused(estimateGas(snapshot, request)),
    meter.surcharges.dataGas(request),
  ]);
  return estimate?.ok ? estimate.gas - dataGas : 0n;
}
