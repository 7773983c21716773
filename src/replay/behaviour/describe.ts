// The words that the findings of behaviour share.
import { describeRevert } from "../../chain/abi/revert";
import { signatureOf } from "../../common/abi";
import { createFinding, type Finding, type FindingDetails } from "../../common/findings";
import type { RuleId } from "../../common/rules";
import { quoted } from "../../common/words";
import { placeOfFunction } from "../../rules/diamond-contract";
import { describeCall, type Call } from "../calls";
import type { Run } from "../evm/transaction";
import type { Version } from "../functions";

const LONGEST_CALL = 200;

export function describeAccount(account: bigint): string {
  const digits = account.toString(16);
  return digits.length > 20 ? `0x${digits.padStart(40, "0")}` : `0x…${digits.padStart(4, "0")}`;
}

export function shown(call: Call): string {
  const text = describeCall(call).replace(/(0x[\da-f]{8})[\da-f]{58,}/gi, "$1…");
  return quoted(text.length > LONGEST_CALL ? `${text.slice(0, LONGEST_CALL)}…)` : text);
}

export function titleOf({ entry }: Version): string {
  return quoted(signatureOf(entry));
}

/** Such as "reverts with `NotOwner()`". */
export function reverting({ version }: Call, { returned }: Run): string {
  if (returned === "0x") return "reverts";
  return `reverts with ${quoted(describeRevert(returned, () => [version.contract.facts?.abi ?? []]).replaceAll("`", "'"))}`;
}

export function findingAbout<Id extends RuleId>(version: Version, rule: Id, details: FindingDetails<Id>): Finding {
  const { at, ...place } = placeOfFunction(version.contract, signatureOf(version.entry));
  return createFinding(rule, at, { ...place, ...details });
}
