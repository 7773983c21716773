import { count, listOf, withCommas } from "../../common/words";
import type { Plan, PlannedInit, PlannedSetting, Rehearsal } from "../../cut/types";
import { accessRows, type AccessRow } from "../access";
import { viewRows, type ViewRow } from "../changed-views";
import { pendingCells } from "../text/pending";
import { costSentence, getterCall, initCall } from "../text/plan";
import { releaseLines, stepRows } from "../text/steps";
import { rehearsalSentences, replaySentences } from "../text/trials";
import { trafficGaps, trafficLead, trafficRows, type TrafficRow } from "../traffic";
import { changesSection, diffSection } from "./changes";
import { comment, fixed, listing, type Section } from "./comment";
import { errorsSection, waiversSection, warningsSection } from "./findings";
import { pictureSection } from "./picture";
import { storageSection } from "./storage";
import { blocks, bullets, code, prose, table } from "./text";
import { verdict } from "./verdict";

const MOST_ROWS_IN_SIGHT = 8;
const MOST_FUNCTIONS = 30;
const LONGEST_CALL = 1000;

/** What `plan --format markdown` prints: a pull request's comment. */
export function planMarkdown(plan: Plan): string {
  const { steps, isNew, drift, address, chainId, block } = plan;
  const idle = plan.release ? "Unfinished" : drift ? "Drifted" : "Nothing to do";
  const at = address ? `${code(address)} on chain ${chainId}` : `chain ${chainId}`;
  return comment([
    fixed(verdict(plan, steps.length === 0 ? idle : isNew ? "Ready to deploy" : "Ready to cut")),
    ...body(plan, "live"),
    fixed(`<sub>Planned for ${at} at block ${block}. Nothing was sent.</sub>`),
  ]);
}

/** What `check --format markdown` prints. `against` is the checkout that the build was compared with, if any. */
export function checkMarkdown(plan: Plan, against: string | undefined): string {
  const alone =
    "No earlier version was compared, so this says nothing of an upgrade. Pass `--against DIR`, or `--network` once it has a record.";
  const baseline = plan.isNew ? "itself" : against === undefined ? "the committed record" : code(against);
  return comment([
    fixed(verdict(plan, "Passed offline", plan.isNew ? alone : undefined)),
    ...body(plan, against === undefined ? "recorded" : "before"),
    fixed(
      `<sub>The build was checked against ${baseline}. Drift, settings, changed return values and gas need \`diamond plan\`.</sub>`,
    ),
  ]);
}

function body(plan: Plan, live: string): (Section | undefined)[] {
  return [
    plan.notes && fixed(bullets(plan.notes.map(prose))),
    plan.release && fixed(prose(releaseLines(plan.release, plan.steps).join(" "))),
    errorsSection(plan.findings),
    warningsSection(plan.findings),
    changesSection("Functions", plan, interfacesSentence(plan)),
    accessSection(plan),
    storageSection(plan, live),
    initSection(plan.init),
    settingsSection(plan.settings),
    stepsSection(plan),
    waiversSection(plan.waived),
    replaySection(plan),
    plan.rehearsal && rehearsalSection(plan.rehearsal),
    trafficSection(plan),
    changesSection(
      "Drift",
      { changes: plan.drift ?? [] },
      "These were cut outside this tool, after the record was written.",
    ),
    pendingSection(plan),
    diffSection(plan),
    gasSection(plan),
    pictureSection(plan),
  ];
}

function interfacesSentence({ interfaces }: Plan): string | undefined {
  const parts = Object.entries({ starts: interfaces?.added, stops: interfaces?.removed }).flatMap(([verb, names]) =>
    names?.length ? [`${verb} declaring ${names.join(", ")}`] : [],
  );
  return parts.length > 0 ? `\`supportsInterface\` ${parts.join(", and ")}.` : undefined;
}

function accessSection(plan: Plan): Section | undefined {
  const items = accessRows(plan);
  if (items.length === 0) return undefined;
  const row = ({ who, functions }: AccessRow): string[] => [
    prose(who),
    listOf(
      functions.map((name) => code(name, 60)),
      MOST_FUNCTIONS,
    ),
  ];
  return listing({
    title: "Access",
    items,
    fold: items.length > MOST_ROWS_IN_SIGHT && count(plan.access!.length, "function"),
    render: (shown) => table(["who can call", "added or edited function"], shown.map(row)),
  });
}

