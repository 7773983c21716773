import { isKeyAccount, type Simulate } from "../../chain/read/simulate";
import type { Work } from "../../common/gas";
import { groupBy } from "../../common/group";
import type { Address } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import type { Inspector } from "../../live/inspector";
import { simulatorFor } from "../../live/simulator";
import type { RehearsalInput } from "../rehearsal/input";
import { describeSetting, isMet, valuesOf, type Setting, type SettingValues } from "../settings/setting";
import type { PlannedSetting } from "../types";
import type { OwnerCall } from "./calls";
import { nextStage } from "./stages";

/** A setter writes a slot or two. */
const SETTING_WORK: Work = { gas: 30_000, newSlots: 2 };

/** The settings of a release, as far as they are known before its calls are run. */
export interface SettingsInput {
  diamond: Address;
  executor: Address;
  settings: readonly Setting[];
  /** On the diamond as it is. */
  current: SettingValues;
}

/**
 * The cut's calls with those of the settings that it leaves unmet. What a getter returns now says nothing of that: an
 * init step may set it, and a new facet may read it from an empty field. So the getters are read after a trial run.
 * `trialOf` gives the part of some calls that one simulation can hold, and is absent where they cannot be run.
 */
export async function withSettingCalls(
  inspector: Inspector,
  input: SettingsInput,
  cuts: readonly OwnerCall[],
  trialOf: (calls: OwnerCall[]) => Pick<RehearsalInput, "calls" | "overrides"> | undefined,
): Promise<OwnerCall[]> {
  const { diamond, executor, settings } = input;
  if (settings.length === 0 || cuts.length === 0) return withGuessedSettings(input, cuts);
  const simulate = await simulatorFor(inspector, executor);
  const run = async (calls: OwnerCall[], reads: readonly Setting[]): ReturnType<Simulate> => {
    const trial = trialOf(calls);
    return (
      trial &&
      simulate(
        trial.calls,
        reads.map(({ get }) => ({ to: diamond, data: get })),
        trial.overrides,
      )
    );
  };
  const afterCut = await run([...cuts], settings);
  if (afterCut?.read.length !== settings.length) return withGuessedSettings(input, cuts);

  const values = valuesOf(settings, afterCut.read);
  const calls = settingCalls(
    input,
    settings.filter((one) => one.isProposed || !isMet(one, values)),
    values,
  );
  const [early, late] = [placeSettings(cuts, calls, true), placeSettings(cuts, calls, false)];
  if (early.every((call, index) => call === late[index])) return late;
  // Before `unpause()`, the diamond never runs unset. But a paused diamond may refuse its setters too.
  const whilePaused = await run(early, []);
  return whilePaused?.called.every(({ ok }) => ok) ? early : late;
}

/** Without a trial run, a setting counts as unmet also where the cut may change it. That is checked again when it is due. */
export function withGuessedSettings(input: SettingsInput, cuts: readonly OwnerCall[]): OwnerCall[] {
  const { settings, current } = input;
  const intents = cuts.map(({ intent }) => intent);
  const mayChange = ({ getter }: Setting): boolean =>
    intents.some(({ cuts, init }) => init.length > 0 || cuts.some((cut) => cut.selectors.includes(getter.selector)));
  const unmet = settings.filter((one) => one.isProposed || !isMet(one, current) || mayChange(one));
  const calls = settingCalls(input, unmet, current);
  return [...cuts, ...calls.map((call) => (cuts.length > 0 ? { ...call, isGuess: true } : call))];
}

/** Settings follow the cut: at once if `isEarly`, and otherwise after the dialect's last step. */
export function placeSettings(
  cuts: readonly OwnerCall[],
  settings: readonly OwnerCall[],
  isEarly: boolean,
): OwnerCall[] {
  const place = isEarly ? cuts.findLastIndex(({ kind }) => kind !== "step") + 1 : cuts.length;
  return cuts.toSpliced(place, 0, ...settings);
}

/** One setter may serve several getters, and is then called once. */
function settingCalls(
  { diamond, executor }: SettingsInput,
  unmet: readonly Setting[],
  values: SettingValues,
): OwnerCall[] {
  return [...groupBy(unmet, ({ set, from = executor }) => set + from).values()].map((same, index): OwnerCall => {
    const setting = same[0]!;
    return {
      kind: "setting",
      label: `set ${setting.label}`,
      to: diamond,
      data: setting.set,
      from: setting.from === executor ? undefined : setting.from,
      intent: { cuts: [], init: [] },
      work: SETTING_WORK,
      setting,
      sets: same.map((one) => ({ setting: one, before: values.get(one) })),
      isGuess: index > 0,
    };
  });
}

/** Undefined where there is none to send. */
export function describeSettings(calls: readonly OwnerCall[]): PlannedSetting[] | undefined {
  const planned = calls.flatMap(({ sets = [] }) => sets.map(({ setting, before }) => describeSetting(setting, before)));
  return planned.length > 0 ? planned : undefined;
}

/** Says so where users can reach the new code before its settings are made. */
export async function noteOnUnset(
  inspector: Inspector,
  calls: readonly OwnerCall[],
  executor: Address,
): Promise<string | undefined> {
  const cut = calls.findLastIndex(({ kind }) => kind === "cut");
  const lastStep = calls.findLastIndex(({ kind }) => kind === "cut" || kind === "step");
  const open = calls.slice(lastStep + 1).filter(({ setting }) => setting);
  if (cut < 0 || open.length === 0) return undefined;
  const isBatched = !isKeyAccount(await inspector.code(calls[lastStep]!.from ?? executor));
  const together = isBatched ? nextStage(calls.slice(lastStep)) : [];
  const late = open.filter((call) => !together.includes(call)).map(({ setting }) => quoted(setting!.label));
  if (late.length === 0) return undefined;
  return `The cut and its settings are separate transactions. Between them, the diamond runs the new code with ${listOf(late)} not set yet. If that can do harm, set ${late.length > 1 ? "them" : "it"} in an init step, or pause the diamond.`;
}
