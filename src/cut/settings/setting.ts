import { describeValues, tryDecode } from "../../chain/abi/values";
import { call, type Snapshot } from "../../chain/index";
import { signatureOf } from "../../common/abi";
import type { Address, Hex } from "../../common/hex";
import { withoutUndefined } from "../../common/objects";
import type { Encoding } from "../../project/contract-spec";
import type { ReplayedStep } from "../../replay/index";
import type { DiamondContract } from "../../rules/diamond-contract";
import type { PlannedSetting } from "../types";
import { encodeWritten, matchSettings, type DiamondFunction } from "./match";

/** What a getter of the diamond should return, and the call that makes it so. */
export interface Setting {
  /** The getter with its keys, such as `capOf(0x…)`. */
  label: string;
  getter: DiamondFunction;
  setter: DiamondFunction;
  get: Hex;
  returns: Hex;
  set: Hex;
  /** Undefined for the account that cuts. */
  from?: Address;
  /** A proposal under review holds its call, so it is planned even where the getter returns the value already. */
  isProposed?: boolean;
}

/** What each getter returns. It has no entry where the getter reverts, or could not be asked. */
export type SettingValues = ReadonlyMap<Setting, Hex>;

/** The manifest's settings on a diamond of these members. Offline, those that need an unknown value are left out. */
export function resolveSettings(members: readonly DiamondContract[], encoding: Encoding): Setting[] {
  return matchSettings(members, encoding).flatMap(({ getter, setter, ...written }): Setting[] => {
    const [keys, returns, args] = [written.keys, written.returns, written.args].map((one) =>
      encodeWritten(encoding, one),
    );
    const sender = written.from && encodeWritten(encoding, written.from);
    if (keys === undefined || returns === undefined || args === undefined) return [];
    const label = `${getter.entry.name}(${describeValues(written.keys.parameters, keys)!.join(", ")})`;
    const from = sender === undefined ? undefined : (tryDecode(["address"], sender)![0] as Address);
    const [get, set] = [getter.selector + keys.slice(2), setter.selector + args.slice(2)];
    return [{ label, getter, setter, get, returns, set, from }];
  });
}

/** The settings' calls, as the replay takes them. */
export function settersOf(members: readonly DiamondContract[], encoding: Encoding): ReplayedStep[] {
  return matchSettings(members, encoding).map(({ setter: { selector, entry, member }, args }) => ({
    id: entry.name!,
    member: members.find(({ address }) => address === member)!,
    entry,
    data: selector + (encodeWritten(encoding, args) ?? "0x").slice(2),
  }));
}

export async function readSettings(
  snapshot: Snapshot,
  diamond: Address,
  settings: readonly Setting[],
): Promise<SettingValues> {
  const answers = await Promise.all(settings.map(({ get }) => call(snapshot, { to: diamond, data: get })));
  return valuesOf(settings, answers);
}

export function valuesOf(settings: readonly Setting[], answers: readonly { ok: boolean; data: Hex }[]): SettingValues {
  return new Map(settings.flatMap((setting, index) => (answers[index]?.ok ? [[setting, answers[index].data]] : [])));
}

export function isMet(setting: Setting, values: SettingValues): boolean {
  return values.get(setting) === setting.returns;
}

/** A getter's answer as a person reads it. */
export function describeAnswer({ getter }: Setting, data: Hex): string {
  return describeValues(getter.entry.outputs!, data)?.join(", ") ?? data;
}

export function describeSetting(setting: Setting, before: Hex | undefined): PlannedSetting {
  const { getter, setter, get, set, returns, from } = setting;
  const argumentsOf = ({ entry }: DiamondFunction, data: Hex): string[] =>
    describeValues(entry.inputs ?? [], `0x${data.slice(10)}`)!;
  return withoutUndefined({
    get: signatureOf(getter.entry),
    keys: argumentsOf(getter, get),
    set: signatureOf(setter.entry),
    args: argumentsOf(setter, set),
    before: before === undefined ? undefined : describeAnswer(setting, before),
    after: describeAnswer(setting, returns),
    from,
  });
}
