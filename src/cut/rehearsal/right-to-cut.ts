import { encodeCall } from "../../chain/abi/diamond-abi";
import { tryDecode } from "../../chain/abi/values";
import type { Simulate } from "../../chain/read/simulate";
import type { Outcome, SimulatedCall } from "../../chain/types";
import { createFinding, type Finding } from "../../common/findings";
import { ZERO_ADDRESS, type Address } from "../../common/hex";
import { listOf } from "../../common/words";
import { PROBE_SELECTOR } from "../../live/dialects/probe";
import { incomplete, upToLastCut, type RehearsalInput } from "./input";
import { tryFurtherCut } from "./trial-cut";

/** Tries one more cut after this one, before any change of owner. */
export async function tryCutAgain(
  simulate: Simulate,
  input: RehearsalInput,
): Promise<{ result?: boolean; finding?: Finding }> {
  const { name, diamond, executor, overrides, explainRevert } = input;

  const route = { to: diamond, data: encodeCall("facetAddress", ["bytes4"], [PROBE_SELECTOR]) };
  const cuts = upToLastCut(input);
  if (cuts.length === 0) return {};
  const [now, later] = await Promise.all([
    input.exists ? tryFurtherCut(simulate, input, { after: [], overrides: {} }) : undefined,
    tryFurtherCut(simulate, input, { after: cuts, overrides, reads: [route] }),
  ]);
  const unproven = (why: string): { finding: Finding } => ({
    finding: incomplete(name, `It could not show that the diamond can be cut again: ${why}.`),
  });
  if (later?.refusal) return unproven(later.refusal);
  const outcome = later?.called.at(-1);
  if (!later || !outcome) return {};
  if (outcome.ok && addressIn(later.read[0]) !== ZERO_ADDRESS) return { result: true };
  if (outcome.outOfGas) return unproven("no gas was left for a trial cut");
  // In the middle of a cut, its first steps cannot be made a second time.
  const isBegun = input.dialect.steps.length > cuts.filter(({ setting }) => !setting).length;
  if (!isBegun && now?.called.at(-1)?.ok === false) return unproven("it rejects a trial cut even before this one");
  const finding = createFinding("cut-locked", name, {
    message: `After this cut, ${executor} could not cut the diamond again: a further cut ${outcome.ok ? "would have no effect" : `reverts: ${explainRevert(outcome.data)}`}`,
    hint: 'Check the facets and init steps that touch the cut or the owner. To end upgrades on purpose, set `"frozen": true`; if the right to cut passes to another account, waive this.',
  });
  return { result: false, finding };
}

/**
 * A facet that inherits `Ownable` serves `owner()` from a slot of its own, while the cut goes on asking the core's. A
 * change of owner would then seem to succeed, and leave the old key in control.
 */
export async function checkOwnerHoldsCut(simulate: Simulate, input: RehearsalInput): Promise<Finding[]> {
  const { name, diamond, executor, calls, overrides } = input;
  const readOwner = [{ to: diamond, data: input.dialect.sender }];
  const [now, later] = await Promise.all([
    input.exists ? simulate([], readOwner, {}) : undefined,
    tryFurtherCut(simulate, input, { after: calls, overrides, reads: readOwner }),
  ]);
  // Reads run only after every call has succeeded, the trial cut included.
  const owner = addressIn(later?.read[0]);
  const wasOwner = !input.exists || addressIn(now?.read[0]) === executor;
  const cutsItself = input.dialect.steps[input.dialect.cutStep]!.from === undefined;
  if (owner === undefined || owner === executor || !wasOwner || !cutsItself) return [];
  return [
    createFinding("owner-split", name, {
      severity: calls.at(-1)?.kind === "ownership" ? "error" : "warning",
      message: `Afterwards \`owner()\` would return ${owner}, but ${executor} could still cut the diamond.`,
      hint: "If a facet has an owner of its own, as one that inherits `Ownable` does, exclude its `owner` and `transferOwnership`. If a role controls cuts, transfer that role too, and waive this.",
    }),
  ];
}

/** The reads of `owner()` for `checkOwnersKept`. A call that gives an address away on purpose leaves that one out. */
export function ownerReads({ exists, diamond, siblings = [], calls, dialect }: RehearsalInput): SimulatedCall[] {
  const renunciations = [encodeCall("renounceOwnership"), encodeCall("transferOwnership", ["address"], [ZERO_ADDRESS])];
  return (exists ? [diamond, ...siblings] : [])
    .filter((address) => !calls.some(({ to, data }) => to === address && renunciations.includes(data)))
    .map((to) => ({ to, data: dialect.sender }));
}

/** Holds where no further cut is tried too: in a beacon's instances, and in a diamond that is to be frozen. */
export function checkOwnersKept(
  input: RehearsalInput,
  before: readonly Outcome[],
  after: readonly Outcome[],
): Finding[] {
  const lost = ownerReads(input).flatMap(({ to }, index) =>
    (addressIn(before[index]) ?? ZERO_ADDRESS) !== ZERO_ADDRESS && addressIn(after[index]) === ZERO_ADDRESS ? to : [],
  );
  if (lost.length === 0) return checkOwnersSame(input, before, after);
  const message = `After this cut \`owner()\` would return the zero address in ${listOf(lost, 3)}, where it returns an owner now.`;
  const hint =
    "A facet that inherits `Ownable` keeps its owner in another slot than the core. Leave `owner` and `transferOwnership` where they are, or copy the owner in an init step. If an init step gives up ownership on purpose, waive this.";
  return [createFinding("owner-lost", input.name, { message, hint })];
}

/** An init step can give the diamond away too, and no step of the plan would show it. */
function checkOwnersSame(input: RehearsalInput, before: readonly Outcome[], after: readonly Outcome[]): Finding[] {
  const changes = ownerReads(input).flatMap(({ to }, index) => {
    const [was, willBe] = [addressIn(before[index]), addressIn(after[index])];
    const isPlanned = input.calls.some((call) => call.kind === "ownership" && call.to === to);
    return was && willBe && was !== willBe && !isPlanned ? `from ${was} to ${willBe} in ${to}` : [];
  });
  if (changes.length === 0) return [];
  const message = `This cut changes \`owner()\` ${listOf(changes, 2)}, although the manifest asks for no new owner.`;
  const hint =
    "An init step sets the owner, or a new facet reads it from another slot. To hand the diamond over, set the network's `owner`.";
  return [createFinding("owner-change", input.name, { severity: "warning", message, hint })];
}

function addressIn(result: Outcome | undefined): Address | undefined {
  return result?.ok ? (tryDecode(["address"], result.data)?.[0] as Address | undefined) : undefined;
}
