import type { Outcome } from "../../chain/types";
import { createFinding, type Finding } from "../../common/findings";
import { listOf, quoted } from "../../common/words";
import { describeAnswer, type Setting } from "../settings/setting";
import { incomplete, type RehearsalInput } from "./input";

/** Every getter has to return its value in the end, also one that did so before: a later setter may undo it. */
export function checkSettingsMet(input: RehearsalInput, answers: readonly Outcome[]): Finding[] {
  const { name, settings = [], calls, explainRevert } = input;
  const unread = settings.filter((_, index) => answers[index]?.outOfGas ?? true);
  const findings = settings.flatMap((setting, index): Finding[] => {
    const answer = answers[index]!;
    if (unread.includes(setting) || (answer.ok && answer.data === setting.returns)) return [];
    const result = answer.ok
      ? `returns ${describeAnswer(setting, answer.data)}`
      : `reverts (${explainRevert(answer.data)})`;
    const isSent = calls.some(({ data }) => data === setting.set);
    const hint = isSent
      ? `Check that ${quoted(setting.setter.entry.name!)} sets what this getter reads, with these arguments and in the same unit.`
      : "Another setting's call changes it. Make the two agree.";
    const message = `After this release ${quoted(setting.label)} ${result}, but the manifest asks for ${describeAnswer(setting, setting.returns)}.`;
    return [settingFailed(setting, message, hint)];
  });
  const labels = listOf(unread.map(({ label }) => quoted(label)));
  return [...findings, ...(unread.length > 0 ? [incomplete(name, `It ran out of gas for ${labels}.`)] : [])];
}

export function setterReverts(setting: Setting, sender: string, reason: string): Finding {
  return settingFailed(
    setting,
    `${quoted(setting.setter.entry.name!)} reverts when ${sender} calls it to set ${quoted(setting.label)}: ${reason}`,
    "Correct the setting. If only another account may make that call, name it under `from`.",
  );
}

function settingFailed({ label, getter }: Setting, message: string, hint: string): Finding {
  return createFinding("setting-failed", label, { aliases: [getter.entry.name!], message, hint });
}
