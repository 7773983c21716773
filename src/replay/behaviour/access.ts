import type { Finding, Severity } from "../../common/findings";
import { translate, type Call } from "../calls";
import { maskOf } from "../evm/state";
import { SIGNER } from "../evm/stubs";
import { hasEffect, type Run } from "../evm/transaction";
import type { Version } from "../functions";
import { SECOND_STRANGER } from "./cast";
import { findingAbout, reverting, shown, titleOf } from "./describe";
import { harmOf } from "./harm";
import { isSamePlace, nameOf, textOf } from "./places";
import { describeCallers, isCallers } from "./rights";
import type { Suspicion } from "./setup-findings";
import type { Harm, Lab, Right, Witness } from "./witness";

const HINTS: Record<Harm["kind"], string> = {
  call: "Check the target and the selector against a list that only the owner can change.",
  approval: "Take the tokens from `msg.sender`, or check an allowance or a signature of their holder.",
  balance: "Act on `msg.sender`, spend an allowance, or guard the function.",
  funds: "Guard the function, or pay only what the caller is owed.",
  overwrite: "Give it the guard that such a write needs.",
};

/** Reports what anyone can do to others through an added function, or through an edited one and not its live version. */
export async function checkExposed(lab: Lab, next: Version, old: Version | undefined): Promise<Finding | undefined> {
  // An initializer that anyone may call has a rule of its own.
  if (next.contract.facts?.analysis.entries[next.selector]?.initializer) return undefined;
  for (const witness of (await lab.explore("next", next)).witnesses) {
    const harm = await newHarm(lab, witness, old);
    if (!harm) continue;
    return findingAbout(next, "access-exposed", {
      severity: harm.isCertain && lab.versions.old.size > 0 ? "error" : "warning",
      message: `Anyone can call ${titleOf(next)}. From an account with no rights, ${shown(witness.call)} ${harm.text}.`,
      hint: `${HINTS[harm.kind]} If anyone is meant to do this, waive it.`,
    });
  }
  return undefined;
}

async function newHarm(lab: Lab, witness: Witness, old: Version | undefined): Promise<Harm | undefined> {
  const harm = await harmOf(lab, witness);
  if (!harm || !old) return harm;
  const same = await lab.solve("old", translate(witness.call, old), witness.state);
  const { witnesses } = await lab.explore("old", old);
  // Where the live version cannot be run, nothing shows that this cut brings the harm.
  if (!same && witnesses.length === 0) return undefined;
  for (const live of same ? [{ ...same, needs: [...witness.needs, ...same.needs] }] : witnesses)
    if ((await harmOf(lab, live))?.kind === harm.kind) return undefined;
  return harm;
}

/** Reports a caller whom the live code refuses and the new code lets through, on the same state. */
export async function checkOpened(lab: Lab, next: Version, old: Version): Promise<Finding | undefined> {
  const found: Finding[] = [];
  for (const witness of (await lab.explore("next", next)).witnesses) {
    const finding = (await opening(lab, witness, old)) ?? (await trustInOrigin(lab, witness, old));
    if (finding?.severity === "error") return finding;
    if (finding) found.push(finding);
  }
  return found[0];
}

