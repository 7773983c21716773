import { encodeCall } from "../../chain/diamond-abi";
import { tryDecode } from "../../chain/revert";
import type { Outcome, Simulate } from "../../chain/simulate";
import type { Finding } from "../../common/findings";
import { ZERO_ADDRESS, type Address } from "../../common/hex";
import { PROBE_SELECTOR, probeCut } from "../planning/authority";
import { incomplete, type Stage } from "./stage";

/** Tries one more cut after this one, before any change of owner. */
export async function tryCutAgain(simulate: Simulate, stage: Stage): Promise<{ answer?: boolean; finding?: Finding }> {
  const { name, diamond, executor, overrides, explainRevert } = stage;
  const probe = { to: diamond, data: probeCut(executor) };
  const route = { to: diamond, data: encodeCall("facetAddress", ["bytes4"], [PROBE_SELECTOR]) };
  const upToLastCut = stage.calls.slice(0, stage.calls.findLastIndex((one) => one.kind === "cut") + 1);
  if (upToLastCut.length === 0) return {};
  const [now, later] = await Promise.all([
    stage.exists ? simulate([probe], [], {}) : undefined,
    simulate([...upToLastCut, probe], [route], overrides),
  ]);
  const outcome = later?.called[upToLastCut.length];
  if (!outcome) return {};
  if (outcome.ok && addressIn(later.read[0]) !== ZERO_ADDRESS) return { answer: true };
  if (outcome.outOfGas || now?.called[0]?.ok === false) {
    const why = outcome.outOfGas ? "no gas was left for a trial cut" : "it refuses a trial cut even now";
    return { finding: incomplete(name, `It could not show that the diamond can be cut again: ${why}.`) };
  }
  const finding: Finding = {
    rule: "cut-locked",
    severity: "error",
    at: name,
    message: `After this cut, ${executor} could not cut the diamond again: a further cut ${outcome.ok ? "would route nothing" : `reverts: ${explainRevert(outcome.data)}`}`,
    hint: 'Check the facets and init steps that touch the cut or the owner. To end upgrades on purpose, set `"frozen": true`; if the right to cut passes to another account, waive this.',
  };
  return { answer: false, finding };
}

/**
 * A facet that inherits `Ownable` serves `owner()` from a slot of its own, while the cut goes on asking the core's. A
 * change of owner would then seem to succeed, and leave the old key in control.
 */
export async function checkOwnerHoldsCut(simulate: Simulate, stage: Stage): Promise<Finding[]> {
  const { name, diamond, executor, calls, overrides } = stage;
  const readOwner = [{ to: diamond, data: encodeCall("owner") }];
  const [now, later] = await Promise.all([
    stage.exists ? simulate([], readOwner, {}) : undefined,
    simulate([...calls, { to: diamond, data: probeCut(executor) }], readOwner, overrides),
  ]);
  // Reads run only after every call has succeeded, the trial cut included.
  const owner = addressIn(later?.read[0]);
  const wasOwner = !stage.exists || addressIn(now?.read[0]) === executor;
  if (owner === undefined || owner === executor || !wasOwner) return [];
  return [
    {
      rule: "owner-split",
      severity: calls.at(-1)?.kind === "ownership" ? "error" : "warning",
      at: name,
      message: `Afterwards \`owner()\` would answer ${owner}, but ${executor} could still cut the diamond.`,
      hint: "If a facet has an owner of its own, as one that inherits `Ownable` does, exclude its `owner` and `transferOwnership`. If a role gives the right to cut, hand that over too, and waive this.",
    },
  ];
}

function addressIn(answer: Outcome | undefined): Address | undefined {
  return answer?.ok ? (tryDecode(["address"], answer.data)?.[0] as Address | undefined) : undefined;
}
