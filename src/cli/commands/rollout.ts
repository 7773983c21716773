// What `cut --all-networks` does.
import type { PrepareOptions } from "../../actions/governance/prepare";
import { cutAllNetworks, hasStopped } from "../../actions/networks/rollout";
import type { NetworkRollout, RolloutOptions } from "../../actions/networks/types";
import { EXIT_CODES } from "../../common/errors";
import { displayPath } from "../../common/files";
import { paragraphs } from "../../report/layout";
import { rolloutDetails, rolloutJson, rolloutPlanText, rolloutTable } from "../../report/text/rollout";
import { worstExitCode, type Context, type Flags, type Outcome } from "../command";
import { text } from "../flags";
import { thenVerify, verifiesOnlyOne, withVerifyCheck } from "./verify";

export async function cutAll(options: PrepareOptions, flags: Flags, context: Context): Promise<Outcome> {
  const checkVerify = withVerifyCheck<PrepareOptions>({}, flags, context).onPlan;
  const vet: RolloutOptions["vet"] = (plan) => {
    if (!("diamonds" in plan)) checkVerify?.(plan);
    else if (checkVerify) throw verifiesOnlyOne();
  };
  const rollout = await cutAllNetworks({
    ...options,
    title: text(flags, "title"),
    vet,
    onPlan: (planned) => context.show(rolloutPlanText(planned)),
    confirm: options.confirm && (() => context.terminal.confirm("Send the transactions on these networks?")),
  });

  const sections = rolloutDetails(rollout, (file) => displayPath(process.cwd(), file));
  const codes = rollout.networks.map(exitCodeOf);
  const verifications = new Map<string, object>();
  // After all cuts, so that no slow explorer holds one up.
  for (const one of flags.verify === true ? rollout.networks : []) {
    const { network, result } = one;
    if (!result || "diamonds" in result || hasStopped(one) || result.waiting) continue;
    const quiet = { ...context, show: (): void => undefined };
    const outcome = await thenVerify({ json: {}, text: "" }, result, { ...flags, network }, quiet);
    sections.push(`${paragraphs([`The sources on ${network}:`])}\n${outcome.text}`);
    verifications.set(network, outcome.json);
    codes.push(outcome.exitCode);
  }
  return {
    json: rolloutJson(rollout, verifications),
    text: [...sections, rolloutTable(rollout)].join("\n\n"),
    exitCode: worstExitCode(codes),
  };
}

function exitCodeOf({ state, error }: NetworkRollout): number | undefined {
  if (error) return EXIT_CODES[error.kind];
  const { refused, pending } = EXIT_CODES;
  return state === "refused" ? refused : state === "proposed" || state === "waiting" ? pending : undefined;
}