async function opening(lab: Lab, witness: Witness, old: Version): Promise<Finding | undefined> {
  const { call, bare, run, needs, rights } = witness;
  const oldCall = translate(call, old);
  // What is filled in for the new code may happen to be the right that it no longer asks for.
  const state = (await lab.run("old", oldCall, witness.state)).ok ? bare : witness.state;
  const refused = await lab.run("old", oldCall, state);
  if (refused.ok || !hasEffect(run)) return undefined;
  // Somebody has to grant a new right, or turn a new switch on.
  for (const need of needs) if (lab.release.isNewField(need) || (await lab.release.isNew(need))) return undefined;

  const live = await lab.solve("old", oldCall, state);
  const isKept = ({ kind, place }: Right): boolean =>
    rights.some((one) => (place && one.place ? isSamePlace(place, one.place) : one.kind === kind));
  const signs = ({ calls }: Run): boolean => calls.some(({ data }) => data.startsWith(SIGNER));
  // A bridge's messenger is asked who sent the message.
  const asksCaller = ({ calls }: Run): boolean =>
    calls.some(({ to, kind }) => kind === "static" && to === BigInt(call.from));
  const losesSender = rights.length > 0 && asksCaller(refused) && !asksCaller(run);
  if (losesSender) return unaskedCaller(witness, oldCall, refused);
  const losesRight = live ? !live.rights.every(isKept) : signs(refused) && !signs(run);
  if (!losesRight && !live?.needs.some((need) => isCallers(lab, live, need))) return undefined;
  const harm = await newHarm(lab, witness, old);
  if (!losesRight && !harm) return undefined;

  const before = !live ? "anyone with a valid signature" : losesRight && (await describeCallers(lab, [live]));
  const after = await describeCallers(lab, [witness]);
  const title = titleOf(call.version);
  const asked = before === after ? "another entry there" : before;
  const change = before
    ? `${title} lets ${after} through, where the live code asks for ${asked}.`
    : `${title} no longer asks for an allowance or a balance of its caller.`;
  const caller = rights.length > 0 ? "For such a caller" : "From an account with no rights";
  return findingAbout(call.version, "access-opened", {
    severity: harm?.isCertain ? "error" : "warning",
    message: `${change} ${caller}, ${shown(oldCall)} ${reverting(oldCall, refused)} on the live code. On the new code it ${harm?.effect ?? harm?.text ?? "succeeds"}.`,
    hint: "Restore the check. If the function is meant to be open to these callers, waive this.",
  });
}

function unaskedCaller({ call }: Witness, oldCall: Call, refused: Run): Finding {
  return findingAbout(call.version, "access-opened", {
    severity: "warning",
    message: `${titleOf(call.version)} no longer asks the contract that calls it for anything, such as who sent a message. With the wrong answer, ${shown(oldCall)} ${reverting(oldCall, refused)} on the live code, and succeeds on the new code.`,
    hint: "Restore the check. If it is not needed, waive this.",
  });
}

/** A guard that turns to `tx.origin` lets through any contract that the rightful account happens to call. */
async function trustInOrigin(lab: Lab, witness: Witness, old: Version): Promise<Finding | undefined> {
  const { call, state, rights } = witness;
  if (!rights.some(({ place, kind }) => place ?? kind === "address")) return undefined;
  const relayed = { ...call, from: SECOND_STRANGER };
  const options = { origin: call.from };
  if (!(await lab.run("next", relayed, state, options)).ok) return undefined;
  const oldCall = translate(relayed, old);
  const refused = await lab.run("old", oldCall, state, options);
  if (refused.ok || !(await lab.run("old", translate(call, old), state)).ok) return undefined;
  return findingAbout(call.version, "access-opened", {
    message: `${titleOf(call.version)} now lets any contract through, in a transaction that ${await describeCallers(lab, [witness])} sent. From such a contract, ${shown(oldCall)} ${reverting(oldCall, refused)} on the live code, and succeeds on the new code.`,
    hint: "Check `msg.sender` instead of `tx.origin`.",
  });
}

/** The new code takes an entry that nobody has written for the key zero, under which the diamond may have a value. */
export async function checkZeroKeys(lab: Lab, next: Version, old: Version): Promise<Suspicion | undefined> {
  for (const { call, underZero } of (await lab.explore("next", next)).witnesses) {
    if (!underZero || (lab.release.isNewField(underZero.entry) && !lab.release.sets(underZero.entry, call))) continue;
    const { state, entry, source } = underZero;
    const oldCall = translate(call, old);
    const refused = await lab.run("old", oldCall, state);
    const live = refused.ok ? undefined : await lab.solve("old", oldCall, state);
    // The live code has to miss that very entry, and not something else.
    if (!live || live.underZero || !live.needs.some(({ field }) => field?.keys.join() === source.field?.keys.join()))
      continue;
    const finding = (severity: Severity, condition: string): Finding =>
      findingAbout(next, "access-opened", {
        severity,
        message: `${titleOf(next)} takes an empty entry of ${nameOf(source)} for the key zero of ${textOf(entry)}. ${condition} ${shown(oldCall)} succeeds on the new code, although it ${reverting(oldCall, refused)} on the live code.`,
        hint: "Refuse a key of zero.",
      });
    return {
      offline: finding("warning", "If there is a value under that key,"),
      confirmed: finding("error", "The diamond has a value under that key, so"),
      field: { slot: entry.slot, mask: maskOf(entry), harmsIfSet: true },
    };
  }
  return undefined;
}
