import { CUT_SELECTOR } from "../../common/erc2535";
import { isRefused } from "../../common/findings";
import { ZERO_ADDRESS } from "../../common/hex";
import { count } from "../../common/words";
import type { OwnershipChange, Plan } from "../../cut/types";
import { tally } from "../findings";
import { changeSummary } from "../text/plan";
import { storageSummary } from "./storage";
import { alert, blocks, code } from "./text";

/** The top of a comment: all that a reviewer must not miss. `outcome` is what it says when nothing is refused. */
export function verdict(plan: Plan, outcome: string, note?: string): string {
  const { name, network, chainId, findings, waived, ownership, drift, changes } = plan;
  const freezes = changes.some(({ action, selector }) => action === "remove" && selector === CUT_SELECTOR);
  const needsCare = findings.length > 0 || waived.length > 0 || ownership || drift || plan.release || freezes || note;
  const status = isRefused(findings) ? "❌ Refused" : `${needsCare ? "⚠️" : "✅"} ${outcome}`;
  const where = network === undefined ? chainId && `chain ${chainId}` : code(network);
  return blocks(
    `## ${status}: ${code(name)}${where ? ` on ${where}` : ""}`,
    highlights(plan).join(" · "),
    ownership && alert(ownership.to === ZERO_ADDRESS ? "CAUTION" : "WARNING", ownershipSentence(ownership)),
    freezes && alert("CAUTION", "**This removes `diamondCut`.** The diamond can never be upgraded again."),
    note && alert("NOTE", note),
  );
}

function highlights(plan: Plan): string[] {
  const { findings, waived, changes, storage, init, rehearsal, drift, pending = [], isNew } = plan;
  const results = rehearsal?.changed.length ?? 0;
  const changed = new Set(plan.traffic?.differs.map(({ hash }) => hash)).size;
  return [
    findings.length > 0 && `**${tally(findings)}**`,
    waived.length > 0 && `**${count(waived.length, "finding")} waived**`,
    drift && `**${count(drift.length, "function")} drifted**`,
    changes.length > 0 ? `Functions: ${changeSummary(changes)}` : "No function changes",
    storage && !isNew && `Storage: ${storageSummary(storage) || "no known layout changes"}`,
    init.length > 0 && count(init.length, "init step"),
    plan.settings && count(plan.settings.length, "setting"),
    results > 0 && `**${count(results, "changed return value")}**`,
    changed > 0 && `**${count(changed, "recent transaction")} would differ**`,
    pending.length > 0 && count(pending.length, "pending proposal"),
  ].filter((part) => typeof part === "string");
}

function ownershipSentence({ from, to, step }: OwnershipChange): string {
  const [giver, taker] = [from ? code(from) : "nobody", code(to)];
  if (to === ZERO_ADDRESS) return `**Ownership is renounced** by ${giver}. Nobody will own this diamond.`;
  if (step === "offer") return `**Ownership is offered** by ${giver} to ${taker}. It passes once that account accepts.`;
  return `**Ownership changes** from ${giver} to ${taker}${step === "accept" ? ", which accepts it" : ""}.`;
}
