import { describeValues } from "../../chain/values";
import { signatureOf, type AbiEntry } from "../../common/abi";
import type { Hex } from "../../common/hex";
import type { Spec } from "../../manifest/index";
import type { WaiverPolicy } from "../../plan/waivers";
import type { WaiverOptions } from "../../project/options";
import type { GasEstimate, PlannedInit, PlannedStep } from "../types";
import type { OwnerCall } from "./calls";
import type { Deployment } from "./deployments";

export function describeInit({
  id,
  contract,
  entry,
  data,
}: {
  id: string;
  contract: string;
  entry: AbiEntry;
  data?: Hex;
}): PlannedInit {
  const args = data === undefined ? undefined : describeValues(entry.inputs ?? [], `0x${data.slice(10)}`);
  return { id, contract, signature: signatureOf(entry), args };
}

export function describeSteps(deployments: readonly Deployment[], calls: readonly OwnerCall[]): PlannedStep[] {
  return [
    ...deployments.map((one): PlannedStep => ({
      kind: "deploy",
      label: deploymentLabel(one),
      address: one.address,
      gas: Number(one.gas),
    })),
    ...calls.map(({ kind, label, to, gas }): PlannedStep => ({ kind, label, address: to, gas: Number(gas) })),
  ];
}

export function deploymentLabel({ spec }: Deployment): string {
  return `deploy ${spec.artifact.contract.name}`;
}

export function estimateCost(steps: readonly PlannedStep[], price: bigint): GasEstimate {
  const total = steps.reduce((sum, step) => sum + step.gas, 0);
  return { total, price: String(price), cost: String(BigInt(total) * price) };
}

export function waiverPolicy(spec: Spec, { allow = [], allowEverywhere }: WaiverOptions): WaiverPolicy {
  return {
    waivers: [...spec.allow, ...allow],
    everywhere: allowEverywhere,
    locate: (index) => (index < spec.allow.length ? spec.locate(["allow", index]) : {}),
  };
}
