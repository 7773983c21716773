import type { DiamondDetails, ManifestDifference } from "../../actions/inspect/details";
import type { HistoryCut } from "../../actions/inspect/history";
import { groupBy } from "../../common/group";
import { count, withCommas } from "../../common/words";
import type { Change } from "../../rules/changes";
import { summarizeChanges } from "../summarize-changes";
import { initLabel } from "../text/history";
import { changeSummary } from "../text/plan";
import { el, facts, mono, section, sentence, type Content, type Markup } from "./element";

const MOST_OPEN_CHANGES = 30;

export function agrees({ changes, init, owner }: ManifestDifference): boolean {
  return changes.length === 0 && init.length === 0 && owner === undefined;
}

export function driftSection({ manifest, drift }: DiamondDetails): Markup {
  return section(
    "drift",
    "Drift",
    "How the diamond on the chain differs from what the project says.",
    comparison("Against the manifest", "unknown" in manifest ? manifest.unknown : againstManifest(manifest)),
    comparison("Against the record", "unknown" in drift ? drift.unknown : againstRecord(drift)),
  );
}

export function historySection({ history }: DiamondDetails): Markup {
  if ("unknown" in history) return section("history", "History", ["Not known. ", sentence(history.unknown)]);
  const cuts = history.cuts.toReversed().map((cut, index) => el("li", {}, cutCard(cut, index === 0)));
  const warnings = history.findings.map(({ message }) => el("p.status.warn", {}, sentence(message)));
  return section(
    "history",
    "History",
    `${count(cuts.length, "cut")}, newest first.`,
    warnings,
    el("ol.timeline", {}, cuts),
  );
}

/** A string is the reason why there is nothing to compare with. */
function comparison(title: string, outcome: string | Content[]): Markup {
  const body = typeof outcome === "string" ? el("p.status", {}, "Not compared. ", sentence(outcome)) : outcome;
  return el("div.card.panel", {}, el("h3", {}, title), body);
}

function againstManifest(difference: ManifestDifference): Content[] {
  if (agrees(difference)) return [el("p.status.good", {}, "The diamond matches the manifest.")];
  const { changes, init, owner } = difference;
  return [
    el("p.status.warn", {}, sentence("The manifest asks for a cut. `diamond plan` checks it; this page does not.")),
    facts([
      ["Functions", changeSummary(changes)],
      ["Init steps to run", init.length > 0 && mono(init.join(", "))],
      ["New owner", owner && mono(owner)],
    ]),
    changeList(changes),
  ];
}

function againstRecord(drift: readonly Change[]): Content[] {
  if (drift.length === 0) return [el("p.status.good", {}, "Nothing has been cut since the record was written.")];
  return [el("p.status.bad", {}, `It was cut outside this tool: ${summarizeChanges(drift)}.`), changeList(drift)];
}

function cutCard(cut: HistoryCut, isLatest: boolean): Markup {
  const { block, time, transaction, sender, via, changes, init, outside, state, restores } = cut;
  return el(
    "details.card",
    { open: isLatest && changes.length <= MOST_OPEN_CHANGES },
    el(
      "summary",
      {},
      el("b", {}, `Block ${withCommas(block)}`),
      el(
        "span",
        {},
        [summarizeChanges(changes) || "no route changes", init.length > 0 && count(init.length, "init call")]
          .filter(Boolean)
          .join(", "),
      ),
      state !== null && el("span.tag", {}, `state ${state}`),
      restores !== null && el("span.tag", {}, `rollback to state ${restores}`),
      outside && el("span.tag.bad", {}, "outside this tool"),
      el("small", {}, time?.replace("T", " ").replace(/(\.\d+)?Z/, " UTC")),
    ),
    facts([
      ["Transaction", transaction ? mono(transaction) : "not known"],
      ["Sender", sender && [mono(sender), via && [" through ", mono(via)]]],
      ...init.map((call): [string, Content] => ["Init", mono(initLabel(call))]),
    ]),
    changeList(changes),
  );
}

function changeList(changes: readonly Change[]): Content {
  const item = ({ action, signature, selector, facet, previousFacet = facet }: Change): Markup =>
    el(
      "li",
      {},
      el("span.action", { class: action }, action),
      " ",
      mono(signature ?? selector),
      previousFacet !== facet && el("small", {}, ` from ${previousFacet}`),
    );
  const groups = [...groupBy(changes, ({ facet }) => facet)].map(([facet, ofFacet]) =>
    el("div", {}, el("h4", {}, facet), el("ul.functions", {}, ofFacet.map(item))),
  );
  return groups.length > 0 && el("div.changes", {}, groups);
}
