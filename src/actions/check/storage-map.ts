import { asWarnings, type Finding } from "../../common/findings";
import { withInit } from "../../cut/target";
import { openProject } from "../../project/project";
import { unknownLayout } from "../../rules/checks";
import { participantsOf, withDefault } from "../../rules/diamond-contract";
import { mapStorage, type StorageRoot } from "../../storage/index";
import { readBaselines, type CheckOptions } from "./baselines";
import { bareCore } from "./new-diamond";
import { offlineTarget } from "./offline-target";

/** Every storage root of the diamond that the manifest asks for, and with a baseline those that it has retired. */
export async function mapDiamondStorage(
  options: CheckOptions = {},
): Promise<{ name: string; roots: StorageRoot[]; findings: Finding[] }> {
  const project = openProject(options);
  const { spec, baselines, findings } = await readBaselines(project, options);
  if (baselines.length > 1)
    project.progress(
      `${spec.name} has many diamonds on this network. This is ${baselines[0]!.record!.address}; name another with --address.`,
    );
  const catalog = await project.catalog();
  const baseline = baselines[0] ?? (await bareCore(spec, catalog));
  const target = await offlineTarget(spec, catalog, baseline);
  const members = withDefault(withInit(target), baseline.defaultImplementation);
  const unknown = members
    .filter(({ facts, selectors }) => !facts && selectors.length > 0)
    .map((member) => unknownLayout(member, "warning"));
  const gaps = asWarnings([...findings, ...unknown]);
  return { name: spec.name, roots: mapStorage(participantsOf(members), baseline.history), findings: gaps };
}
