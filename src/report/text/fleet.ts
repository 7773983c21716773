import { findingsOfFactory } from "../../actions/fleet/summary";
import type { FleetMember, FleetPlan, FleetResult } from "../../actions/fleet/types";
import { refuses } from "../../common/findings";
import { groupBy } from "../../common/group";
import { count, listOf } from "../../common/words";
import { columns, countBy, indent, paragraphs, titled } from "../layout";
import { recordAdvice } from "../record-advice";
import { costSentence, findingBlocks, headline, planBlocks, totalSent, transactionLines, workSummary } from "./plan";
import { waitingSentence } from "./steps";

/** What `plan` prints for many diamonds, and `cut` and `create` before they ask. */
export function fleetText(plan: FleetPlan): string {
  const { diamonds, factory } = plan;
  const rows = diamonds.map((one) => [one.address, ...(one.salt === undefined ? [] : [one.salt]), stateOf(one)]);
  return paragraphs(
    [
      `${headline(plan)}: ${count(diamonds.length, "diamond")}${factory ? `, and the factory ${factory}` : ""}`,
      ...indent(columns(rows)),
    ],
    ...sharedBlocks(diamonds),
    ...findingBlocks({ findings: findingsOfFactory(plan), waived: plan.waived ?? [] }),
    verdict(plan),
  );
}

/** What they print once they are done. `show` gives a file's path as the user would type it. */
export function fleetResultText(
  { transactions, diamonds, throwaway, network, chainId }: FleetResult,
  show: (file: string) => string,
): string {
  const proposals = diamonds.flatMap(({ address, proposal, governance, safeFile }) => {
    const sender = governance && "address" in governance ? `for ${governance.address}` : "";
    return proposal ? [[address, sender, safeFile ? show(safeFile) : ""]] : [];
  });
  const unfinished = diamonds.flatMap(({ address, waiting }) => (waiting ? waitingSentence(address, waiting) : []));
  if (transactions.length === 0 && proposals.length === 0) return paragraphs(unfinished);

  const refused = diamonds.filter(({ status }) => status === "refused").map(({ address }) => address);
  const created = diamonds.flatMap(({ status, salt, address }) => (status === "new" ? [[salt ?? "", address]] : []));
  return paragraphs(
    transactionLines(transactions),
    unfinished,
    titled("Created", columns(created)),
    titled("Proposals (--json has the calls)", columns(proposals)),
    [
      `Done: ${totalSent(transactions)}.`,
      ...(refused.length > 0
        ? [`Refused, and left as ${refused.length > 1 ? "they were" : "it was"}: ${listOf(refused)}.`]
        : []),
      throwaway
        ? "That was a throwaway chain: nothing is kept."
        : recordAdvice(chainId, `.diamond/${network ?? chainId}/`, "Commit the files under .diamond/."),
    ],
  );
}

function stateOf({ status, findings, ...plan }: FleetMember): string {
  const errors = findings.filter(refuses).map(({ rule }) => rule);
  return {
    current: "up to date",
    lagging: `out of date: ${workSummary(plan)}`,
    new: `to create, with the owner ${plan.owner}`,
    exists: "exists already, and is left as it is",
    refused: `refused: ${listOf([...new Set(errors)])}`,
  }[status];
}

/** Each part of a plan is said once, under the diamonds that share it. */
function sharedBlocks(diamonds: readonly FleetMember[]): string[][] {
  const blocks = diamonds.flatMap(({ address, changes = [], init = [], waived = [], ...rest }) =>
    planBlocks({ ...rest, name: address, isNew: rest.isNew ?? false, steps: [], changes, init, waived }).flatMap(
      (lines) => (lines?.length ? { address, lines } : []),
    ),
  );
  const distinct = [...groupBy(blocks, ({ lines }) => lines.join("\n")).values()].map((same) => ({
    lines: same[0]!.lines,
    addresses: [...new Set(same.map(({ address }) => address))],
  }));
  return [...groupBy(distinct, ({ addresses }) => addresses.join()).values()].flatMap((group) => {
    const { addresses } = group[0]!;
    const whom = addresses.length === diamonds.length ? "each" : listOf(addresses, 3);
    return [...(diamonds.length > 1 ? [[`For ${whom}:`]] : []), ...group.map(({ lines }) => lines)];
  });
}

function verdict({ diamonds, steps, gas }: FleetPlan): string[] {
  const words = {
    lagging: "to upgrade",
    new: "to create",
    current: "up to date",
    exists: "already there",
    refused: "refused",
  };
  const tally = countBy(diamonds, ({ status }) => status, words);
  if (!gas) return [`Nothing to send${tally.length > 0 ? `: ${tally.join(", ")}` : ""}.`];
  const deployed = steps.flatMap(({ contract }) => contract ?? []);
  return [
    `Plan: ${tally.join(", ") || "only the factory"}.${deployed.length > 0 ? ` It deploys ${listOf(deployed, 8)}, once.` : ""}`,
    costSentence(steps.length, gas),
  ];
}
