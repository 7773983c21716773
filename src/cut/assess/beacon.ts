import { TRANSFER_OWNERSHIP_SELECTOR, type Routes } from "../../common/erc2535";
import { createFinding, type Finding } from "../../common/findings";
import { ZERO_ADDRESS } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import { usesPlaceholder } from "../../manifest/index";
import type { Spec } from "../../manifest/types";
import { contractName } from "../../project/catalog";
import type { Target } from "../target";

/** A beacon is cut like a diamond, but its facets and init steps run in its instances. */
export interface Beacon {
  /** It is deployed, so that a step is queued for its instances rather than run when they are created. */
  queuesSteps: boolean;
  /** How many instances are known. */
  instances: number;
}

/** The functions that a beacon itself has. Its routes are for its instances. */
export const BEACON_ROUTES: Routes = new Map([[TRANSFER_OWNERSHIP_SELECTOR, ZERO_ADDRESS]]);

export function checkBeacon(spec: Spec, { init }: Target, { queuesSteps, instances }: Beacon): Finding[] {
  const queued = queuesSteps ? init.map(({ id }) => id) : [];
  return [...checkFacetArguments(spec), ...checkQueuedSteps(spec, queued, instances)];
}

/** What a plan has to say of steps that are queued for instances which exist already. */
export function checkQueuedSteps(spec: Spec, ids: readonly string[], instances: number): Finding[] {
  if (ids.length === 0) return [];
  const personal = spec.init.flatMap((step): Finding[] => {
    const used = (["diamond", "owner"] as const).find((name) =>
      usesPlaceholder([...step.args, ...step.constructorArgs], name),
    );
    if (!used || !ids.includes(step.id)) return [];
    return [
      createFinding("init-per-instance", step.id, {
        severity: instances > 0 ? "error" : "warning",
        message: `The step ${quoted(step.id)} uses \`\${${used}}\`. Existing instances all run it with the same arguments, so they would get the beacon's ${used === "owner" ? "owner" : "address"}.`,
        hint: "Let the step read `address(this)` or the instance's `owner()` itself.",
      }),
    ];
  });
  const deferred = createFinding("init-deferred", spec.name, {
    message: `${listOf(ids.map(quoted))} cannot run in all instances at once. Each runs ${ids.length > 1 ? "them" : "it"} once, in a later transaction, and refuses calls until it has.`,
    hint: "`diamond cut` runs the steps in the known instances, from any account, so run it again as soon as a proposal is executed. For any other instance, anyone can call the beacon's `catchUp`.",
  });
  return [...personal, deferred];
}

function checkFacetArguments({ facets }: Spec): Finding[] {
  return Object.entries(facets)
    .filter(([, { args }]) => usesPlaceholder(args, "diamond"))
    .map(([key]) =>
      createFinding("init-per-instance", contractName(key), {
        message: `${contractName(key)} takes \`\${diamond}\` as an argument. All instances share the facet, so it would hold the beacon's address.`,
        hint: "Use `address(this)` in the facet.",
      }),
    );
}
