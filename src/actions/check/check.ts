import { findingsOfMany, isRefused, refuses, type Finding } from "../../common/findings";
import { groupBy } from "../../common/group";
import type { Address } from "../../common/hex";
import { RULES } from "../../common/rules";
import { count } from "../../common/words";
import { waiverPolicy } from "../../cut/assess/describe";
import type { Plan } from "../../cut/types";
import { usesPlaceholder, type Spec } from "../../manifest/index";
import { settingArguments } from "../../manifest/variables";
import { openProject } from "../../project/project";
import { applyWaivers } from "../../rules/waivers";
import type { Baseline } from "./baseline";
import { readBaselines, type CheckOptions } from "./baselines";
import { compareWith } from "./compare";

/** Checks the build without a chain: against itself, against another checkout, or against a network's records. */
export async function check(options: CheckOptions = {}): Promise<Plan> {
  const project = openProject(options);
  const { spec, baselines, displaced, findings } = await readBaselines(project, options);
  const policy = waiverPolicy(spec, options, "offline");
  // Most diamonds of a fleet are in the same state, and one of them stands for all.
  const groups = baselines.length === 0 ? [[]] : [...groupBy(baselines, (one) => stateOf(one, spec)).values()];
  const results: Plan[] = [];
  for (const [baseline] of groups) results.push(await compareWith(project, spec, baseline, policy, options.diff));
  const addressesOf = (some: readonly Baseline[]): Address[] => some.flatMap(({ record }) => record?.address ?? []);
  const located = findingsOfMany(
    results.map((plan, index) => ({ addresses: addressesOf(groups[index]!), findings: plan.findings })),
  );
  for (const [baseline] of groupBy(displaced, (one) => stateOf(one, spec)).values()) {
    const { findings: ofRecord } = await compareWith(project, spec, baseline, policy);
    const isNew = ({ rule, at }: Finding): boolean =>
      !located.some((one) => refuses(one) && one.rule === rule && one.at === at);
    located.push(...ofRecord.filter(harmsData).filter(isNew));
  }
  const shown =
    results.find((plan) => isRefused(plan.findings)) ?? results.find((plan) => plan.changes.length > 0) ?? results[0]!;
  const compared = addressesOf(baselines);
  const many = compared.length > 1 && {
    compared,
    notes: [
      `${count(compared.length, "diamond")} were compared. The changes shown are those of ${shown.address}.`,
      ...(shown.notes ?? []),
    ],
  };
  return { ...shown, ...many, network: options.network, ...applyWaivers([...findings, ...located], policy) };
}

/** A record's unknown code is no fault here: the other checkout is given to describe it. */
function harmsData(finding: Finding): boolean {
  return refuses(finding) && RULES[finding.rule].topic === "storage" && finding.rule !== "storage-unknown";
}

/** Equal for diamonds that the check cannot tell apart. */
function stateOf(
  { members, history, initRun, defaultImplementation, placeholders, owner }: Baseline,
  spec: Spec,
): string {
  const routes = members.map(({ kind, address, selectors, facts }) => [
    kind === "diamond" ? facts?.identity : address,
    selectors,
  ]);
  const args = [
    ...Object.values(spec.facets).flatMap((facet) => facet.args),
    ...spec.init.flatMap((step) => (initRun.has(step.id) ? [] : [...step.args, ...step.constructorArgs])),
    ...settingArguments(spec.settings),
  ];
  const used = (["owner", "deployer", "diamond"] as const).map(
    (name) => usesPlaceholder(args, name) && placeholders[name],
  );
  return JSON.stringify([
    routes,
    history,
    [...initRun],
    defaultImplementation?.address,
    used,
    spec.network.owner && owner,
  ]);
}
