import { inputError } from "../../common/errors";
import { findFactory } from "../../live/members";
import { openProject } from "../../project/project";
import { withManifestSession } from "../../project/session";
import { fleetFile } from "../../record/fleet";
import type { PlanOptions } from "../options";

/**
 * Whether the options, the manifest or the records name many independent diamonds rather than one. It asks a node only
 * where some network has a record of a factory.
 */
export async function namesFleet(options: PlanOptions): Promise<boolean> {
  const project = openProject(options);
  const spec = project.spec(options.network, { offline: true });
  if (spec.beacon || options.new) return false;
  const isFlagged = (options.diamonds ?? options.factory) !== undefined;
  if (isFlagged && options.address !== undefined) {
    throw inputError("--address cannot be combined with --diamonds or --factory.", "Remove one of them.");
  }
  if (options.address !== undefined) return false;
  const { diamonds, factory } =
    (options.network !== undefined && project.manifest().manifest.networks?.[options.network]) || {};
  if (isFlagged || diamonds || factory) return true;

  const named = options.network === "hardhat" ? undefined : options.network;
  const hasNode = named || options.rpcUrl || options.provider || (!options.network && project.environment.ETH_RPC_URL);
  const { records } = project;
  const recorded = records.list("").some((network) => records.list(network).includes(fleetFile(spec.name)));
  if (!hasNode || !recorded) return false;
  const reading = { ...options, namesOnly: true };
  return withManifestSession(project, reading, async (session) => !!(await findFactory(session, options)));
}
