import { isView, signatureOf } from "../../common/abi";
import { toWord } from "../../common/hex";
import { makeCall } from "../calls";
import { accountOf, EMPTY_STATE } from "../evm/state";
import type { Version } from "../functions";
import { titleOf } from "./describe";
import { kindOf, type Place } from "./places";
import type { Lab, Witness } from "./witness";

const MOST_GETTERS = 6;
const UNKNOWN = "…";

/** How to give a place its value: by an entry of `settings` if it has a getter and a `setter`, or else by an init step. */
export async function hintFor(lab: Lab, place: Place, setter?: Witness, value?: bigint): Promise<string> {
  if (!setter) return "Set it in an init step of this cut.";
  const { version } = setter.call;
  const getter = await getterOf(lab, place, setter);
  if (!getter)
    return `Set it in an init step of this cut, or add a getter for it and a setting that calls ${titleOf(version)}.`;

  // A role is the same for everyone, and any other key is the user's to give.
  const roles: string[] = [];
  for (const key of lab.release.constantsOf(place)) if (await lab.session.hasConstant("next", key)) roles.push(key);
  const keys = place.field!.keys.map((key) => (roles.includes(key) ? key : UNKNOWN));
  const { inputs = [] } = version.entry;
  const args = inputs.length === keys.length ? keys : inputs.map(() => UNKNOWN);
  const entry = {
    get: nameFor(lab, getter),
    keys: keys.length > 0 ? keys : undefined,
    value: written(place, value),
    set: nameFor(lab, version),
    args: inputs.length === keys.length + 1 ? undefined : args,
  };
  const text = JSON.stringify(entry, undefined, 1).replace(/\n\s*/g, " ").replaceAll("[ ", "[").replaceAll(" ]", "]");
  return `Add this to \`settings\` in the manifest${text.includes(UNKNOWN) ? ", with your values" : ""}: \`${text}\`. Or set it in an init step.`;
}

/** A view that returns the place and nothing else. */
async function getterOf(lab: Lab, place: Place, setter: Witness): Promise<Version | undefined> {
  const keys = place.field?.keys ?? [];
  const probe = kindOf(place) === "flag" ? 1n : 0x55n;
  const state = lab.storing(EMPTY_STATE, place, probe);
  const views = lab.session.slots.next.fieldsAt(place.slot).filter(({ offset }) => offset === place.offset);
  const fits = ({ selector, entry }: Version): boolean =>
    isView(entry) &&
    entry.outputs?.length === 1 &&
    (entry.inputs ?? []).length === keys.length &&
    views.some(({ range }) => range.isUsedBy(selector));
  for (const getter of [...lab.versions.next.values()].filter(fits).slice(0, MOST_GETTERS)) {
    const call = makeCall(getter, { ...setter.call, value: 0n }, (_, index) => BigInt(keys[index] ?? 0));
    if ((await lab.run("next", call, state)).returned === toWord(probe)) return getter;
  }
  return undefined;
}

function written(place: Place, value: bigint | undefined): string | boolean {
  if (value === undefined) return UNKNOWN;
  const { type } = place.field!.range;
  if (type.kind === "value" && type.encoding === "bool") return true;
  if (kindOf(place) === "address") return accountOf(value.toString(16));
  return kindOf(place) === "other" ? toWord(value) : String(value);
}

/** An overloaded function needs its signature. */
function nameFor(lab: Lab, { entry }: Version): string {
  const namesakes = [...lab.versions.next.values()].filter((one) => one.entry.name === entry.name);
  return namesakes.length > 1 ? signatureOf(entry) : entry.name!;
}
