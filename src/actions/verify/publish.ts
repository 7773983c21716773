import { setTimeout as sleep } from "node:timers/promises";
import { DiamondError } from "../../common/errors";
import { count } from "../../common/words";
import type { Service } from "../../sources/services/services";
import type { JobResult, Submission } from "../../sources/services/types";
import type { Subject } from "./subjects";
import type { Verdict } from "./types";

/** Enough to hide the time that a service takes to compile, and few enough that polls leave room for submissions. */
const JOBS_AT_ONCE = 8;

interface PublishOptions {
  allSources?: boolean;
  onVerdict(subject: Subject, verdict: Verdict): void;
}

/** Verifies each contract on one service. The verdicts are in the order of `subjects`. */
export async function publishAll(
  service: Service,
  subjects: readonly Subject[],
  options: PublishOptions,
): Promise<Verdict[]> {
  const verdicts: Verdict[] = [];
  const waiting = subjects.entries();
  const work = async (): Promise<void> => {
    for (const [index, subject] of waiting) {
      const verdict = await publish(service, subject, options).catch(asVerdict);
      if (verdict.status !== "failed") service.connection.timer.renew();
      verdicts[index] = verdict;
      options.onVerdict(subject, verdict);
    }
  };
  await Promise.all(Array.from({ length: JOBS_AT_ONCE }, work));
  return verdicts;
}

function asVerdict(error: unknown): Verdict {
  if (!(error instanceof DiamondError)) throw error;
  return { status: "failed", message: error.message, hint: error.hint };
}

async function publish(service: Service, subject: Subject, { allSources }: PublishOptions): Promise<Verdict> {
  if (subject.stale) return { status: "failed", ...subject.stale };
  if (await service.explorer.isVerified(subject.address)) return { status: "already-verified" };

  const { whole, ...submission } = subject.submission();
  // solc's output for a contract can depend on files that it does not import, above all with `viaIR`.
  const others = Object.keys(whole.sources).length - Object.keys(submission.input.sources).length;
  let result = await settle(service, submission);
  if (result.kind === "mismatch" && others > 0 && allSources)
    result = await settle(service, { ...submission, input: whole });

  const { title } = service.connection;
  const later = "Run `diamond verify` again later, or raise --timeout.";
  switch (result.kind) {
    case "verified":
    case "already-verified":
      return { status: result.kind };
    case "queued":
      return { status: "failed", message: `${title} still has it in its queue.`, hint: later };
    case "early":
      return { status: "failed", message: `${title} cannot take it yet: ${result.reason}`, hint: later };
    case "refused":
      return { status: "failed", message: `${title} refuses it: ${result.reason}` };
    case "mismatch":
      return {
        status: "failed",
        message: `${title} cannot reproduce it: ${result.reason}`,
        hint: mismatchHint(submission, allSources ? 0 : others),
      };
  }
}

/** Submits until the service takes the contract, and polls until it has judged it, or the time is up. */
async function settle({ explorer, connection }: Service, submission: Submission): Promise<JobResult> {
  let result = await explorer.submit(submission);
  for (let attempt = 0; result.kind === "queued" || result.kind === "early"; attempt++) {
    if (connection.timer.exhausted) break;
    await sleep(connection.pauseAfter(attempt));
    result = await (result.kind === "queued" ? explorer.poll(result.job) : explorer.submit(submission));
  }
  return result;
}

function mismatchHint({ constructorArgs }: Submission, withheld: number): string | undefined {
  const hints = [
    constructorArgs === undefined &&
      "Its constructor's arguments are not recorded: add them to its record as `constructorArgs`, ABI-encoded.",
    withheld > 0 &&
      `Its code may depend on the ${count(withheld, "other file")} compiled with it; --all-sources publishes all.`,
  ];
  return hints.filter(Boolean).join(" ") || undefined;
}
