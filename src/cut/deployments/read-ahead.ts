import type { Address } from "../../common/hex";
import type { Inspector } from "../../live/inspector";
import type { Spec } from "../../manifest/index";
import { coreSpec, type ContractSpec } from "../../project/contract-spec";
import type { DiamondCore } from "../cores/core";
import { DeploymentPlanner, type ContractFinder } from "./planner";

const NOTHING_KNOWN: ContractFinder = { find: () => Promise.resolve(undefined), trusts: () => false };

/**
 * Places a shipped core's contracts on trial, as most chains would have them, while the deployer's account is still being
 * read. The inspector keeps the answers, so placing them in earnest takes no round trip. That also reports any failure.
 */
export async function readAheadForCore(
  core: DiamondCore,
  spec: Spec,
  inspector: Inspector,
  deployer: Address,
): Promise<void> {
  if (core.isOwn || spec.network.deploy === "create") return;
  const place = (specs: readonly ContractSpec[]): Promise<Address[]> =>
    new DeploymentPlanner(inspector, NOTHING_KNOWN, { address: deployer, nonce: 0, hasFactory: true }).place(
      specs.map((one) => ({ spec: one })),
    );
  await Promise.allSettled([core.assemble(deployer, place), place([coreSpec("InitRunner", "init")])]);
}
