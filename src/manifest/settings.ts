import type { Expander } from "./expander";
import type { Merged } from "./merge";
import type { Manifest, NetworkEntry } from "./schema";
import type { Path, SettingSpec } from "./types";

/**
 * The top-level settings, and then the network's. Only the diamond's ABI can tell which of them mean one place. A
 * variable need not be set until a setting is encoded, since the network may override that one.
 */
export function resolveSettingEntries(
  manifest: Manifest,
  network: Merged<NetworkEntry>,
  given: Expander,
): SettingSpec[] {
  const values = given.lenient();
  const read = (path: Path, isOverride: boolean, skip = false): SettingSpec => ({
    path,
    isOverride,
    skip,
    get: values.text([...path, "get"]),
    keys: values.args([...path, "keys"]),
    set: values.value([...path, "set"]) as string | undefined,
    value: values.value([...path, "value"]),
    args: values.value([...path, "args"]) as SettingSpec["args"],
    from: values.value([...path, "from"]),
  });
  return [
    ...(manifest.settings ?? []).map((_, index) => read(["settings", index], false)),
    ...(network.entry.settings ?? []).map(({ skip }, index) =>
      read([...network.pathOf("settings"), index], true, skip),
    ),
  ];
}
