import { checkOptionPrefixes, parseAddress } from "../../common/address";
import { inputError } from "../../common/errors";
import { refuses } from "../../common/findings";
import type { Spec } from "../../manifest/types";
import type { ProjectOptions, WaiverOptions } from "../../project/options";
import type { Project } from "../../project/project";
import type { Baseline } from "./baseline";
import { checkoutBaseline } from "./checkout";
import { readRecorded, type Recorded } from "./recorded";

interface Baselines extends Recorded {
  spec: Spec;
  /** The recorded diamonds whose place another checkout takes. It may be ahead of them, so their data still counts. */
  displaced: Baseline[];
}

export async function readBaselines(project: Project, options: CheckOptions): Promise<Baselines> {
  const { network, against } = options;
  const spec = project.spec(network, { offline: true });
  const catalog = await project.catalog();
  const address = options.address === undefined ? undefined : parseAddress(options.address, "--address");
  if (spec.chainId !== undefined) checkOptionPrefixes(options, spec.chainId);
  if (address && network === undefined)
    throw inputError(
      "--address names a recorded diamond, so it requires --network.",
      "Add that flag. To compare with the chain, run `diamond plan`.",
    );
  const recorded =
    network === undefined ? { baselines: [], findings: [] } : readRecorded(project, catalog, spec, network, address);
  if (against === undefined) return { ...recorded, spec, displaced: [] };
  const { baseline, findings } = await checkoutBaseline(project, against, spec, recorded.baselines[0], options);
  // The other checkout stands for a diamond that has no record yet.
  const ofRecords = recorded.findings.filter(refuses);
  return {
    spec,
    baselines: baseline ? [baseline] : [],
    displaced: recorded.baselines,
    findings: [...ofRecords, ...findings],
  };
}

export interface CheckOptions extends ProjectOptions, WaiverOptions {
  /** Another built checkout, or a git ref. */
  against?: string;
  address?: string;
  /** Adds the source diff of the edited code to the result. */
  diff?: boolean;
}
