import type { PrepareResult } from "../../actions/governance/types";
import { refuses } from "../../common/findings";
import { listOf } from "../../common/words";
import type { Account } from "../../live/accounts";
import type { RawCall, TimelockProposal } from "../../live/timelock";
import { findingLines } from "../findings";
import { columns, indent, paragraphs } from "../layout";
import { recordAdvice } from "../record-advice";
import { operationText } from "./pending";
import { transactionLines } from "./plan";
import { laterSentence } from "./steps";
import { durationText } from "./time";

/** How signers check a proposal, given the `diamond review` command for it. */
export type ReviewAdvice = (command: string) => string[];

const REVIEW_HERE: ReviewAdvice = (command) => [`Signers check it with ${command}.`];

/** What `--prepare` prints once the facets are deployed. `show` gives a file's path as the user would type it. */
export function proposalText(
  result: PrepareResult,
  show: (file: string) => string = String,
  advise = REVIEW_HERE,
): string {
  const { name, network, transactions, findings, calls, governance, timelock, safeFile, record } = result;
  const sent = transactionLines(transactions);
  const wait = result.steps.find(({ kind }) => kind !== "deploy")?.wait;
  const when = wait === undefined ? "" : `, in ${durationText(wait)} or later`;
  if (!calls || !governance) {
    // The plan has been printed, so only a revert that the deployed facets brought to light is news.
    const late = transactions.length > 0 ? findings.filter(refuses) : [];
    return paragraphs(sent, ...late.map(findingLines), late.length > 0 && ["Refused: no proposal was made."]);
  }
  const maker = governance.kind === "none" ? "an account that may cut it" : accountText(governance);
  const isSplit = result.steps.filter(({ kind }) => kind === "cut").length > 1;
  const order = isSplit ? ", in this order and each as a transaction of its own" : ", in this order";
  return paragraphs(
    sent,
    [`No cut was sent. ${name} needs ${calls.length > 1 ? `these calls${order},` : "this call"} from ${maker}${when}:`],
    ...calls.map(callLines),
    ...(timelock ? timelockBlocks(timelock) : []),
    result.later && [
      `${laterSentence(result.later)} Once the calls above are made, run the same command for the next.`,
    ],
    columns([
      ...(safeFile ? [[`Safe Transaction Builder file${timelock ? " to schedule" : ""}:`, show(safeFile)]] : []),
      ...(timelock?.executeFile ? [["And to execute:", show(timelock.executeFile)]] : []),
    ]),
    [
      ...advise(
        `\`diamond review ${network ? `--network ${network} ` : ""}${safeFile ? show(safeFile) : "--calldata …"}\``,
      ),
      ...(record ? [recordAdvice(result.chainId, record)] : []),
    ],
  );
}

export function accountText(account: Account): string {
  const { address } = account;
  if (account.kind === "safe") return `the ${account.threshold}-of-${account.owners.length} Safe ${address}`;
  if (account.kind === "timelock") return `the timelock ${address} (delay: ${durationText(account.delay)})`;
  return `the ${account.kind} ${address}`;
}

function timelockBlocks(timelock: TimelockProposal): string[][] {
  const { proposers, operation, state, delay, schedule, execute } = timelock;
  const from = proposers.length > 0 ? listOf(proposers.map(accountText), 4, "or") : "a proposer";
  const isNew = state === "unscheduled";
  const when = isNew ? `will be ready ${durationText(delay)} after it is scheduled` : `is ${operationText(timelock)}`;
  return [
    isNew ? [`Schedule it from ${from}:`, ...callLines(schedule)] : [],
    [`The operation ${operation} ${when}. Execute it with:`, ...callLines(execute)],
  ];
}

function callLines(call: RawCall): string[] {
  return indent(columns(Object.entries(call)));
}
