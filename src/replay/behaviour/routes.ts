// Finds a facet that calls the diamond with a selector which has no route.
import { signatureOf } from "../../common/abi";
import type { Finding } from "../../common/findings";
import { groupBy } from "../../common/group";
import { bytesOf, toWord, type Selector } from "../../common/hex";
import { quoted } from "../../common/words";
import type { DiamondContract } from "../../rules/diamond-contract";
import type { Version } from "../functions";
import { findingAbout, shown, titleOf } from "./describe";
import type { Lab } from "./witness";

/** `only` names the selectors that count. Otherwise it is those that the live version did not miss too. */
export async function checkRoutes(lab: Lab, next: Version, only?: ReadonlySet<Selector>): Promise<Finding | undefined> {
  const { witnesses, refusals } = await lab.explore("next", next);
  for (const { call, run } of refusals) {
    const selector = run.trace!.unrouted.at(-1);
    // A function may do without an optional call.
    const isOptional = witnesses.some((witness) => witness.run.trace!.unrouted.includes(selector!));
    if (!selector || isOptional || only?.has(selector) === false) continue;
    // One that comes from an argument or from storage was made up here.
    const inputs = [call.data.slice(10), ...[...run.reads.values()].map((word) => toWord(word))];
    const isMadeUp = inputs.some((input) => input.includes(selector.slice(2)));
    if (isMadeUp || !(await hasSelector(lab, next.contract, selector))) continue;
    const [live, removed] = [lab.versions.old.get(next.selector), lab.versions.old.get(selector)];
    if (live && !removed && (await hasSelector(lab, live.contract, selector))) continue;
    const callee = removed
      ? `${quoted(signatureOf(removed.entry))}, which this cut removes`
      : `the selector ${selector}, which has no route`;
    return findingAbout(next, "call-broken", {
      message: `${titleOf(next)} calls the diamond with ${callee}, so ${shown(call)} reverts.`,
      hint: "Route that function, or change the call.",
    });
  }
  return undefined;
}

/** A function that the cut leaves alone may call one that it removes. Only facets whose code has the selector are run. */
export async function checkCallersOfRemoved(lab: Lab, examined: ReadonlySet<Selector>): Promise<Finding[]> {
  const { old, next } = lab.versions;
  const removed = new Set([...old.keys()].filter((selector) => !next.has(selector)));
  const findings: Finding[] = [];
  for (const [contract, functions] of removed.size > 0 ? groupBy(next.values(), (one) => one.contract) : []) {
    let isCaller = false;
    for (const selector of removed) isCaller ||= await hasSelector(lab, contract, selector);
    for (const version of isCaller ? functions.filter(({ selector }) => !examined.has(selector)) : []) {
      const finding = await checkRoutes(lab, version, removed);
      if (finding) findings.push(finding);
    }
  }
  return findings;
}

/** Whether a contract's code pushes a selector, other than to dispatch its own function of that selector. */
async function hasSelector({ session }: Lab, contract: DiamondContract, selector: Selector): Promise<boolean> {
  const { buffer, byteOffset, length } = (await session.codeOf(contract))?.code ?? new Uint8Array();
  const code = Buffer.from(buffer, byteOffset, length);
  const pushOf = (value: number): Buffer => {
    const digits = value.toString(16);
    const bytes = Buffer.from(digits.padStart(digits.length + (digits.length % 2), "0"), "hex");
    return Buffer.concat([Buffer.of(PUSH0 + bytes.length), bytes]);
  };
  const plain = pushOf(Number(selector));
  const start = contract.facts?.selectors[selector] ? code.indexOf(plain) + 1 : 0;
  // The optimizer drops the zero bits at the end of a selector, and shifts it into place.
  let odd = Number(selector);
  while (odd > 0 && odd % 2 === 0) odd /= 2;
  const aligned = Buffer.concat([Buffer.of(PUSH32), bytesOf(selector.padEnd(66, "0"))]);
  return [plain, pushOf(odd), aligned].some((push) => code.includes(push, push.equals(plain) ? start : 0));
}

const [PUSH0, PUSH32] = [0x5f, 0x7f];
