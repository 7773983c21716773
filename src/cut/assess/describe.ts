import { describeValues } from "../../chain/abi/values";
import { signatureOf } from "../../common/abi";
import type { InterfaceUpdate } from "../../common/erc2535";
import type { Hex } from "../../common/hex";
import type { Spec } from "../../manifest/index";
import type { WaiverOptions } from "../../project/options";
import { STANDARDS } from "../../rules/standards";
import type { WaiverPolicy } from "../../rules/waivers";
import type { InitStep } from "../target";
import type { Plan, PlannedInit } from "../types";

export function describeInit({ id, member, entry, data }: Omit<InitStep, "target">): PlannedInit {
  const args = describeValues(entry.inputs ?? [], `0x${data.slice(10)}`);
  return { id, contract: member.name, signature: signatureOf(entry), args };
}

export function describeInterfaces({ supported, unsupported }: InterfaceUpdate): Plan["interfaces"] {
  const nameOf = (id: Hex): string => STANDARDS.find((standard) => standard.id === id)!.name;
  return { added: supported.map(nameOf), removed: unsupported.map(nameOf) };
}

export function waiverPolicy(
  spec: Spec,
  { allow = [], allowEverywhere, strict }: WaiverOptions,
  run: WaiverPolicy["run"],
): WaiverPolicy {
  return {
    run,
    waivers: [...spec.allow, ...allow],
    everywhere: allowEverywhere,
    strict,
    locate: (index) => (index < spec.allow.length ? spec.locate(["allow", index]) : {}),
  };
}