function initSection(items: readonly PlannedInit[]): Section | undefined {
  if (items.length === 0) return undefined;
  const row = (step: PlannedInit): string[] => [code(step.id), code(initCall(step), LONGEST_CALL)];
  return listing({
    title: "Init steps",
    items,
    fold: items.length > MOST_ROWS_IN_SIGHT && count(items.length, "step"),
    render: (shown) => table(["id", "runs once, inside the cut"], shown.map(row)),
  });
}

function settingsSection(items: readonly PlannedSetting[] | undefined): Section | undefined {
  if (!items) return undefined;
  const row = (setting: PlannedSetting): string[] => [
    code(getterCall(setting), LONGEST_CALL),
    setting.before === undefined ? "no answer" : code(setting.before, LONGEST_CALL),
    code(setting.after, LONGEST_CALL),
    code(setting.set.split("(")[0]!) + (setting.from ? `, from ${code(setting.from)}` : ""),
  ];
  return listing({
    title: "Settings",
    items,
    fold: items.length > MOST_ROWS_IN_SIGHT && count(items.length, "setting"),
    render: (shown) => table(["getter", "before", "after", "set by"], shown.map(row)),
  });
}

/** Who has to approve, pause or wait. */
function stepsSection({ steps }: Plan): Section | undefined {
  const items = stepRows(steps);
  if (items.length === 0) return undefined;
  const fold = items.length > MOST_ROWS_IN_SIGHT && count(items.length, "step");
  return listing({
    title: "Steps",
    items,
    fold,
    render: (shown) => bullets(shown.map((row) => code(row, LONGEST_CALL))),
  });
}

function replaySection(plan: Plan): Section | undefined {
  const sentences = replaySentences(plan);
  return sentences && fixed(blocks("### Replay", prose(sentences.join(" "))));
}

function rehearsalSection(rehearsal: Rehearsal): Section | undefined {
  const lead = rehearsalSentences(rehearsal).join(" ");
  if (lead === "") return undefined;
  const items = viewRows(rehearsal.changed);
  const hasFields = items.some(({ field }) => field);
  const value = (text: string | undefined): string => (text === undefined ? "none" : code(text));
  const cells = ({ views, field, before, after }: ViewRow): string[] => [
    code(views),
    ...(hasFields ? [field ? code(field) : ""] : []),
    value(before),
    value(after),
  ];
  return listing({
    title: items.length > 0 ? "Changed return values" : "Rehearsal",
    lead,
    items,
    fold: items.length > MOST_ROWS_IN_SIGHT && count(rehearsal.changed.length, "view"),
    render: (shown) => table(["view", ...(hasFields ? ["field"] : []), "now", "after this cut"], shown.map(cells)),
  });
}

function trafficSection({ traffic }: Plan): Section | undefined {
  if (!traffic) return undefined;
  const items = trafficRows(traffic);
  const row = ({ signature, transactions, differences, example }: TrafficRow): string[] => [
    code(signature),
    withCommas(transactions),
    code(differences, LONGEST_CALL),
    code(example),
  ];
  return listing({
    title: "Traffic",
    lead: prose([...trafficGaps(traffic), ...trafficLead(traffic)].join(" ")),
    items,
    fold: items.length > MOST_ROWS_IN_SIGHT && count(items.length, "function"),
    render: (shown) => table(["function", "transactions", "what differs", "example"], shown.map(row)),
  });
}

function pendingSection({ pending = [] }: Plan): Section | undefined {
  if (pending.length === 0) return undefined;
  const rows = pending.map(pendingCells).map(([id, ...rest]) => [code(id), ...rest]);
  return listing({
    title: "Pending proposals",
    items: rows,
    fold: rows.length > MOST_ROWS_IN_SIGHT && count(rows.length, "proposal"),
    render: (shown) => table(["proposal", "does", "state"], shown),
  });
}

function gasSection({ gas, steps }: Plan): Section | undefined {
  if (!gas) return undefined;
  const rows = steps.map(({ label, address, gas }) => [code(label), code(address), withCommas(gas)]);
  return listing({
    title: "Gas",
    lead: costSentence(steps.length, gas),
    items: rows,
    fold: "Transactions",
    render: (shown) => table(["transaction", "address", "gas"], shown),
  });
}
